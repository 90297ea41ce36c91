"""`study match`."""

import functools

import numpy as np

from wpjax import units
from wpjax.plan.match import history
from wpjax.plan.match.measurements import check_measured
from wpjax_dsl import graph
from wpjax_dsl.functions import function
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import Number, positive
from wpjax_dsl.parameters import listed, stepping
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import SpecError
from wpjax_dsl.statements.measured import KINDS
from wpjax_dsl.studies import match_figures
from wpjax_dsl.studies.match_padding import padded_match
from wpjax_dsl.studies.match_unknowns import Bounds, Paths, Varied, varied
from wpjax_dsl.study import NAME, Study, field_of
from wpjax_dsl.table import Key, statement
from wpjax_dsl.values import quantity

KEYS = {
    "vary": Key(Paths(), "the paths to fit, in quotes; `*` stands for any name", required=True),
    "bounds": Key(Bounds(), "(low, high) for each entry of `vary`, or one pair for all"),
    "smoothing": Key(positive("length"), "fits the rock column by column, with changes alike over this distance"),
    "spread": Key(Number(least=1.001, most=100.0), "the factor by which such a map may well be out", default="3"),
    "rate": Key(Number("rate", positive=True, most=1e7), "the field's rate when the wells were measured"),
    "rate_error": Key(
        Number(least=1e-6, most=1.0, advice="Write `%` after it."), "the standard error of a rate", default="5 %"
    ),
    "pressure_error": Key(Number("pressure difference", least=1.0, most=1e9), "that of a pressure; 1% if left out"),
    **NAME,
}


def _total(scope: Scope, clause: Clause, rates: Node | None, paths: list[str]) -> Node | None:
    """The field's rate at the time: as given, or the sum of the wells' if all are measured, or else the demand."""
    total: Node | None = clause.get("rate")
    demand, show = scope.find("demand"), scope.display.show
    if rates is None or (total is None and (demand is None or graph.paths_of([demand.built()]) & set(paths))):
        return total
    asked = total.value if total else np.ravel(scope.need("demand", clause.span("rate"), "").built().value.rate)[0]
    made, whole = np.nansum(rates.value), not np.isnan(rates.value).any()
    if made > 1.01 * asked or (whole and made < 0.99 * asked):
        cause = f"the measured rates add up to {show(made, 'rate')}, but the field's is {show(asked, 'rate')}"
        outcome = (
            "The match is made at their sum." if whole and not total else "No fit can then be exact: check `rate=`."
        )
        scope.warn(clause.span("rate"), f"{cause}. {outcome}")
    return total or (graph.call("jnp.sum", rates) if whole else None)


def _measured(scope: Scope, clause: Clause, paths: list[str]) -> Node:
    seen, none = [well.get("measured") or {} for well in scope.all("well")], graph.literal(np.nan, "jnp.nan")
    if not any(seen):
        remedy = "Add `measured=` to a `well`: its rate, its static pressure, or both."
        raise SpecError(clause.statement.span, "`study match` has no measurement to fit", remedy)
    given = {
        kind: graph.named(f"measured_{kind}", graph.array(well.get(kind, none) for well in seen))
        for kind in KINDS
        if any(kind in well for well in seen)
    }
    for kind in KINDS:
        if f"{kind}_error" in clause and kind not in given:
            scope.warn(clause.span(f"{kind}_error"), f"`{kind}_error` has no effect, since no {kind} is measured.")
    if (
        "pressure_error" in clause
        and units.parse(quantity(clause.value("pressure_error"), "").unit_text or "Pa").offset
    ):
        raise SpecError(clause.span("pressure_error"), "an error is not a gauge pressure", "Use bar or psi.")
    options = {key: clause.get(key) for key in ("rate_error", "pressure_error")}
    made = graph.call("wpjax.Measured", **given, total=_total(scope, clause, given.get("rate"), paths), **options)
    with scope.blaming(clause.statement.span):
        check_measured(made.value, len(seen))
    return graph.named("measured", made)


def _check_smoothing(clause: Clause, unknowns: list[Varied]) -> None:
    if "smoothing" in clause and not any(each.smoothed for each in unknowns):
        remedy = "Vary a property of the rock, such as rock.kh, or remove it."
        raise SpecError(clause.span("smoothing"), "`smoothing` is for maps, and `vary` names none", remedy)
    if "spread" in clause and "smoothing" not in clause:
        raise SpecError(
            clause.span("spread"), "`spread` has no effect without `smoothing`", "Add that, or remove this."
        )


@statement("study match", KEYS)
def match(scope: Scope, clause: Clause) -> Study:
    """Numbers of the spec, fitted to the wells' measurements. The studies after it use the estimates."""
    scope.need("well", clause.statement.span, "`study match`")
    if scope.find("rectangle") and "smoothing" in clause:
        raise SpecError(clause.span("smoothing"), "a `rectangle` is uniform, so it has no map to fit", "Use a `grid`.")
    field = field_of(scope, clause, either=True)
    unknowns = varied(scope, clause, field)
    paths = [each.path for each in unknowns]
    _check_smoothing(clause, unknowns)
    measured = _measured(scope, clause, paths)
    if jumps := sorted(stepping(field).intersection(paths)):
        cause = f"which cells a condition or a well takes depends on {listed(jumps)}"
        scope.warn(clause.span("vary"), f"{cause}. The match cannot foresee those jumps, and may stop at one.")
    if "rock.k" in paths and "rock.ky" in scope.parameters.keys() - paths:
        scope.warn(clause.span("vary"), "`rock.k` is along x alone here. Vary `rock.ky` too, or it keeps its values.")
    every = graph.named("unknowns", graph.tuple_of(*(each.unknown for each in unknowns)))
    with scope.blaming(clause.span("vary")):
        history.check_size(every.value, measured.value)
    fit = graph.call("wpjax.match", function("make_field", field, paths), every, measured)
    fit.stand_in = padded_match(field, paths)
    graph.attended(fit, progress=lambda done: scope.progress("fitting", done))
    found = graph.named(clause.get("name") or "match", fit)
    estimates = {path: graph.item(graph.attribute(found, "estimate"), k) for k, path in enumerate(paths)}
    scope.fits[clause] = {path: graph.held(graph.named(f"fitted_{path}", node)) for path, node in estimates.items()}
    again = graph.call(f"{history.__name__}.linearise", *fit.parts, graph.held(graph.named("known", found)))
    results, scope.tangents[clause] = graph.tuple_of(found, measured), graph.tuple_of(again, measured)
    return Study(
        clause,
        field,
        results,
        results,
        functools.partial(match_figures.figures, clause, unknowns),
        estimates | {"misfit": graph.attribute(found, "misfit")},
        cautions=functools.partial(match_figures.cautions, clause, unknowns),
    )
