"""How a result follows its inputs, and how a model follows its data."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from wpjax.errors import InputError
from wpjax.pytree import Numbers
from wpjax.report.labels import label_points
from wpjax.report.scales import name_axis
from wpjax.report.style import BLUE, GREY, INK, ORANGE, chart, finish, short

_MOST_BARS = 20


def tornado_figure(elasticities: Mapping[str, float], of: str = "the result") -> Figure:
    """The change in a result for 1% more and 1% less of each input, the largest first. At most 20 are drawn.

    Args:
        elasticities: by input, the percentage change in the result for 1% more.
        of: the result's name.
    """
    if not elasticities or not np.isfinite(list(elasticities.values())).all():
        raise InputError(
            "an elasticity is missing or not finite", "Give one number for each input.", subject="elasticities"
        )
    names = sorted(elasticities, key=lambda name: -abs(elasticities[name]))[:_MOST_BARS]
    caption = f"The change in {of}, as a percentage of its value, for a small change in each input by itself."
    caption += f" {len(elasticities) - len(names)} smaller ones are left out." * (len(elasticities) > len(names))
    (axes,) = chart(caption, height=1.5 + 0.27 * len(names))
    values, rows = np.array([float(elasticities[name]) for name in names]), np.arange(len(names))
    axes.bar_label(axes.barh(rows, values, 0.7, color=BLUE), [f"{value:+z.3g}" for value in values], padding=3, size=8)
    axes.barh(rows, -values, 0.7, color=ORANGE)
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.set_yticks(rows, [short(name, 30) for name in names], parse_math=False, usetex=False)
    reach = 1.3 * np.abs(values).max() or 1.0
    axes.set(xlim=(-reach, reach), ylim=(len(names) - 0.4, -0.6))
    axes.grid(False, axis="y")
    name_axis(axes.xaxis, f"change in {short(of, 30)}", "%")
    key = [Patch(color=BLUE, label="1% more of the input"), Patch(color=ORANGE, label="1% less")]
    return finish(axes, f"What moves {short(of, 40)}", key)


def match_figure(measured: Numbers, fitted: Numbers, names: Sequence[str], title: str, unit: str = "") -> Figure:
    """Measured against fitted values of one kind, such as wells' rates, about the line where the two agree.

    Args:
        measured, fitted, names: one for each measurement. Values are drawn as they are.
        title, unit: of what was measured.
    """
    seen, found = (np.asarray(values, float).ravel() for values in (measured, fitted))
    if not 0 < len(seen) == len(found) == len(names) or not np.isfinite([seen, found]).all():
        cause = "the measured values, the fitted ones and the names do not pair up"
        raise InputError(cause, "Give each measurement a name and two finite values.", subject="fitted")
    (axes,) = chart(f"Each well's measured {title} against the fitted model's. On the line the two agree.", height=5.2)
    at = np.stack([seen, found], axis=1)
    margin = 0.12 * np.ptp(at) + 0.01 * np.abs(at).max() or 1.0
    limits = (at.min() - margin, at.max() + margin)
    axes.plot(limits, limits, color=GREY, linewidth=1)
    axes.plot(seen, found, "o", color=BLUE, mec="white", zorder=5)
    axes.set(xlim=limits, ylim=limits)
    name_axis(axes.xaxis, f"measured {short(title, 30)}", unit)
    name_axis(axes.yaxis, f"fitted {short(title, 30)}", unit)
    figure = finish(axes, f"Measured against fitted {short(title, 30)}")
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # the labels are placed for this layout
    label_points(axes, at, [short(name) for name in names], [False] * len(names), 3.5)
    return figure
