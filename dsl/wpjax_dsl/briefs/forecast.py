"""`study forecast` in a report."""

import math

from wpjax.report import forecast_figures
from wpjax_dsl.briefs.brief import Brief, labelling
from wpjax_dsl.briefs.wording import ONE_PHASE, RECTANGLE, Words, counted
from wpjax_dsl.running import Outcome, Report

_SHARING = "While the field can exceed the demand, every well makes the same fraction of what it could."


def brief(_: Report, done: Outcome) -> Brief:
    """How long the wells in place hold the demand, and what they produce."""
    say = Words(done)
    last, end, wells = say.rows("series")[-1], say["plateau_end"], counted(len(say.rows("wells")), "well")
    until = say.amount(last["time"], "time")
    made = f"produces {say('cumulative')} in {until}, which is {say['recovery']:.1%} of its {say.fluid}"
    if last["demand"] is None:
        decision = [f"With {wells}, the field {made}."]
    else:
        held = "never meets the demand" if end == 0 else f"holds the demand for {say('plateau_end')}{say.on_average}"
        if end is None or end == math.inf:
            held = f"holds the demand to the end of the forecast{say.in_some}"
        decision = [f"With {wells}, the field {held}.", f"It {made}."]
    if say["npv"] is not None:
        decision.append(f"The net present value is {say('npv')}.")
    sureness = [say.spread("production", "cumulative")]
    if say.in_some and last["demand"] is not None and say["percentiles.P90.plateau_end"] < math.inf:
        sureness.append(f"The end of the plateau runs {say.cases('plateau_end')}.")
    return Brief(
        decision,
        sureness,
        [ONE_PHASE, *[RECTANGLE] * bool(say.scope.find("rectangle")), *[_SHARING] * (last["demand"] is not None)],
        lambda: forecast_figures(done.result[0], **labelling(say.scope)),
    )
