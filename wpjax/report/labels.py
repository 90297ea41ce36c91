"""Labels that cover neither each other nor any marker."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.collections import LineCollection

from wpjax.pytree import Numbers
from wpjax.report.scales import Reals
from wpjax.report.style import INK

_PAD, _GAP = 1.2, 0.6  # points: inside a label's box, and between boxes
_MOST_TRIED = 60
_MANY = 200  # points: among more, long lines could not be followed


def _ways() -> tuple[Reals, Reals]:
    """Directions, and distances along them: the four corners and sides of a marker, and then ever wider rings."""
    rings = [(np.radians([45, 135, -45, -135, 0, 180, 90, -90]), 0.0)]
    for out in np.cumsum(np.linspace(2, 14, 50)):
        rings.append((np.linspace(0, 2 * np.pi, int(min(12 + out, 72)), endpoint=False) + 0.8, out))
    angle, outs = np.concatenate([np.broadcast_arrays(*ring) for ring in rings], axis=1)
    return np.stack([np.cos(angle), np.sin(angle)], axis=1), outs


_WAYS = _ways()


def _places(half: Reals, marker: float) -> tuple[Reals, Reals]:
    """Where a label's middle may go from its marker, the nearest first; and how far off each stands (points)."""
    way, out = _WAYS
    return way / np.abs(way).max(axis=1, keepdims=True) * (half + marker + _GAP) + out[:, None] * way, out


def _crossings(at: Reals, places: Reals, boxes: Reals) -> Reals:
    """How many of the boxes the line from a point to each place passes through."""
    way = (places - at)[:, None] + 1e-9
    sides = np.stack([(boxes[:, :2] + sign * boxes[:, 2:] - at) / way for sign in (-1, 1)])
    return np.asarray((sides.min(axis=0).max(axis=2).clip(0) < sides.max(axis=0).min(axis=2).clip(max=1)).sum(axis=1))


def _overlaps(middles: Reals, half: Reals, boxes: Reals) -> Numbers:
    """Whether a label at each place would overlap any of the boxes."""
    low, high = middles.min(axis=0, initial=np.inf) - half, middles.max(axis=0, initial=-np.inf) + half
    boxes = boxes[np.all((boxes[:, :2] + boxes[:, 2:] > low) & (boxes[:, :2] - boxes[:, 2:] < high), axis=1)]
    within: Numbers = np.abs(middles[:, None] - boxes[:, :2]) < half + boxes[:, 2:]
    return within.all(axis=2).any(axis=1)


def _best_place(
    at: Reals, half: Reals, marker: float, boxes: Reals, lines: Reals, frame: Reals, far: bool
) -> Reals | None:
    """A place off all `boxes`, each a middle and half sides: near, and so that the line to it can be followed.

    `lines` are points along the lines to other labels. Unless `far`, the place is close beside the marker.
    """
    places, out = _places(half, marker)
    inside = ((at + places - half >= frame[0]) & (at + places + half <= frame[1])).all(axis=1)
    for some in np.split(np.flatnonzero(inside & (far | (out < 5))), [120, 600]):
        if len(free := some[~_overlaps(at + places[some], half, boxes)][:_MOST_TRIED]):
            middles = at + places[free]
            tangles = _crossings(at, middles, boxes) + _overlaps(middles, half, np.hstack([lines, 0 * lines]))
            return np.asarray(middles[(out[free] + 15 * tangles + 2 * _overlaps(middles, half + 3, boxes)).argmin()])
    return None


def label_points(axes: Axes, at: Reals, names: Sequence[str], bold: Sequence[bool], marker: float) -> int:
    """Name points of axes whose size and limits are final. A label that has to stand off gets a line to its point.

    Args:
        at: (points, 2) in the axes' data.
        names: for each; none for a point whose name is empty.
        bold: whether each is.
        marker: the radius of the points' markers (points).

    Returns:
        How many labels found no room, and are left out.
    """
    dots, size = axes.figure.dpi / 72, 8.5 if len(at) <= 30 else 7.0
    points, frame = axes.transData.transform(at) / dots, axes.bbox.get_points() / dots
    renderer = RendererAgg(1, 1, axes.figure.dpi)  # type: ignore[no-untyped-call]
    taken = np.column_stack([points, np.full(points.shape, marker)])
    crowd = (np.abs(points[:, None] - points).max(axis=2) < 12 + 0.6 * size * max(map(len, names), default=0)).sum(
        axis=1
    )
    few = len(at) <= _MANY
    leaders, lines, left_out = [], np.zeros((0, 2)), 0
    for k in sorted(
        (k for k, name in enumerate(names) if name), key=lambda k: (-len(names[k]) // 4, -crowd[k]) if few else (0, k)
    ):
        text = axes.annotate(
            names[k],
            (at[k, 0], at[k, 1]),
            (0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=size,
            fontweight="bold" if bold[k] else "normal",
            color=INK,
            parse_math=False,
            usetex=False,
            zorder=7,
            in_layout=False,
            bbox={"boxstyle": f"round,pad={_PAD / size}", "facecolor": "white", "alpha": 0.88, "linewidth": 0},
        )
        half = np.asarray(text.get_window_extent(renderer).size) / dots / 2 + _PAD + _GAP / 2
        if (place := _best_place(points[k], half, marker, np.delete(taken, k, axis=0), lines, frame, few)) is None:
            text.remove()
            left_out += 1
            continue
        text.set_position(tuple(place - points[k]))
        taken = np.vstack([taken, [*place, *half]])
        if crowd[k] > 1 or (np.abs(place - points[k]) > half + marker + 1).any():
            lines = np.vstack([lines, np.linspace(points[k], place, 2 + int(np.hypot(*(place - points[k])) / 6))[1:]])
            leaders.append(axes.transData.inverted().transform(np.array([points[k], place]) * dots))
    for colour, width in (("white", 1.5), (INK, 0.6)):  # so that a line shows on any colour
        axes.add_collection(LineCollection(leaders, colors=colour, linewidths=width, zorder=4), autolim=False)
    return left_out
