"""A compiled spec."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from wpjax.errors import nearest
from wpjax.pytree import real, require_float64
from wpjax_dsl import decks, graph
from wpjax_dsl.parameters import paths_under as paths_under
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import Span, SpecError
from wpjax_dsl.statements.rectangle import make_layout
from wpjax_dsl.statements.well_groups import wells_in_place
from wpjax_dsl.structure import checked
from wpjax_dsl.study import Study, field_of
from wpjax_dsl.syntax import Setting, Spec


def compile_spec(spec: Spec, settings: Sequence[Setting] = (), system: str | None = None) -> Scope:
    """Check every statement and value of a spec, and build its graph. Files are read; nothing is solved."""
    require_float64()
    scope = Scope(spec, checked(spec.statements, settings), system)
    if not scope.clauses:
        raise SpecError(
            Span(spec.source, 0, 0), "the spec has no statements", "`wpjax example` lists specs to start from."
        )
    return _compiled(scope)


def _compiled(scope: Scope) -> Scope:
    if not scope.find("rectangle"):
        scope.clauses += [Clause(scope, statement) for statement in decks.implied(scope)]
    for name, argument in scope.lets.items():
        scope.names[name](argument.span)
    for clause in (*scope.all("rectangle"), *scope.clauses):  # a rectangle first says what it cannot stand beside
        clause.built()
    for clause in scope.clauses:
        for key in clause.arguments:
            clause.get(key)
    has_fluid = scope.find("gas") or scope.find("oil")
    if (well := scope.find("well")) and scope.find("rock") and has_fluid and not scope.find("study"):
        if scope.find("rectangle"):
            make_layout(scope, scope.all("well"), well.statement.span)
        else:
            wells_in_place(scope, well.statement.span)
    return scope


def _after(match: Clause) -> Scope:
    """The spec compiled again, with what a match has fitted. This runs the match."""

    def make() -> Scope:
        result_of(match.scope, match.built())
        try:
            with jax.core.eval_context():
                return _compiled(match.scope.after(match))
        except SpecError as error:
            place = f"with the values that the match on line {match.statement.span.line} has fitted"
            raise SpecError(error.span, f"{place}, {error.cause}", error.remedy) from None

    return match.scope.once((_after, match), match.statement.span, make)


def _scope_at(scope: Scope, position: int) -> Scope:
    """The scope in which the study at a position runs. Any matches before it are run."""
    for earlier in range(position):
        if (clause := scope.all("study")[earlier]) in scope.fits:
            scope = _after(clause)
    return scope


def _in_turn(scope: Scope, position: int) -> Study:
    study: Study = _scope_at(scope, position).all("study")[position].built()
    return study


def _as_written(scope: Scope) -> list[Study]:
    if not scope.all("study"):
        end = len(scope.spec.source.text.rstrip())
        raise SpecError(
            Span(scope.spec.source, end, end),
            "the spec has no study",
            "Add a line such as `study solve` or `study infill count=5`.",
        )
    return [clause.built() for clause in scope.all("study")]


def studies(scope: Scope) -> Iterator[Study]:
    """The spec's studies in order; there must be one. Asking for one that follows a match runs the match."""
    return (_in_turn(scope, position) for position in range(len(_as_written(scope))))


def matches_before(study: Study) -> list[Study]:
    """The matches whose fitted values a study has."""
    clauses = study.clause.scope.all("study")
    return [clause.built() for clause in clauses[: clauses.index(study.clause)] if clause.name == "match"]


def pick_study(scope: Scope, name: str | None) -> Study:
    """The last study, or the one with this label or kind. Its parameters are those of its `clause.scope`."""
    found = [position for position, study in enumerate(_as_written(scope)) if name in (None, study.name)]
    if not found or (name and len(found) > 1):
        known = sorted({study.name for study in _as_written(scope)})
        cause = f"the spec has {'several studies' if found else 'no study'} called `{name}`"
        raise SpecError(
            None,
            cause,
            nearest(name or "", set(known) - {name}) + f"It has: {', '.join(known)}. Label one with `name=`.",
        )
    return _in_turn(scope, found[-1])


def require_smooth(study: Study) -> None:
    """Refuse a study that is no smooth function of the spec's numbers."""
    if study.no_gradient:
        remedy = "Change a number with a setting, and run it again."
        raise SpecError(study.clause.statement.span, study.no_gradient, remedy)


def result_of(scope: Scope, study: Study) -> Any:
    """Run a study with the spec's own numbers."""
    with scope.blaming(study.culprit or study.clause.statement.span):
        return study.result.value


class Model:
    """A spec as a pure function of its numbers, for `jax.jit`, `jax.grad` and `jax.vmap`. All values are in SI.

    A `study match` is run once, when first needed. For the studies after it, its estimates are the spec's numbers.
    """

    def __init__(self, spec: Spec, settings: Sequence[Setting] = ()) -> None:
        self._scope = compile_spec(spec, settings)

    @property
    def _last(self) -> Scope:
        return _scope_at(self._scope, len(self._scope.all("study")) - 1)

    @property
    def parameters(self) -> dict[str, Any]:
        """The last study's numbers and maps by path, except those that are computed from others."""
        scope = self._last
        return {
            path: parameter.node.value
            for path, parameter in scope.parameters.items()
            if path not in scope.frozen and not graph.paths_of(parameter.node.parts)
        }

    def value(self, path: str) -> Any:
        """The last study's number or map with any path."""
        scope = self._last
        values = [scope.parameters[part].node.value for part in paths_under(scope, path)]
        return values[0] if path in scope.parameters else np.array(values)

    def __call__(self, parameters: Mapping[str, Any] | None = None, study: str | None = None) -> Any:
        """The result of the last study, or of the one named: a `SemiSteady`, a `Forecast`, or (`Plan`, `Replay`).

        `parameters` replaces any of the spec's numbers, and whatever is computed from them follows. A search is run
        once, with the spec's own numbers, and its choices are then held fixed; so are the estimates of an earlier
        match. If the study is itself a match, it fits again.
        """
        chosen = pick_study(self._scope, study)
        scope = chosen.clause.scope
        if parameters:
            require_smooth(chosen)
        if chosen.smooth is not chosen.result or not parameters:
            results = result_of(scope, chosen)
        results = graph.evaluate(chosen.smooth, _changes(scope, parameters)) if parameters else results
        return results[chosen.returned]

    def field(self, parameters: Mapping[str, Any] | None = None) -> Any:
        """The spec's `wpjax.Field`, with the estimates of all its matches, to use with the library."""
        if not (users := [study for study in _as_written(self._scope) if study.field]):
            raise SpecError(None, "no study of this spec has a field", "Add one that does, such as `study solve`.")
        scope = _scope_at(self._scope, len(self._scope.all("study")))
        with jax.core.eval_context():
            field = field_of(scope, users[-1].clause, either=True)
        return graph.evaluate(field, _changes(scope, parameters or {}))


def _changes(scope: Scope, parameters: Mapping[str, Any]) -> graph.Changes:
    changes: dict[str, Callable[[Any], Any]] = {}
    for path, value in parameters.items():
        parts = paths_under(scope, path)
        values = [real(value)] if parts == [path] else list(jnp.broadcast_to(real(value), (len(parts),)))
        changes |= {part: graph.instead(item) for part, item in zip(parts, values, strict=True)}
    return changes
