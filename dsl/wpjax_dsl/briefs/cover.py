"""`study cover` in a report."""

from matplotlib.figure import Figure

from wpjax.report import cover_figures
from wpjax_dsl.briefs.brief import Brief, active_grid, faults_of, units_of
from wpjax_dsl.briefs.wording import Words, cell, counted, listed
from wpjax_dsl.running import Outcome, Report

_ASSUMPTIONS = (
    "A well drains the net cells, of every connected body that it cuts, within its radius. A cell counts once.",
    "Connected volume is a static measure: it has no flow, no pressure and no time in it.",
)


def _draw(say: Words, done: Outcome) -> dict[str, Figure]:
    scope, clause, (found, labels) = say.scope, done.study.clause, done.result
    return cover_figures(
        active_grid(done),
        labels,
        found,
        realization=min(clause.get("realization"), len(labels)) - 1,
        bulk=clause.get("volume") == "bulk",
        names=[well["name"] for well in say.rows("wells") if not well["new"]],
        faults=faults_of(scope),
        units=units_of(scope),
    )


def brief(_: Report, done: Outcome) -> Brief:
    """Which wells reach the most connected rock."""
    say, found, kind = Words(done), done.result[0], done.study.clause.get("volume")
    cells = [cell(well["cell"]) for well in say.rows("wells") if well["new"]]
    lateral = "length" in done.study.clause
    where = (
        f", {'horizontal, and centred on' if lateral else 'in'} cell{'s' * (len(cells) > 1)} {listed(cells)}"
        if cells
        else ""
    )
    share = say["volume"] / say["net_volume"] if say["net_volume"] else 0.0
    users = [each for each in say.scope.all("study") if "sites" in each and each.get("sites") == done.study.name]
    screened = f"Screening by connected volume leaves {counted(len(cells), 'site')} for another study to choose from"
    decision = [
        f"{screened}{where}." if users else f"Drill {counted(len(cells), 'new well')}{where}.",
        f"All the wells together then reach {say('volume')} of {kind} volume, {share:.1%} of what is net.",
    ]
    if profits := [
        row["profit"] for row in say.rows("counts") if row["count"] == len(cells) and row["profit"] is not None
    ]:
        cost = say.amount(len(cells) * say.well_cost, "money")
        decision.append(f"The new wells cost {cost}, and leave {say.amount(profits[0], 'money')}, undiscounted.")
    if found.best_count not in (None, len(cells)):
        decision.append(f"Of the numbers compared, the most profitable is {counted(found.best_count, 'new well')}.")
    proof = "No choice of as many wells reaches more: that is proven."
    sureness = [proof if found.optimal else f"No choice of as many wells can reach more than {say('bound')}."]
    if (count := len(found.wells.volumes)) > 1:
        cases = f"from {say('p90')} at P90, the low case, to {say('p10')} at P10"
        sureness.append(f"The volume is the mean of {count} realizations, and runs {cases}.")
    else:
        sureness.append(say.spread())
    return Brief(decision, sureness, _ASSUMPTIONS, lambda: _draw(say, done), leads=not users)
