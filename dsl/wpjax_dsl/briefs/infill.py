"""`study infill` in a report."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from wpjax.report import infill_figures
from wpjax_dsl.briefs.brief import Brief, call_in, faults_of, grid_of, labelling
from wpjax_dsl.briefs.wording import ONE_PHASE, SEMI_STEADY, Words, cell, counted, listed
from wpjax_dsl.running import Outcome, Report


def _step(say: Words, step: dict[str, Any]) -> str:
    time = step["semi_steady_time"] if step["time"] is None else step["time"]
    when = "if it is ever needed" if time == math.inf else say.when(time)
    if step["cell"] is None:
        return f"compress to {say.amount(step['compression'], 'pressure')} {when}"
    return f"drill cell {cell(step['cell'])} {when}"


def _outlay(say: Words, wells: int, steps: int) -> float:
    """What some wells and steps of compression cost, undiscounted."""
    costs = [node.value for clause in say.scope.all("compression") for node in clause.get("cost")]
    return wells * say.well_cost + float(np.resize(costs, steps).sum())


def _decision(say: Words, dated: bool) -> list[str]:
    steps, count, worth = say.rows("plan"), int(say["count"]), [row["npv"] for row in say.rows("counts")]
    end, cost = ("plateau_end", "present_cost") if dated else ("semi_steady_end", "semi_steady_cost")
    wells, best = counted(count, "new well"), int(np.argmax(worth or [0]))
    plan = wells + f" and {counted(len(steps) - count, 'step')} of compression" * (len(steps) > count)
    loses = bool(worth) and worth[best] - worth[-1] > 1e-6 * abs(worth[best])
    if say[end] == 0:
        said = [f"With {plan}, the field still cannot meet the demand."]
    elif say[end] == math.inf:
        said = [f"With {plan}, the field does not fall short{say.in_some} within the run."]
    elif loses:
        said = [f"Holding the demand for {say(end)} takes {plan}, but the field is worth more with fewer."]
    else:
        said = [f"Drill {plan.replace(' and ', ' and add ')}, to hold the demand for {say(end)}."]
    if steps:
        said.append(f"In order: {listed([_step(say, step) for step in steps], between='; ')}.")
        if say[cost] is None:
            return [*said, "The spec has no economics, so nothing is costed."]
        outlay = say.amount(_outlay(say, count, len(steps) - count), "money")
        said.append(f"That costs {outlay}, which is {say(cost)} at present value.")
    if worth:
        said.append(f"The field's net present value is then {say.amount(worth[-1], 'money')}.")
    if loses:
        stop = f"stopping after step {best}, with" if best else "doing nothing, with"
        said.append(f"It is greatest, {say('npv')}, on {stop} {counted(int(say['best_count']), 'new well')}.")
    return said


def _sureness(say: Words, done: Outcome, dated: bool) -> list[str]:
    if "order" in done.study.clause:
        search = "The order was given in the spec, not searched for."
    elif say["optimal"]:
        search = "No order of these sites is cheaper in semi-steady state: that is proven."
    elif say["saving"]:
        search = f"The order saves {say('saving')} on always taking the best next well, but is not proven the cheapest."
    else:
        search = "The order takes the best next well each time, which is not always the cheapest in all."
    dates = "The dates come from a transient run." if dated else "The dates are semi-steady ones, and can be far off."
    return [search, dates, say.spread("end of the plateau", "plateau_end" if dated else "semi_steady_end")]


def _draw(report: Report, done: Outcome) -> dict[str, Figure]:
    scope, field = done.study.clause.scope, done.study.field
    call = call_in(done.study.smooth, "wpjax.evaluate_order")
    assert call is not None and field is not None
    alike = [other for other in report.outcomes if other.study.field is field and other.study.clause.name == "infill"]
    names = [other.study.name for other in alike]
    labels = [
        name if names.count(name) == 1 else f"{name}, line {other.study.clause.statement.span.line}"
        for name, other in zip(names, alike, strict=True)
    ]
    orders = {label: other.result[:2] for label, other in zip(labels, alike, strict=True) if other is not done}
    return infill_figures(
        grid_of(scope),
        field.value,
        call.parts[1].value,
        *done.result[:2],
        compression=call.keywords["compression"].value if "compression" in call.keywords else None,
        others=orders,
        label=next(label for label in labels if label not in orders),
        faults=faults_of(scope),
        **labelling(scope),
    )


def brief(report: Report, done: Outcome) -> Brief:
    """Which wells to drill, and when."""
    say, dated = Words(done), done.result[1] is not None
    assumptions = [ONE_PHASE, SEMI_STEADY, "New wells are vertical, and each opens when the field would fall short."]
    return Brief(
        _decision(say, dated), _sureness(say, done, dated), assumptions, lambda: _draw(report, done), leads=True
    )
