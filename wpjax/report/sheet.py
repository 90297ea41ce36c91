"""A map in plan, true to scale: a grid's columns in colour, and wells on them."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap, LogNorm, Normalize, SymLogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, NullLocator

from wpjax.physics.faults import Fault
from wpjax.physics.grid import Grid, Mesh
from wpjax.pytree import Numbers
from wpjax.report.labels import label_points
from wpjax.report.scales import Grouped, Reals, Scale, name_axis, power_for, with_unit
from wpjax.report.style import INK, PALE, RED, Picture, literal

_BOX, _CROWDED_BOX = np.array([[4.7, 5.6], [6.2, 6.4]])  # the most that the map itself takes (inches)
_MARGIN = 0.08


def _signed_range(sizes: Reals) -> tuple[Normalize, list[float] | None]:
    """Even about zero. A few peaks, as at wells, would hide the rest of a linear scale, so then it goes by decades."""
    most = float(sizes.max()) if sizes.size else 1.0
    if not sizes.size or most < 30 * np.median(sizes):
        return Normalize(-most, most), None
    decades = 10.0 ** (np.floor(np.log10(most)) - np.arange(3))
    return SymLogNorm(decades[-1], vmin=-most, vmax=most), [*-decades, 0.0, *decades[::-1]]


def _range(shown: Reals, scheme: str) -> tuple[Normalize, list[float] | None]:
    """The range of the colours, and its ticks unless any will do."""
    shown = shown[shown > 0] if scheme == "log" else shown
    low, high = (float(shown.min()), float(shown.max())) if shown.size else (1.0, 1.0)
    if scheme == "signed":
        return _signed_range(np.abs(shown[shown != 0]))
    if high - low <= 1e-9 * abs(high):
        spread = abs(high) / 2 or 1.0
        return (LogNorm(low / 2, 2 * low) if scheme == "log" else Normalize(low - spread, low + spread)), [low]
    if scheme != "log":
        return Normalize(low, high), None
    decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high) + 1)
    for steps in ([1], [1, 2, 5], range(1, 10)):
        if len(ticks := [tick for tick in np.outer(decades, steps).flat if low <= tick <= high]) >= 3:
            return LogNorm(low, high), ticks[:: -(-len(ticks) // 9)]
    return LogNorm(low, high), [low, high]


class Sheet:
    """A map that is being drawn. Positions go in as the grid has them (m); a deck's are shown on its map axes."""

    def __init__(self, grid: Grid | None, scale: Scale, title: str, caption: str) -> None:
        self.grid, self.scale, self.figure = grid, scale, Picture((8, 8), facecolor="white")
        self.figure.set_layout_engine("none")
        self.axes = self.figure.add_axes((0.2, 0.2, 0.6, 0.6))
        self.axes.set_title(title, loc="left", fontsize=11, fontweight="bold", parse_math=False, usetex=False)
        self.figure.set_label(caption)
        self.key: list[Artist] = []
        self._corners: list[Reals] = []
        self._bar: Any = None
        self._close = False

    def shown(self, position: Numbers, *, framed: bool = True) -> Reals:
        """Positions (..., 2) as they are drawn. If `framed`, the map will reach to them."""
        at = self.scale(self.grid.to_map(position) if isinstance(self.grid, Mesh) else position, "length")
        self._corners += [at.reshape(-1, 2)] if framed and not self._close else []
        return at

    def fill(self, values: Reals, **colouring: Any) -> ScalarMappable:
        """Colour the columns by an (nx, ny) map, and leave them blank where it is not finite."""
        grid, known = self.grid, np.isfinite(values)
        assert grid is not None
        if isinstance(grid, Mesh):
            outlines: Numbers = self.shown(np.asarray(grid.geometry.outline)[known])
            columns = PolyCollection(outlines, array=values[known], lw=0, aa=False, rasterized=True, **colouring)
            self.axes.add_collection(columns)
            return columns
        x, y = self.shown([(0, 0), np.multiply(grid.shape[:2], (float(grid.dx), float(grid.dy)))])[1]
        image = np.ma.masked_invalid(values.T)
        return self.axes.imshow(image, origin="lower", extent=(0, x, 0, y), interpolation="nearest", **colouring)

    def tint(self, where: Numbers, label: str, colour: str = PALE) -> None:
        """Give some columns one colour, and the legend an entry for it."""
        if np.any(where):
            self.fill(np.where(where, 0.0, np.nan), cmap=ListedColormap([colour]))
            self.key.append(Patch(color=colour, label=label))

    def colour(self, values: Reals, title: str, unit: str, scheme: str = "linear", colours: str = "viridis") -> None:
        """`fill` with a colour bar. The scheme is "linear", "log", or "signed" for one that is even about zero."""
        norm, ticks = _range(values[np.isfinite(values)], scheme)
        drawn = np.maximum(values, norm.vmin or 0.0) if scheme == "log" else values
        self.bar(self.fill(drawn, norm=norm, cmap="coolwarm" if scheme == "signed" else colours), title, unit, ticks)

    def bar(self, coloured: ScalarMappable, title: str, unit: str, ticks: list[float] | None = None) -> None:
        """The key to some colours."""
        self._bar = self.figure.add_axes((0.85, 0.2, 0.02, 0.6))
        self.figure.colorbar(coloured, cax=self._bar)
        if ticks is None:
            name_axis(self._bar.yaxis, title, unit)
            return
        power = power_for(float(np.median(np.abs(ticks))))
        self._bar.set_yticks(ticks, [Grouped(power)(float(f"{tick:.4g}")) for tick in ticks])
        self._bar.yaxis.set_minor_locator(NullLocator())
        self._bar.set_ylabel(with_unit(title, unit, power))

    def close_in(self, position: Numbers) -> None:
        """Show only the surroundings of some positions."""
        at = self.shown(position)
        margin = 0.14 * np.ptp(at, axis=0).max()
        self._corners = [np.array([at.min(axis=0) - margin, at.max(axis=0) + margin])]
        self._close = True

    def cut(self, faults: Sequence[Fault]) -> None:
        """Draw faults, as far as the map goes."""
        for number, fault in enumerate(faults):
            x, y = self.shown(fault.trace, framed=False).T
            lines = self.axes.plot(x, y, "-", x, y, "--", zorder=3, label="sealing fault")
            lines[0].set(color="white", linewidth=2.6)
            lines[1].set(color=INK, linewidth=1.4)
            self.key += lines[1:] if number == 0 else []

    def post(self, position: Numbers, names: Sequence[str], new: Numbers, legend: str = "new well") -> Figure:
        """Mark and name the wells, and finish the figure."""
        at, new = self.shown(np.reshape(position, (-1, 2))), np.broadcast_to(np.asarray(new, bool), len(names))
        if self._close:
            within = ((at >= self._corners[0][0]) & (at <= self._corners[0][1])).all(axis=1)
            at, new, names = at[within], new[within], list(itertools.compress(names, within))
        size = 7.0 if len(at) <= 30 else 5.0 if len(at) <= 300 else 3.5
        for chosen, label, style in (
            (~new, "well in place", {"marker": "o", "mfc": INK, "mec": "white", "ms": size}),
            (new, legend, {"marker": "D", "mfc": RED, "mec": "white", "ms": 0.85 * size}),
        ):
            if chosen.any():
                self.key += self.axes.plot(*at[chosen].T, ls="", mew=0.8, zorder=5, label=label, **style)  # type: ignore[arg-type]
        self._frame(sum(len(name) + 2 for name in names))
        if left_out := label_points(self.axes, at, names, list(new), 0.6 * size):
            self.figure.set_label(f"{self.figure.get_label()} {left_out} of the wells have no room for a label.")
        return self.figure

    def _frame(self, letters: int) -> None:
        """Fix the limits, and fit the figure round the map. A narrow one gets room beside it for its labels."""
        corners, axes, figure = np.concatenate(self._corners), self.axes, self.figure
        middle, sides = (corners.max(axis=0) + corners.min(axis=0)) / 2, np.ptp(corners, axis=0)
        sides = sides + 0.04 * (sides.max() or 1.0)
        sides = np.maximum(sides, min(0.3 + letters / 1500, 1.0) * sides.max())
        width, height = sides * ((_BOX if letters < 150 else _CROWDED_BOX) / sides).min()
        (west, south), (east, north) = middle - sides / 2, middle + sides / 2
        axes.set(xlim=(west, east), ylim=(south, north), aspect="equal")
        widest, unit = len(f"{max(-west, east):,.0f}"), self.scale.units["length"]
        for axis, name, room in ((axes.xaxis, "x", width / (0.085 * widest + 0.25)), (axes.yaxis, "y", height / 0.5)):
            axis.set_major_locator(MaxNLocator(int(np.clip(room, 1, 7)), steps=[1, 2, 5, 10], min_n_ticks=1))
            axis.set_major_formatter(Grouped())
            axis.set_label_text(with_unit(name, unit))
        if self.key:
            place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.46 / height)}
            axes.legend(handles=self.key, ncols=3, frameon=False, fontsize=9, columnspacing=1.2, **place)

        def lay_out(corner: Reals, size: Reals) -> None:
            figure.set_size_inches(*size)
            axes.set_position(tuple(np.append(corner, (width, height)) / np.tile(size, 2)))
            if self._bar:
                self._bar.set_position(np.append(np.add(corner, (width + 0.12, 0)), (0.16, height)) / np.tile(size, 2))

        if self._bar and len(words := self._bar.get_ylabel()) > 13 * height:
            self._bar.set_ylabel(words.replace(" [", "\n["))
        lay_out(np.array([2.0, 2.0]), np.array([10.0, 10.0]))
        whole = literal(figure).get_tightbbox()
        lay_out(2.0 + _MARGIN - whole.p0, np.asarray(whole.size) + 2 * _MARGIN)
