"""Reasons to doubt a result on a rectangle. This runs on the host, outside `jit`."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from wpjax.physics.checks import Show
from wpjax.physics.rectangle.checks import facts
from wpjax.physics.rectangle.field import Layout, Rectangle, RectangleField
from wpjax.physics.rectangle.padding import padded_layout
from wpjax.physics.rectangle.steady import settling_time
from wpjax.plan.rectangle.place import add_wells
from wpjax.plan.rectangle.spacing import Spacing


def about_layout(rectangle: Rectangle, wells: Layout) -> Iterator[str]:
    """Whether the wells are small enough to be points."""
    wells, _, between, to_side, _ = facts(rectangle, wells)
    room = np.minimum(between.min(axis=1, initial=np.inf), 2 * to_side)
    if wide := int(((wells.skin < 0) & (wells.rw * np.exp(-wells.skin) > room / 4)).sum()):
        yield (
            f"The negative skin of {wide} of the wells amounts to a radius that reaches over halfway to the edge of "
            "the rock that the well drains. Superposition takes wells as points, so their productivity is unreliable."
        )


def about_horizon(field: RectangleField, horizon: float, show: Show) -> Iterator[str]:
    """Whether semi-steady state sets in well before the horizon."""
    start = np.broadcast_to(field.wells.start, np.size(field.wells.at) // 2)
    if not (start < horizon).any():
        return
    wells, _ = padded_layout(Layout(field.wells.at, field.wells.rw, start=np.where(start < horizon, start, np.inf)))
    needed = float(settling_time(dataclasses.replace(field, wells=wells)))
    if needed > horizon / 2:
        yield (
            f"The rock is tight: pseudo-steady state takes {show(needed, 'time')} to set in, which is "
            f"{'beyond' if needed > horizon else 'most of'} the horizon of {show(horizon, 'time')}. "
            "The decline assumes it from the start, and so understates early rates. A grid's forecast does not."
        )


def about_spacing(field: RectangleField, found: Spacing, show: Show) -> Iterator[str]:
    """What a spacing study has to say beside its figures."""
    drilled = dataclasses.replace(field, wells=add_wells(field.wells, found.new))
    if found.best_count is None:
        yield f"No count pays: the NPV is negative for every number of wells tried, up to {int(found.count[-1]):,}."
    elif found.best_count == 0:
        yield "No new well pays: the NPV is greatest with the existing wells alone."
    if found.cut_short:
        sweep = found.limit_count != int(found.count[-1])
        yield f"The largest count evaluated still pays{' in a case of the sweep' * sweep}, so the limit may be higher."
    if found.crowded is not None:
        yield f"Counts with no room for their spacing, margin or skin are left out; the least is {found.crowded:,}."
    yield from about_layout(drilled.reservoir, drilled.wells)
    yield from about_horizon(drilled, float(found.horizon), show)
