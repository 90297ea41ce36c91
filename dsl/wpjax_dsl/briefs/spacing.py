"""`study spacing` in a report."""

from wpjax.report import spacing_figures
from wpjax_dsl.briefs.brief import Brief, field_in, labelling
from wpjax_dsl.briefs.wording import ONE_PHASE, RECTANGLE, Words, counted
from wpjax_dsl.running import Outcome, Report


def _decision(say: Words, done: Outcome) -> list[str]:
    found = done.result[0]
    if found.best_count is None:
        return ["Drill nothing: no number of wells that was evaluated pays."]
    worth = f"is then worth {say('npv')} at present value, and gives {say['recovery']:.1%} of its {say.fluid}"
    worth = f"The field {worth} in {say.amount(found.horizon, 'time')}."
    if not found.best_count:
        return ["Drill no new wells: the field is worth most as it is.", worth]
    cost = say.amount(found.best_count * say.well_cost, "money")
    limit = f"{'At least' if found.cut_short else 'Up to'} {counted(found.limit_count, 'new well')}"
    return [
        f"Drill {counted(found.best_count, 'new well')} at once, laid out as on the map, for {cost}.",
        worth,
        f"{limit} could be drilled before that value falls below zero.",
    ]


def brief(_: Report, done: Outcome) -> Brief:
    """How many wells to drill."""
    say, field = Words(done), field_in(done)
    sureness = [say.spread()]
    if cases := say.rows("sweep"):
        counts, factors = ([case[key] or 0 for case in cases] for key in ("best_count", "factor"))
        sureness = [
            f"With the price, the permeability or the thickness at {min(factors):g} to {max(factors):g} times its "
            f"value, the best number runs from {min(counts):,} to {max(counts):,}."
        ]
    assumptions = [ONE_PHASE, RECTANGLE, "New wells are paid for at time zero, and no well closes before the horizon."]
    return Brief(
        _decision(say, done),
        sureness,
        assumptions,
        lambda: spacing_figures(field, done.result[0], **labelling(say.scope)),
        leads=True,
    )
