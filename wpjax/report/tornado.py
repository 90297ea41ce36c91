"""How a result follows its inputs."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from wpjax.errors import InputError
from wpjax.report.scales import name_axis
from wpjax.report.style import BLUE, INK, ORANGE, chart, finish, short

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
