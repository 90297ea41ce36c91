"""`study stages` in a report."""

import numpy as np

from wpjax.report import stages_figures
from wpjax_dsl.briefs.brief import Brief, units_of
from wpjax_dsl.briefs.wording import UNPROVEN, Words, counted, listed
from wpjax_dsl.running import Outcome, Report

_ASSUMPTIONS = (
    "The field is one tank that never waters out. Its wells are alike, and keep their productivity.",
    "The rate is constant within a stage. Wells and plant are paid for at its start, and revenue comes in its middle.",
)


def brief(_: Report, done: Outcome) -> Brief:
    """When to drill and to build, and how fast to produce."""
    say, (best, plan) = Words(done), done.result
    setup, terms = plan.policy.setup, plan.policy.terms
    drilled = np.diff(np.append(setup.wells, best.wells)).astype(int)
    dates = [say.when(stage * setup.step) for stage in range(setup.count)]
    steps = listed(
        [f"{number:,} {when}" for number, when in zip(drilled, dates, strict=True) if number], rest="later batches"
    )
    decision = [f"Drill {counted(drilled.sum(), 'new well')}{steps and ': '}{steps}."]
    cost = drilled @ terms.well
    if setup.plant is not None:
        added = np.diff(np.append(setup.plant.capacity, best.capacity))
        added *= added > 1e-9 * best.capacity
        built = [f"{say.amount(size, 'rate')} {when}" for size, when in zip(added, dates, strict=True) if size]
        decision.append(f"Add plant for {listed(built, rest='later additions')}." if built else "Add no plant.")
        cost += np.asarray(setup.plant.scaled(added)) @ terms.plant
    spent = f", after {say.amount(cost, 'money')} on wells and plant" if cost else ""
    span = say.amount(setup.count * setup.step, "time")
    decision.append(
        f"The field produces {say('cumulative')} in {span}, for a profit of {say('profit')} at present value{spent}."
    )
    if say["stepwise_fails"]:
        decision.append(
            f"Deciding each stage by itself would fail the demand's floor in stage {say['stepwise_fails']}."
        )
    elif (gain := say["profit"] - say["stepwise_profit"]) > 1e-6 * abs(say["profit"]):
        decision.append(f"That is {say.amount(gain, 'money')} more than deciding each stage by itself.")
    sureness = [UNPROVEN, say.spread()]
    return Brief(decision, sureness, _ASSUMPTIONS, lambda: stages_figures(plan, units=units_of(say.scope)), leads=True)
