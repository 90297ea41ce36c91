"""`study solve` in a report."""

from wpjax.report import solve_figures
from wpjax_dsl.briefs.brief import Brief, faults_of, field_in, grid_of, labelling
from wpjax_dsl.briefs.wording import ONE_PHASE, RECTANGLE, SEMI_STEADY, Words, counted
from wpjax_dsl.running import Outcome, Report
from wpjax_dsl.study import in_place_key


def brief(_: Report, done: Outcome) -> Brief:
    """How far the wells in place can deplete the field."""
    say, field = Words(done), field_in(done)
    scope, key, wells = say.scope, in_place_key(say.scope), say.rows("wells")
    if field.demand is None:
        rate = say.amount(sum(well["rate"] for well in wells), "rate")
        decision = [f"With {counted(len(wells), 'well')}, the field starts at {rate}."]
    else:
        rate, initial = say.amount(field.demand.table()[1][0], "rate"), field.fluid.initial_pressure
        holds = f"can make {rate} until {say(key)} of {say.fluid} is left, at a mean pressure of {say('mean_pressure')}"
        if say["mean_pressure"] > initial:
            holds = f"cannot make {rate}: that needs a mean pressure of {say('mean_pressure')}, above the initial one"
        decision = [f"With {counted(len(wells), 'well')}, the field {holds}."]
    if say["undrained"]:
        decision.append(f"No well reaches {say('undrained')} of the {say.fluid}.")
    return Brief(
        decision,
        [say.spread(f"{say.fluid} that is left", key)],
        [ONE_PHASE, SEMI_STEADY if scope.find("grid") else RECTANGLE],
        lambda: solve_figures(grid_of(scope), field, done.result[0], faults=faults_of(scope), **labelling(scope)),
    )
