"""`study forecast`."""

import math

import numpy as np

from wpjax.plan.forecast import Forecast
from wpjax_dsl import graph
from wpjax_dsl.ensembles import bands, count_of, on_each, printed_spread, spread
from wpjax_dsl.figures import Figure, Figures, Rows
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import DURATION
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import SpecError
from wpjax_dsl.statements.economics import economics_for
from wpjax_dsl.study import NAME, REALIZATION, Results, Study, chosen_realization, field_of, well_columns
from wpjax_dsl.table import Key, statement

MOST_ROWS = 2000
KEYS = {
    "until": Key(DURATION, "how long to run", required=True),
    "every": Key(DURATION, "the interval between reported rows"),
    **REALIZATION,
    **NAME,
}
_INTERVALS = [(1, "hr"), (1, "d"), (5, "d"), (10, "d"), (1, "month"), (3, "month"), (6, "month")]
_INTERVALS += [(size * 10**power, "yr") for power in range(4) for size in (1, 2, 5)]


def _times(clause: Clause) -> Node:
    until = clause.get("until")
    choices = (graph.call("u.to_si", size, unit) for size, unit in _INTERVALS)
    every = clause.get("every") or next(choice for choice in choices if until.value / choice.value <= 20.001)
    rows = math.ceil(until.value / every.value - 1e-6)
    if rows > MOST_ROWS:
        raise SpecError(
            clause.span("every"), f"this makes {rows:,} rows, and the limit is {MOST_ROWS:,}", "Use a longer interval."
        )
    return graph.named(
        "times", graph.call("jnp.append", graph.apply("*", every, graph.call("jnp.arange", max(rows, 1))), until)
    )


def _totals(run: Forecast) -> dict[str, Figure]:
    return {
        "plateau_end": Figure(run.plateau_end, "time", "end of plateau"),
        "cumulative": Figure(run.cumulative[..., -1], "volume"),
        "recovery": Figure(run.recovery[..., -1], "number"),
        "npv": Figure(run.npv, "money", "NPV"),
    }


@statement("study forecast", KEYS)
def forecast(scope: Scope, clause: Clause) -> Study:
    """The wells in place, over time."""
    field, money, economics = field_of(scope, clause, either=True), scope.find("economics"), None
    scope.need("well", clause.statement.span, "`study forecast`")
    if money and "price" in money:
        economics = economics_for(
            scope, clause, ["discount", "well"] if np.any(field.value.wells.start) else ["discount"]
        )
    result = graph.named(
        clause.get("name") or "forecast", on_each(scope, "forecast", field, _times(clause), economics=economics)
    )
    chosen_realization(clause, count_of(field))

    def of_one(results: Results) -> Figures:
        (run,) = results
        series = {
            "time": Figure(run.time, "time"),
            "demand": Figure(run.demand, "rate"),
            "rate": Figure(run.rate, "rate"),
            "cumulative": Figure(run.cumulative, "volume"),
            "recovery": Figure(run.recovery, "number"),
            "mean_pressure": Figure(run.mean_pressure, "pressure"),
        }
        wells = {
            **well_columns(scope, field.value),
            "rate": Figure(run.well_rate[-1], "rate", "last rate"),
            "cumulative": Figure(run.well_cumulative[-1], "volume"),
            "rates": Figure(run.well_rate.T, "rate", ""),
        }
        return {
            "series": Rows(series),
            "wells": Rows(wells),
            **_totals(run),
            "balance_error": Figure(run.balance_error, label="material balance error"),
            "steps": Figure(run.steps, label="time steps"),
        }

    def figures(results: Results, _: Results) -> Figures:
        if count_of(field) == 1:
            return of_one(results)
        (run,) = results
        more = bands("rate", run.rate, "rate", shown=True) | bands("cumulative", run.cumulative, "volume")
        more |= bands("mean_pressure", run.mean_pressure, "pressure")
        return spread(of_one, results, _totals(run), series=more)

    printed = {name: graph.attribute(result, name) for name in ("plateau_end", "rate", "cumulative", "npv")}
    printed |= printed_spread(field, result, "plateau_end", "cumulative")
    results = graph.tuple_of(result)
    return Study(clause, field, results, results, figures, printed)
