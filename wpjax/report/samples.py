"""Figures of many samples: realizations, or the cases of a sweep."""

from collections.abc import Mapping

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wpjax.errors import InputError
from wpjax.plan.spread import percentiles
from wpjax.pytree import Numbers
from wpjax.report.scales import Reals, Scale, count_axis, name_axis
from wpjax.report.style import BLUE, INK, SKY, chart, finish, short

Columns = Mapping[str, tuple[Numbers, str]]
"""By name, one value for each sample and the text of its unit."""

_CASES = {"P90, the low case": "--", "P50": "-", "P10, the high case": ":"}
_MOST_PANELS, _MOST_DOTS = 6, 5000


def _histogram(axes: Axes, values: Reals, counted: str) -> list[Artist]:
    """A histogram of finite values, and the lines of its three cases, which are returned for the legend."""
    low, high = values.min(), values.max()
    if high - low <= 1e-9 * abs(high):
        low, high = low - (margin := 0.01 * abs(high) or 0.5), high + margin
    bins = int(np.clip(2 * len(values) ** (1 / 3) + 1, 5, 41)) | 1
    axes.hist(values, bins, range=(low, high), color=SKY, edgecolor="white")
    count_axis(axes.yaxis, counted)
    lines = zip(percentiles(values), _CASES.items(), strict=True)
    return [
        axes.axvline(value, color=INK, linewidth=1.2, linestyle=style, label=case) for value, (case, style) in lines
    ]


def spread_figure(values: Numbers, title: str, measure: str, scale: Scale, caption: str) -> Figure:
    """The histogram of a figure that each realization has."""
    (axes,) = chart(f"{caption} P90 is the low case.", height=3.2)
    key = _histogram(axes, scale(values, measure), "realizations")
    scale.name(axes.xaxis, title, measure)
    return finish(axes, "The spread over realizations", key)


def _against(name: str, unit: str, values: Reals, inputs: Columns, kept: Numbers) -> Figure:
    """A result against the inputs that it follows most closely."""

    def closeness(key: str) -> float:
        ranks = [np.unique(v, return_inverse=True)[1] for v in (np.asarray(inputs[key][0])[kept], values)]
        return abs(float(np.corrcoef(ranks).flat[1])) if all(rank.any() for rank in ranks) else 0.0

    shown = sorted(inputs, key=closeness, reverse=True)[:_MOST_PANELS]
    caption = f"{name} in each sample, against what was varied; the closest rank correlation first."
    caption += f" {len(inputs) - len(shown)} more inputs are left out." * (len(inputs) > len(shown))
    caption += f" {_MOST_DOTS:,} of the samples are drawn." * (len(values) > _MOST_DOTS)
    some = np.random.default_rng(0).permutation(len(values))[:_MOST_DOTS]
    rows, columns = -(-len(shown) // 2), min(len(shown), 2)
    panels = chart(caption, rows, columns, height=1.1 + 2.3 * rows, sharey=True)
    dots = {"s": 18, "alpha": 0.9} if len(values) <= 200 else {"s": 5, "alpha": 0.4, "rasterized": True}
    for axes, key in zip(panels, shown, strict=False):
        axes.scatter(np.asarray(inputs[key][0])[kept][some], values[some], color=BLUE, lw=0, **dots)  # type: ignore[arg-type]
        name_axis(axes.xaxis, short(key, 26), short(inputs[key][1]))
    for axes in panels[::columns]:
        name_axis(axes.yaxis, short(name, 24) if rows == 1 else "", short(unit))
    for axes in panels[len(shown) :]:
        axes.remove()
    return finish(panels[0], f"{short(name, 36)} against the inputs")


def sweep_figures(inputs: Columns, results: Columns, *, failed: Numbers = False) -> dict[str, Figure]:
    """For each result that has values, `NAME`: its histogram; and `NAME inputs`: it against each input.

    Args:
        inputs, results: by name, (one value for each sample, the text of its unit). Values are drawn as they are.
        failed: true for the samples to leave out. Values that are not finite are left out too; a caption counts both.
    """
    shapes = {np.shape(values) for values, _ in (*inputs.values(), *results.values())}
    if len(shapes | {np.shape(failed)} - {()}) > 1 or any(len(shape) != 1 for shape in shapes):
        raise InputError(
            "the columns are not lists of one length", "Give one value for each sample.", subject="results"
        )
    figures = {}
    for name, (column, unit) in results.items():
        every = np.asarray(column, float)
        if not (kept := np.isfinite(every) & ~np.asarray(failed, bool)).any():
            continue
        caption = f"{name} over {kept.sum():,} samples. P90 is the low case."
        (axes,) = chart(caption + f" {(~kept).sum():,} more failed or have no value." * (not kept.all()), height=3.2)
        key = _histogram(axes, every[kept], "samples")
        name_axis(axes.xaxis, short(name, 40), short(unit))
        figures[name] = finish(axes, f"The spread of {short(name, 40)}", key)
        if inputs:
            figures[f"{name} inputs"] = _against(name, unit, every[kept], inputs, kept)
    return figures
