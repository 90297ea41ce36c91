"""`study infill` in a report."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from wpjax.report import infill_figures
from wpjax_dsl import graph
from wpjax_dsl.briefs.brief import Brief, call_in, faults_of, field_in, grid_of, labelling, place_of
from wpjax_dsl.briefs.wording import ONE_PHASE, SEMI_STEADY, Words, cell, counted, listed
from wpjax_dsl.running import Outcome, Report


def _step(say: Words, step: dict[str, Any]) -> str:
    time = step["semi_steady_time"] if step["time"] is None else step["time"]
    when = f"at a date that does not come{say.in_some}" if time == math.inf else say.when(time)
    if step["cell"] is None:
        return f"compress to {say.amount(step['compression'], 'pressure')} {when}"
    return f"drill cell {cell(step['cell'])} {when}"


def _outlay(say: Words, wells: int, steps: int) -> float:
    """What some wells and steps of compression cost, undiscounted."""
    costs = [node.value for clause in say.scope.all("compression") for node in clause.get("cost")]
    return wells * say.well_cost + float(np.resize(costs, steps).sum())


def _decision(say: Words, dated: bool, given: bool) -> list[str]:
    steps, count, worth = say.rows("plan"), int(say["count"]), [row["npv"] for row in say.rows("counts")]
    end, cost = ("plateau_end", "present_cost") if dated else ("semi_steady_end", "semi_steady_cost")
    wells, best = counted(count, "new well"), worth.index(say["npv"]) if worth else 0
    plan = wells + f" and {counted(len(steps) - count, 'step')} of compression" * (len(steps) > count)
    loses = bool(worth) and abs(worth[best] - worth[-1]) > 1e-6 * abs(worth[best])
    cautious = f" in the worst {say['worst']:.0%} of the realizations" if (say["worst"] or 1) < 1 else ""
    if say[end] == 0:
        said = [f"With {plan}, the field still cannot meet the demand."]
    elif say[end] == math.inf:
        said = [f"With {plan}, the field does not fall short{say.in_some} within the run."]
    elif not steps:
        said = [f"Drill nothing yet: the wells in place hold the demand for {say(end)}{say.on_average}."]
    elif given:
        said = [f"The spec's own order of {plan} holds the demand for {say(end)}{say.on_average}."]
    elif loses:
        said = [
            f"Holding the demand for {say(end)}{say.on_average} takes {plan}, but{cautious} it pays to stop sooner."
        ]
    else:
        said = [f"Drill {plan.replace(' and ', ' and add ')}, to hold the demand for {say(end)}{say.on_average}."]
    if steps:
        said.append(f"In order: {listed([_step(say, step) for step in steps], between='; ')}.")
        if say[cost] is None:
            return [*said, "The spec has no economics, so nothing is costed."]
        outlay = say.amount(_outlay(say, count, len(steps) - count), "money")
        said.append(f"That costs {outlay}, which is {say(cost)} at present value.")
    if worth:
        said.append(f"The field's net present value is then {say.amount(worth[-1], 'money')}.")
    if loses:
        stop = f"stop after step {best}, with {counted(int(say['best_count']), 'new well')}" if best else "do nothing"
        said.append(f"It pays best{cautious} to {stop}, for {say('npv')}{say.on_average}.")
    return said


def _sureness(say: Words, dated: bool, given: bool) -> list[str]:
    if given:
        search = "The order was given in the spec, not searched for."
    elif say["optimal"]:
        search = "No order of these sites is cheaper in semi-steady state: that is proven."
    elif say["saving"]:
        search = f"The order saves {say('saving')} on always taking the best next well, but is not proven the cheapest."
    else:
        search = "The order takes the best next well each time, which is not always the cheapest in all."
    dates = "The dates come from a transient run." if dated else "The dates are semi-steady ones, and can be far off."
    said = [search] * bool(say.rows("plan"))
    said += [dates, say.spread("end of the plateau", "plateau_end" if dated else "semi_steady_end")]
    if say.in_some and say["npv"] is not None:
        said.append(f"The net present value of the steps that pay best runs {say.cases('npv')}.")
    if say["knowledge_gain"] is not None:
        said.append(f"Knowing the true rock first would add {say('knowledge_gain')} to what is produced on plateau.")
    return said


def _order(done: Outcome) -> tuple[Any, Any]:
    """The plan, which on an ensemble is that for all realizations if there was a search, and its replay."""
    plan, replay, *robust = done.result
    return next(filter(None, robust), plan), replay


def _compared(report: Report, done: Outcome) -> tuple[str, dict[str, tuple[Any, Any]]]:
    """The label of a study's order, and the others: those of the spec, or else the greedy one if this beats it."""
    alike = [each for each in report.outcomes if each.study.field is done.study.field and each.study.sites]
    others = {each.study.name + place_of(report, each): _order(each) for each in alike if each is not done}
    if not others and Words(done)["saving"] and (search := call_in(done.study.result, "wpjax.infill")):
        greedy = graph.call("wpjax.infill", *search.parts, **search.keywords | {"method": "greedy"})
        return done.study.clause.get("method"), {"greedy": (greedy.value, None)}
    return done.study.name + place_of(report, done), others


def _draw(report: Report, done: Outcome) -> dict[str, Figure]:
    scope, (label, others) = done.study.clause.scope, _compared(report, done)
    sites: Any
    sites, compression = (node.value if node else None for node in (done.study.sites, done.study.compression))
    options: dict[str, Any] = {"compression": compression, "others": others, "label": label, "faults": faults_of(scope)}
    return infill_figures(grid_of(scope), field_in(done), sites, *_order(done), **options | labelling(scope))


def brief(report: Report, done: Outcome) -> Brief:
    """Which wells to drill, and when."""
    say, dated, given = Words(done), done.result[1] is not None, "order" in done.study.clause
    assumptions = [ONE_PHASE, SEMI_STEADY, "New wells are vertical, and each opens when the field would fall short."]
    decision, sureness = _decision(say, dated, given), _sureness(say, dated, given)
    return Brief(decision, sureness, assumptions, lambda: _draw(report, done), leads=not given)
