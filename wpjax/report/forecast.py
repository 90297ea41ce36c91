"""Figures of a forecast."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wpjax.plan.forecast import Forecast
from wpjax.plan.spread import percentiles
from wpjax.pytree import Numbers
from wpjax.report.scales import Reals, Scale, Units
from wpjax.report.style import BLUE, GREY, INK, PALETTE, SKY, chart, finish, require, well_names


def _frame(axes: Axes, run: Forecast, time: Reals, scale: Scale) -> list[Artist]:
    """Name the time axis, and mark the end of the plateau if it is on it."""
    axes.margins(x=0)
    scale.name(axes.xaxis, "time", "time")
    if run.plateau_end is None or not max(time[0], 0) < (end := scale(run.plateau_end, "time").mean()) <= time[-1]:
        return []
    return [axes.axvline(end, color=INK, linestyle=":", label="mean " * np.ndim(run.plateau_end) + "end of plateau")]


def _demand(axes: Axes, run: Forecast, time: Reals, scale: Scale) -> list[Artist]:
    """Draw any demand over some rates, and name their axis."""
    key: list[Artist] = []
    if run.demand is not None:
        key += axes.plot(time, scale(run.demand, "rate").reshape(-1, len(time))[0], "--", color=INK, label="demand")
    axes.set_ylim(0, 1.06 * axes.dataLim.y1 or 1)
    scale.name(axes.yaxis, "rate", "rate")
    return key


def _rates(run: Forecast, time: Reals, names: list[str], scale: Scale) -> Figure:
    rates = scale(run.well_rate, "rate").reshape(-1, len(time), len(names))
    caption = "Each well's rate, stacked. Straight lines join the reported times, which are dotted."
    (axes,) = chart(caption + f" Rates are means of {len(rates)} realizations." * (len(rates) > 1), height=4.0)
    each, colours = rates.mean(axis=0).T, list(PALETTE)
    if len(names) > len(PALETTE):
        order = np.argsort(-np.reshape(run.well_cumulative, rates.shape)[:, -1].sum(axis=0), kind="stable")
        first, rest = np.split(order, [len(PALETTE) - 1])
        each, colours[-1] = np.vstack([each[first], each[rest].sum(axis=0)]), GREY
        names = [*(names[k] for k in first), f"{len(rest):,} other wells"]
    key: list[Artist] = [*axes.stackplot(time, each, labels=names, colors=colours, edgecolor="white", linewidth=0.5)]
    axes.plot(time, each.sum(axis=0), ".", color=INK, markersize=4 if len(time) <= 100 else 1, clip_on=False)
    key += _demand(axes, run, time, scale) + _frame(axes, run, time, scale)
    return finish(axes, "Rates by well" + " against the demand" * (run.demand is not None), key, 4)


def _series(axes: Axes, time: Reals, values: Numbers) -> list[Artist]:
    """A line, or over realizations their band."""
    every = np.reshape(values, (-1, len(time)))
    mean = axes.plot(time, every.mean(axis=0), "o-", color=BLUE, ms=3 if len(time) <= 100 else 0, label="mean")
    if len(every) == 1:
        return []
    low, middle, high = percentiles(every)
    band = axes.fill_between(time, low, high, color=SKY, alpha=0.4, linewidth=0, label="P90 (low) to P10 (high)")
    return [*mean, *axes.plot(time, middle, "-.", color=BLUE, linewidth=1, label="P50"), band]


def forecast_figures(
    run: Forecast, *, names: Sequence[str] | None = None, units: Units = "metric"
) -> dict[str, Figure]:
    """`rates` by well against the demand, and mean `pressure`. With realizations these are means, and `band` is added.

    Args:
        run: from `forecast`, perhaps with a first axis of realizations.
        names: of the wells.
        units: of the axes.
    """
    require(run.ok, "run")
    scale, count = Scale(units), np.size(run.ok)
    time, over = scale(run.time, "time").reshape(count, -1)[0], f" over {count} realizations" * (count > 1)
    figures = {"rates": _rates(run, time, well_names(names, np.shape(run.well_rate)[-1]), scale)}
    if count > 1:
        (axes,) = chart(f"The field's rate{over}.")
        key = _series(axes, time, scale(run.rate, "rate")) + _demand(axes, run, time, scale)
        figures["band"] = finish(axes, "Field rate over realizations", key + _frame(axes, run, time, scale))
    (axes,) = chart(f"The field's pressure, averaged by pore volume{over and ','}{over}.")
    key = _series(axes, time, scale(run.mean_pressure, "pressure"))
    scale.name(axes.yaxis, "mean pressure", "pressure")
    return figures | {"pressure": finish(axes, "Mean pressure", key + _frame(axes, run, time, scale), 4)}
