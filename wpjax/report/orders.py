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


def _stairs(axes: Axes, start: float, marks: Reals, is_well: Numbers, *, band: bool = False, **style: Any) -> None:
    """The wells that are in, from `start` on. `marks` is where each step comes, and then where the plateau ends."""
    mean, wells = marks.mean(axis=0), np.cumsum(np.append(0, is_well))
    reached = np.isfinite(mean)
    axes.step(
        np.append(start, mean)[np.append(True, reached)],
        np.append(wells, wells[-1])[np.append(True, reached)],
        where="post",
        **style,
    )
    for chosen, marker in ((np.append(~is_well, False), "^"), (np.arange(len(mean)) == len(is_well), "o")):
        axes.plot(mean[chosen & reached], wells[chosen & reached], marker, color=style["color"], ms=6, zorder=5)
    if band and len(marks) > 1:
        low, _, high = percentiles(marks[:, reached])
        axes.use_sticky_edges = False
        axes.barh(
            np.append((wells[1:] + wells[:-1]) / 2, wells[-1])[reached],
            high - low,
            0.3,
            left=low,
            color=style["color"],
            alpha=0.25,
            linewidth=0,
        )


def orders_figure(orders: Orders, initial: Reals, fluid: str, scale: Scale) -> Figure:
    """Two panels, with a line for each order. The first is the main one. Each realization holds `initial` (m³)."""
    first, replayed = next(iter(orders.values()))[0], {replay is not None for _, replay in orders.values()}
    count = np.size(first.semi_steady_end)
    caption = f"New wells against time, and against the {fluid} in place at which each is needed in semi-steady state."
    caption += f" Lines are means of {count} realizations, and bars run from P90 to P10." * (count > 1)
    time, level = chart(caption, 2, height=5.8, sharey=True)
    key: list[Artist] = []
    for number, ((name, (plan, replay)), colour) in enumerate(zip(orders.items(), itertools.cycle(PALETTE[:-1]))):
        is_well, style = columns_of(plan)[:, 0] >= 0, {"color": colour, "lw": 2.6 if number == 0 else 1.4}
        if replay is not None:
            dates = scale(_joined(replay.time, replay.plateau_end), "time")
            _stairs(time, min(0.0, dates.min()), dates, is_well, band=number == 0, **style)
        if replay is None or len(orders) == 1 or False in replayed:
            dashed = {"lw": 1.2 if True in replayed else style["lw"], "ls": "--"}
            dates = scale(_joined(plan.semi_steady_time, plan.semi_steady_end), "time")
            _stairs(time, 0.0, dates, is_well, band=replay is None and number == 0, **style | dashed)
        levels = np.column_stack([np.ravel(plan.before.in_place), np.reshape(plan.after.in_place, (count, -1))])
        levels = np.minimum.accumulate(
            np.minimum(levels, initial.reshape(-1, 1)), axis=1
        )  # a level above the field's is needed at once
        _stairs(
            level, float(scale(initial.mean(), "volume")), scale(levels, "volume"), is_well, band=number == 0, **style
        )
        key += [Line2D([], [], label=short(name, 22), **style)] * (len(orders) > 1)  # type: ignore[arg-type]
    compresses = any((columns_of(plan) < 0).any() for plan, _ in orders.values())
    for wanted, label, marks in (
        (True in replayed and (len(orders) == 1 or False in replayed), "transient dates", "-"),
        (len(orders) == 1 or False in replayed, "semi-steady dates", "--"),
        (compresses, "compression", "^"),
        (True, "end of plateau", "o"),
    ):
        look = {"ls": marks} if "-" in marks else {"ls": "", "marker": marks}
        key += [Line2D([], [], color=GREY, label=label, **look)] * wanted  # type: ignore[arg-type]
    level.invert_xaxis()
    for axes, title, measure in ((time, "time", "time"), (level, f"{fluid} in place", "volume")):
        count_axis(axes.yaxis, "new wells")
        scale.name(axes.xaxis, title, measure)
    return finish(time, "Wells drilled" + ", for each order" * (len(orders) > 1), key, 4 if len(orders) == 1 else 3)
