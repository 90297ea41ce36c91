"""The figure of a development in stages."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from wpjax.plan.stages.planning import StagePlan
from wpjax.report.scales import Scale, Units, count_axis
from wpjax.report.style import BLUE, GREEN, INK, ORANGE, chart, finish, require


def stages_figures(plan: StagePlan, *, units: Units = "metric") -> dict[str, Figure]:
    """`stages`: rate, demand, capacity, wells, pressure and cash by stage, beside deciding stage by stage."""
    require(plan.best.ok, "plan")
    scale, best, setup = Scale(units), plan.best, plan.policy.setup
    caption = "The best plan, and what follows if each stage takes its own greatest profit. Cash is discounted."
    rate, wells, pressure, cash = chart(caption, 4, height=7.8, sharex=True, height_ratios=(1.5, 1, 1, 1.1))
    edges = scale(np.arange(setup.count + 1) * float(setup.step), "time")
    middles, width = (edges[1:] + edges[:-1]) / 2, edges[1]
    key = [
        rate.stairs(
            scale(best.demand, "rate"), edges, baseline=None, color=INK, ls=":", lw=1.4, label="demand", zorder=4
        )
    ]
    if setup.plant is not None:
        key += [
            rate.stairs(
                scale(best.capacity, "rate"),
                edges,
                baseline=None,
                color=GREEN,
                lw=1.2,
                label="plant capacity",
                zorder=3,
            )
        ]
    cash.bar(middles, scale(best.cash, "money"), 0.7 * width, color=BLUE)
    styles: list[dict[str, Any]] = [{"color": BLUE, "lw": 2.6}, {"color": ORANGE, "lw": 1.5, "ls": "--"}]
    for run, label, style in zip((best, plan.stepwise), ("best plan", "stage by stage"), styles, strict=True):
        if not (kept := int((np.cumsum(~np.asarray(run.kept)) == 0).sum())):
            continue
        label += f" (fails in stage {kept + 1})" * (kept < setup.count)
        key += [rate.stairs(scale(run.rate, "rate")[:kept], edges[: kept + 1], baseline=None, label=label, **style)]
        wells.stairs(np.asarray(run.wells)[:kept], edges[: kept + 1], baseline=None, **style)
        pressure.plot(
            edges[: kept + 1], scale(np.append(setup.first[0], run.pressure), "pressure")[: kept + 1], **style
        )
        if run is not best:
            cash.plot(middles[:kept], scale(run.cash, "money")[:kept], "o", color=ORANGE, mec="white", ms=5)
    cash.axhline(0, color=INK, linewidth=0.8)
    cash.set_xlim(edges[0], edges[-1])
    for axes in (rate, wells):
        axes.set_ylim(0, 1.08 * axes.dataLim.y1 or 1)
    numbers = rate.secondary_xaxis(
        "top", functions=(lambda t: np.divide(t, width) + 0.5, lambda n: np.subtract(n, 0.5) * width)
    )
    count_axis(numbers.xaxis, "stage")
    count_axis(wells.yaxis, "wells")
    for axis, title, measure in (
        (rate.yaxis, "rate", "rate"),
        (pressure.yaxis, "pressure", "pressure"),
        (cash.yaxis, "cash", "money"),
        (cash.xaxis, "time", "time"),
    ):
        scale.name(axis, title, measure)
    rate.figure.align_ylabels()
    return {"stages": finish(rate, "The development, stage by stage", key, 4 if plan.stepwise.ok else 2)}
