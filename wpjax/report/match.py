"""Figures of a fit to measurements."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from wpjax.physics.faults import Fault
from wpjax.physics.grid import Grid
from wpjax.plan.match.history import Match
from wpjax.plan.match.measurements import Measured
from wpjax.report.labels import label_points
from wpjax.report.scales import Reals, Scale, Units
from wpjax.report.solve import solve_figures
from wpjax.report.style import BLUE, GREY, INK, chart, finish, require, well_names


def _against(values: Reals, names: list[str], kind: str, scale: Scale) -> Figure:
    """`values` is (3, wells): measured, fitted, and before the fit."""
    (axes,) = chart(f"Each well's measured {kind} against the model's. On the line the two agree.", height=5.0)
    measured, fitted, before = values
    margin = 0.1 * np.ptp(values) + 0.01 * np.abs(values).max() or 1.0
    limits = (values.min() - margin, values.max() + margin)
    axes.plot(limits, limits, color=INK, linewidth=0.8)
    axes.vlines(measured, before, fitted, color=GREY, linewidth=0.6, linestyle=":")
    key = axes.plot(measured, fitted, "o", color=BLUE, mec="white", ms=7, zorder=5, label="fitted")
    key += axes.plot(measured, before, "o", color=GREY, mfc="white", ms=5, label="before the fit")
    axes.set(xlim=limits, ylim=limits)
    scale.name(axes.xaxis, f"measured {kind}", kind)
    scale.name(axes.yaxis, f"model's {kind}", kind)
    figure = finish(axes, f"Measured against fitted {kind}s", key)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # the labels are placed for this layout
    if left_out := label_points(axes, values[:2].T, names, [False] * len(names), 3.5):
        figure.set_label(f"{figure.get_label()} {left_out} of the wells have no room for a label.")
    return figure


def match_figures(
    grid: Grid | None,
    measured: Measured,
    found: Match,
    *,
    names: Sequence[str] | None = None,
    faults: Sequence[Fault] = (),
    units: Units = "metric",
) -> dict[str, Figure]:
    """`rates` and `pressures`, measured against fitted, if any were measured; and `solve_figures` of the fitted field.

    Args:
        grid: that of the field; None for a rectangle.
        measured, found: as given to `match`, and its result.
        names, faults, units: as for `solve_figures`.
    """
    require(found.ok, "found")
    scale, figures, every = Scale(units), {}, well_names(names, np.shape(found.fitted)[1])
    for row, kind in enumerate(("rate", "pressure")):
        if len(wells := np.flatnonzero(np.isfinite(found.residual[row]))):
            values = np.array([getattr(measured, kind), found.fitted[row], found.before[row]], float)[:, wells]
            figures[f"{kind}s"] = _against(scale(values, kind), [every[k] for k in wells], kind, scale)
    return figures | solve_figures(grid, found.field, found.state, names=names, faults=faults, units=units)
