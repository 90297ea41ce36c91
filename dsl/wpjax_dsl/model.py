"""A compiled spec."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np

from wpjax.errors import nearest
from wpjax.pytree import real, require_float64
from wpjax_dsl import decks, graph
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import Span, SpecError
from wpjax_dsl.statements.rectangle import make_layout
from wpjax_dsl.statements.wells import wells_in_place
from wpjax_dsl.structure import checked
from wpjax_dsl.study import Study
from wpjax_dsl.syntax import Setting, Spec


def compile_spec(spec: Spec, settings: Sequence[Setting] = (), system: str | None = None) -> Scope:
    """Check every statement and value of a spec, and build its graph. Files are read; nothing is solved."""
    require_float64()
    scope = Scope(spec, checked(spec.statements, settings), system)
    if not scope.clauses:
        raise SpecError(
            Span(spec.source, 0, 0), "the spec has no statements", "`wpjax example` lists specs to start from."
        )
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


def studies(scope: Scope) -> list[Study]:
    """The spec's studies in order; there must be one."""
    if not scope.all("study"):
        end = len(scope.spec.source.text.rstrip())
        raise SpecError(
            Span(scope.spec.source, end, end),
            "the spec has no study",
            "Add a line such as `study solve` or `study infill count=5`.",
        )
    return [clause.built() for clause in scope.all("study")]


def pick_study(scope: Scope, name: str | None) -> Study:
    """The last study, or the one with this label or kind."""
    found = [study for study in studies(scope) if name in (None, study.name)]
    if not found or (name and len(found) > 1):
        known = sorted({study.name for study in studies(scope)})
        cause = f"the spec has {'several studies' if found else 'no study'} called `{name}`"
        raise SpecError(
            None,
            cause,
            nearest(name or "", set(known) - {name}) + f"It has: {', '.join(known)}. Label one with `name=`.",
        )
    return found[-1]


def require_smooth(study: Study) -> None:
    """Refuse a study that is no smooth function of the spec's numbers."""
    if study.no_gradient:
        remedy = "Change a number with a setting, and run it again."
        raise SpecError(study.clause.statement.span, study.no_gradient, remedy)


def result_of(scope: Scope, study: Study) -> Any:
    """Run a study with the spec's own numbers."""
    with scope.blaming(study.culprit or study.clause.statement.span):
        return study.result.value


def paths_under(scope: Scope, path: str) -> list[str]:
    """The parameter with this path, or the items of the tuple with it."""
    found = (
        [path]
        if path in scope.parameters
        else [p for p in scope.parameters if p.startswith(f"{path}.") and p[len(path) + 1 :].isdigit()]
    )
    if not found:
        remedy = (
            nearest(path, scope.parameters)
            + "It must be a number of the spec that can vary smoothly, like rock.kh or well.W1.skin."
        )
        raise SpecError(None, f"`{path}` is not a parameter", remedy)
    if scope.frozen.intersection(found):
        raise SpecError(
            None,
            f"`{path}` sets something that cannot vary smoothly, such as a count or a time to stop at",
            "Change it with a setting instead.",
        )
    return found


class Model:
    """A spec as a pure function of its numbers, for `jax.jit`, `jax.grad` and `jax.vmap`. All values are in SI."""

    def __init__(self, spec: Spec, settings: Sequence[Setting] = ()) -> None:
        self._scope = compile_spec(spec, settings)

    @property
    def parameters(self) -> dict[str, Any]:
        """The spec's numbers and maps by path, except those that are computed from others."""
        scope = self._scope
        return {
            path: parameter.node.value
            for path, parameter in scope.parameters.items()
            if path not in scope.frozen
            and not any(node.form == "parameter" for node in graph.upstream(parameter.node.parts))
        }

    def value(self, path: str) -> Any:
        """The number or map with any path."""
        values = [self._scope.parameters[part].node.value for part in paths_under(self._scope, path)]
        return values[0] if path in self._scope.parameters else np.array(values)

    def __call__(self, parameters: Mapping[str, Any] | None = None, study: str | None = None) -> Any:
        """The result of the last study, or of the one named: a `SemiSteady`, a `Forecast`, or (`Plan`, `Replay`).

        `parameters` replaces any of the spec's numbers, and whatever is computed from them follows. A search is run
        once, with the spec's own numbers, and its choices are then held fixed.
        """
        chosen = pick_study(self._scope, study)
        if parameters:
            require_smooth(chosen)
        if chosen.smooth is not chosen.result or not parameters:
            results = result_of(self._scope, chosen)
        results = graph.evaluate(chosen.smooth, self._changes(parameters)) if parameters else results
        return results[chosen.returned]

    def field(self, parameters: Mapping[str, Any] | None = None) -> Any:
        """The spec's `wpjax.Field`, to use with the library."""
        fields = [study.field for study in studies(self._scope) if study.field]
        if not fields:
            raise SpecError(None, "no study of this spec has a field", "Add one that does, such as `study solve`.")
        return graph.evaluate(fields[-1], self._changes(parameters or {}))

    def _changes(self, parameters: Mapping[str, Any]) -> dict[str, Callable[[Any], Any]]:
        def replace_with(value: Any) -> Callable[[Any], Any]:
            return lambda _: value[..., None] if value.ndim == 2 else value

        changes: dict[str, Callable[[Any], Any]] = {}
        for path, value in parameters.items():
            parts = paths_under(self._scope, path)
            values = [real(value)] if parts == [path] else list(jnp.broadcast_to(real(value), (len(parts),)))
            changes |= {part: replace_with(item) for part, item in zip(parts, values, strict=True)}
        return changes
