"""`study schedule` in a report."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from wpjax.report import schedule_figures
from wpjax_dsl.briefs.brief import Brief, call_in, units_of
from wpjax_dsl.briefs.wording import UNPROVEN, Words, counted, listed
from wpjax_dsl.graph import Node
from wpjax_dsl.running import Outcome, Report
from wpjax_dsl.statements.feedzones import simulated

_MODELS = {
    "superposition": "A plan is valued by superposing single-well runs, which is exact only for a linear reservoir.",
    "scaling": "A plan is valued by adding a penalty for each pair of wells, which overstates interference.",
}
_EMBEDDED = "The reservoir holds liquid water: steam and the wellbore are not modelled."


def _draw(done: Outcome, call: Node) -> dict[str, Figure]:
    scope, (curves, economics, *_) = done.study.clause.scope, call.parts
    files = scope.find("curves")
    source = files.built() if files else simulated(scope, done.study.clause, economics).source
    position, weights = (node and node.value for node in (source.position, source.weights))
    return schedule_figures(
        curves.value, economics.value, *done.result, position=position, weights=weights, units=units_of(scope)
    )


def _decision(say: Words, plan: Any, economics: Any, own: bool) -> list[str]:
    if not (wells := say.rows("plan")):
        return ["Drill nothing: no well pays for itself within the limits given."]
    groups = [
        f"{listed([well['site'] for well in wells if well['start'] == start], rest='others')} {say.when(start)}"
        for start in np.unique(plan.start)
    ]
    verb = "The spec's own plan drills" if own else "Drill"
    cost = np.broadcast_to(economics.well, say["sites"])[plan.site].sum()
    worth = f"has {'an expected' if say.rows('realizations') else 'a'} net present value of {say('npv')}"
    return [
        f"{verb} {len(wells):,} of the {counted(say['sites'], 'candidate')}: {listed(groups, between='; ')}.",
        f"The drilling costs {say.amount(cost, 'money')}, undiscounted, and the plan {worth}.",
    ]


def _sureness(say: Words, own: bool) -> list[str]:
    said = [UNPROVEN]
    if own or say["optimal"]:
        said = [
            "The plan was given in the spec, not searched for." if own else "It is proven the best under its model."
        ]
    if (error := say["surrogate_error"]) is not None:
        said.append(f"A direct simulation of it gives {say('simulated_npv')}; the model is {error:+.1%} off that.")
    if values := [row["npv"] for row in say.rows("realizations")]:
        low, high = (say.amount(pick(values), "money") for pick in (min, max))
        return [*said, f"Over {len(values)} calibrations its value runs from {low} to {high}."]
    return [*said, say.spread()]


def brief(_: Report, done: Outcome) -> Brief:
    """Which feedzones to drill, and when."""
    say, call = Words(done), call_in(done.study.smooth, "wpjax.value_schedule")
    assert call is not None
    own = "plan" in done.study.clause
    return Brief(
        _decision(say, done.result[0], call.parts[1].value, own),
        _sureness(say, own),
        [_MODELS[say["model"]], *[_EMBEDDED] * bool(say.scope.find("thermal"))],
        lambda: _draw(done, call),
        leads=not own,
    )
