"""Figures of a geothermal schedule."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from wpjax.physics.geothermal.curves import Curves
from wpjax.plan.economics import Economics
from wpjax.plan.schedule.simulation import Simulation
from wpjax.plan.schedule.valuing import Schedule, calibrations_of, npv_matrix, value_schedule
from wpjax.pytree import Numbers
from wpjax.report.scales import Reals, Scale, Units, name_axis
from wpjax.report.sheet import Sheet
from wpjax.report.style import BLUE, GREY, INK, ORANGE, RED, SKY, chart, finish, require, short

_MOST_SITES = 30


def _timeline(plan: Schedule, names: list[str], horizon: float, scale: Scale) -> Figure:
    (axes,) = chart("When each well is drilled. It then produces to the horizon.", height=_height(len(names)))
    order = np.argsort(plan.start, kind="stable")
    start, end, rows = scale(plan.start, "time")[order], float(scale(horizon, "time")), np.arange(len(order))
    axes.barh(rows, end - start, 0.45, left=start, color=SKY)
    axes.plot(start, rows, "D", color=RED, mec="white", clip_on=False, zorder=5)
    _rows(axes, [names[k] for k in order])
    axes.set_xlim(-0.02 * end, end)
    scale.name(axes.xaxis, "time", "time")
    return finish(axes, "Drilling timeline")


def _height(rows: int) -> float:
    return 1.3 + min(0.28 * rows, max(5.6, 0.125 * rows))


def _rows(axes: Axes, names: list[str]) -> None:
    axes.set_yticks(range(len(names)), names, size=9 if len(names) <= 30 else 7, parse_math=False, usetex=False)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(False, axis="y")


def _power(plan: Schedule, direct: Simulation | None, economics: Economics, scale: Scale) -> Figure:
    (axes,) = chart("The power that is sold, by superposition" + " and by direct simulation" * bool(direct) + ".")
    edges = scale(np.linspace(0, float(economics.horizon), np.asarray(plan.power).size + 1), "time")
    key: list[Artist] = [
        axes.stairs(scale(plan.power, "power"), edges, baseline=None, color=BLUE, lw=2, label="superposition")
    ]
    if direct:
        heat, time = np.asarray(direct.flow) * np.asarray(direct.enthalpy), np.asarray(direct.time)
        # A well's flow jumps at its start, so each time has a value just before it and one just after.
        before = (heat * (time > np.asarray(plan.start)[:, None] + 1.0)).sum(axis=0)
        power = float(economics.efficiency) * np.stack([before, heat.sum(axis=0)], axis=1).ravel()
        key += axes.plot(
            scale(time, "time").repeat(2), scale(power, "power"), "--", color=ORANGE, label="direct simulation"
        )
    axes.set(xlim=(-0.02 * edges[-1], edges[-1]), ylim=(0, 1.08 * axes.dataLim.y1 or 1))
    scale.name(axes.xaxis, "time", "time")
    scale.name(axes.yaxis, "power", "power")
    return finish(axes, "Power over time", key if direct else ())


def _penalties(matrix: Reals, chosen: Numbers, names: Sequence[str], scale: Scale) -> Figure:
    others = [site for site in np.argsort(-np.diag(matrix), kind="stable") if site not in chosen]
    shown = [*chosen, *others[: max(0, _MOST_SITES - len(chosen))]]
    caption = (
        "What a well in each column adds to the NPV of one in each row, by production scaling, if both are drilled"
    )
    caption += " at the first start." + " The plan's sites are in the frame." * bool(len(chosen))
    caption += f" The {len(names) - len(shown)} sites that are worth least alone are left out." * (
        len(names) > len(shown)
    )
    (axes,) = chart(caption, height=5.6)
    pairs = np.ma.masked_array(scale(matrix[np.ix_(shown, shown)], "money"), np.eye(len(shown), dtype=bool))
    most, mixed = np.abs(pairs).max() or 1.0, pairs.max() > -0.02 * pairs.min()
    colouring = {"cmap": "coolwarm_r", "vmax": most} if mixed else {"cmap": "cividis", "vmax": 0.0}
    image = axes.imshow(pairs, vmin=-most, aspect="auto", interpolation="nearest", **colouring)
    if len(chosen):
        frame = Rectangle((-0.5, -0.5), len(chosen), len(chosen), fill=False, color=RED, lw=2, clip_on=False, zorder=5)
        axes.add_patch(frame)
    style: dict[str, Any] = {"size": 8 if len(shown) <= _MOST_SITES else 5, "parse_math": False, "usetex": False}
    axes.set_xticks(range(len(shown)), [names[site] for site in shown], rotation=90, **style)
    axes.set_yticks(range(len(shown)), [names[site] for site in shown], **style)
    axes.grid(False)
    scale.name(axes.figure.colorbar(image, ax=axes, aspect=30).ax.yaxis, "penalty", "money")
    return finish(axes, "Penalties between sites")


def _surrogate(plan: Schedule, direct: Simulation, names: list[str], scale: Scale) -> Figure:
    caption = "Each well's NPV by the model that chose the plan, and by direct simulation of the whole plan."
    (axes,) = chart(caption, height=0.4 + _height(len(names)))
    rows, model, simulated = np.arange(len(names)), scale(plan.well_npv, "money"), scale(direct.well_npv, "money")
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.hlines(rows, model, simulated, color=GREY)
    key = axes.plot(model, rows, "o", color=BLUE, ms=7, label="surrogate")
    key += axes.plot(simulated, rows, "x", color=ORANGE, ms=7, mew=2, label="direct simulation")
    _rows(axes, names)
    name_axis(axes.xaxis, "NPV", scale.units["money"])
    return finish(axes, "Surrogate against direct simulation", key)


def _sites(position: Reals, chosen: Numbers, names: list[str], scale: Scale) -> Figure:
    sheet = Sheet(None, scale, "Where to drill", "The plan's feedzones among all the candidates, seen from above.")
    every = sheet.shown(position[:, :2])
    sheet.shown(position[:, :2].mean(axis=0) + 1.15 * (position[:, :2] - position[:, :2].mean(axis=0)))
    sheet.key += sheet.axes.plot(*every.T, "o", color=GREY, mfc="none", ms=5, label="candidate")
    return sheet.post(position[chosen, :2], names, True, "well of the plan")


def schedule_figures(
    curves: Curves | Sequence[Curves],
    economics: Economics,
    plan: Schedule,
    direct: Simulation | None = None,
    *,
    position: Numbers = None,
    weights: Numbers = None,
    units: Units = "metric",
) -> dict[str, Figure]:
    """`timeline`, `power` and `penalties`; `sites`, a map, with positions; `surrogate`, with a direct simulation.

    Args:
        curves, economics, position, weights: as for `schedule`.
        plan: from `schedule` or `value_schedule`. An empty one has only `penalties`.
        direct: from `simulate_schedule`.
        units: of the axes.
    """
    require(plan.ok, "plan")
    scale, chosen, figures = Scale(units), np.asarray(plan.site), {}
    every = [short(name) for name in calibrations_of(curves, weights)[0][0].names]
    if names := [every[site] for site in chosen]:
        if position is not None:
            figures["sites"] = _sites(np.asarray(position, float), chosen, names, scale)
        figures["timeline"] = _timeline(plan, names, float(economics.horizon), scale)
        powered = value_schedule(curves, economics, chosen, plan.start, weights=weights) if plan.power is None else plan
        figures["power"] = _power(powered, direct, economics, scale)
        if direct:
            figures["surrogate"] = _surrogate(plan, direct, names, scale)
    if len(every) > 1:
        matrix = npv_matrix(curves, economics, float(np.min(plan.start)) if names else 0.0, weights=weights)
        figures["penalties"] = _penalties(np.asarray(matrix), list(chosen), every, scale)
    return figures
