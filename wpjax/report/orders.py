"""Wells drilled against time and against what is left in place, as Coats (1969) compares drilling orders."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from wpjax.plan.order import Plan
from wpjax.plan.replay import Replay
from wpjax.plan.spread import percentiles
from wpjax.pytree import Numbers
from wpjax.report.scales import Reals, Scale, count_axis
from wpjax.report.style import GREY, PALETTE, chart, finish, short

Orders = Mapping[str, tuple[Plan, Replay | None]]


def columns_of(plan: Plan) -> Numbers:
    """(steps, 2) the plan's columns, which all realizations share."""
    return np.reshape(plan.cell, (np.size(plan.semi_steady_end), -1, 2))[0]


def _joined(steps: Numbers, end: Numbers) -> Reals:
    """(realizations, steps + 1)."""
    return np.column_stack([np.reshape(steps, (np.size(end), -1)), np.ravel(end)])


def _stairs(axes: Axes, start: float, marks: Reals, plan: Plan, style: dict[str, Any], *, band: bool) -> None:
    """The wells that are in, from `start` on. `marks` is where each step comes, and then where the plateau ends."""
    is_well, mean = columns_of(plan)[:, 0] >= 0, marks.mean(axis=0)
    before, reached = np.cumsum(np.append(0, is_well)), np.isfinite(mean)
    after = np.append(before[1:], before[-1])
    axes.step(np.append(start, mean[reached]), np.append(0, after[reached]), where="post", **style)
    for chosen, marker in ((np.append(~is_well, False), "^"), (np.arange(len(mean)) == len(is_well), "o")):
        axes.plot(mean[chosen & reached], after[chosen & reached], marker, color=style["color"], ms=6, zorder=5)
    if band and len(marks) > 1:
        (low, _, high), middle = percentiles(marks[:, reached]), (before + after)[reached] / 2
        axes.use_sticky_edges = False
        axes.barh(middle, high - low, 0.3, left=low, color=style["color"], alpha=0.25, linewidth=0)


def _levels(plan: Plan, initial: Reals) -> Reals:
    """What is in place when each step is needed. One whose level is above the field's is needed at once."""
    levels = np.column_stack([np.ravel(plan.before.in_place), np.reshape(plan.after.in_place, (initial.size, -1))])
    return np.asarray(np.minimum.accumulate(np.minimum(levels, initial.reshape(-1, 1)), axis=1))


def orders_figure(orders: Orders, initial: Reals, fluid: str, scale: Scale) -> Figure:
    """Two panels, with a line for each order. The first is the main one. Each realization holds `initial` (m³)."""
    caption = f"New wells against time, and against the {fluid} in place at which each is needed in semi-steady state."
    caption += f" Lines are means of {initial.size} realizations, and bars run from P90 to P10." * (initial.size > 1)
    (time, level), several = chart(caption, 2, height=5.8, sharey=True), len(orders) > 1
    dated = [replay is not None for _, replay in orders.values()]
    semi_steady, key = not (several and all(dated)), list[Artist]()
    for number, ((name, (plan, replay)), colour) in enumerate(zip(orders.items(), itertools.cycle(PALETTE[:-1]))):
        main = number == 0
        style: dict[str, Any] = {"color": colour, "lw": 2.6 if main else 1.4}
        if replay is not None:
            dates = scale(_joined(replay.time, replay.plateau_end), "time")
            _stairs(time, min(0.0, dates.min()), dates, plan, style, band=main)
        if semi_steady:
            dashed = style | {"ls": "--", "lw": 1.2 if any(dated) else style["lw"]}
            dates = scale(_joined(plan.semi_steady_time, plan.semi_steady_end), "time")
            _stairs(time, 0.0, dates, plan, dashed, band=main and replay is None)
        start = float(scale(initial.mean(), "volume"))
        _stairs(level, start, scale(_levels(plan, initial), "volume"), plan, style, band=main)
        key += [Line2D([], [], label=short(name, 22), **style)] * several
    line: Any
    for wanted, label, line, marker in (
        (any(dated) and semi_steady, "transient dates", "-", ""),
        (semi_steady, "semi-steady dates", "--", ""),
        (any((columns_of(plan) < 0).any() for plan, _ in orders.values()), "compression", "", "^"),
        (True, "end of plateau", "", "o"),
    ):
        key += [Line2D([], [], color=GREY, label=label, linestyle=line, marker=marker)] * wanted
    level.invert_xaxis()
    for axes, title, measure in ((time, "time", "time"), (level, f"{fluid} in place", "volume")):
        count_axis(axes.yaxis, "new wells")
        scale.name(axes.xaxis, title, measure)
    return finish(time, "Wells drilled" + ", for each order" * several, key, 3 if several else 4)
