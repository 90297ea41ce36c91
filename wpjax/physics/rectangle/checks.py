"""Say why a rectangle cannot be solved, naming the wells. This runs on the host, outside `jit`."""

from collections.abc import Sequence

import jax
import numpy as np
from jax import Array

from wpjax.errors import InputError
from wpjax.physics.checks import Show, check_demand, check_fluid, check_settings
from wpjax.physics.rectangle.field import Layout, Rectangle, RectangleField, clearances, is_sound, spread
from wpjax.physics.rectangle.influence import resistance
from wpjax.physics.rectangle.padding import padded_layout
from wpjax.pytree import kernel

MOST_WELLS = 1000
_MOST_ASPECT = 1e4


@kernel(brief=True)
def _layout_facts(rectangle: Rectangle, wells: Layout) -> tuple[Array, Array, Array, Array]:
    return is_sound(rectangle), *clearances(rectangle, wells), resistance(rectangle, wells)


def facts(rectangle: Rectangle, wells: Layout) -> tuple[Layout, bool, np.ndarray, np.ndarray, np.ndarray]:
    """The spread wells, whether the rectangle is sound, the wells' `clearances`, and F + D_s."""
    some, count = padded_layout(wells)
    placed = Layout(some.at, some.rw, skin=some.skin, start=some.start)
    sound, between, to_side, matrix = jax.device_get(_layout_facts(rectangle, placed))
    return spread(wells, np), sound, between[:count, :count], to_side[:count], matrix[:count, :count]


def _listed(names: Sequence[str], items: Sequence[int]) -> str:
    *others, last = [names[item] if names else str(item) for item in items[:6]] + ["others"] * (len(items) > 6)
    return f"wells {', '.join(others)} and {last}" if others else f"well {last}"


def check_layout(rectangle: Rectangle, wells: Layout, show: Show, names: Sequence[str] = ()) -> None:
    """Refuse wells that are outside, that touch, or whose skins make the system indefinite."""
    if (count := 0 if wells.at is None else np.size(wells.at) // 2) > MOST_WELLS:
        raise InputError(f"there are {count:,} wells", f"A rectangle takes at most {MOST_WELLS:,}.", subject="wells")
    wells, sound, between, to_side, matrix = facts(rectangle, wells)
    if not sound:
        raise InputError(
            "the rectangle needs sides, permeability and hydrocarbon pore volume above zero",
            "Check its size and its rock.",
            subject="reservoir",
        )
    sides = np.asarray(rectangle.size, float)
    if not 1 / _MOST_ASPECT <= sides[0] / sides[1] * np.sqrt(float(rectangle.anisotropy)) <= _MOST_ASPECT:
        cause = (
            f"the rectangle is over {_MOST_ASPECT:,.0f} times as long as it is wide, with its anisotropy allowed for"
        )
        raise InputError(cause, "Check its sides.", subject="reservoir")
    check_settings(wells, None, show)
    if (outside := ~(to_side >= wells.rw)).any():
        item = int(outside.argmax())
        x, y = (show(side, "length") for side in sides)
        raise InputError(
            f"it {'touches the boundary of' if to_side[item] >= 0 else 'lies outside'} the rectangle",
            f"x runs from 0 to {x} and y from 0 to {y}; keep a well at least its radius inside.",
            subject="at",
            item=item,
        )
    if (touching := between <= wells.rw[:, None] + wells.rw).any():
        item, other = map(int, np.argwhere(np.tril(touching))[0])
        raise InputError(
            f"it touches {_listed(names, [other])}: their centres are {show(between[item, other], 'length')} apart",
            f"Put them more than {show(wells.rw[item] + wells.rw[other], 'length')} apart.",
            subject="at",
            item=item,
        )
    _check_definite(wells, matrix, names)


def _check_definite(wells: Layout, matrix: np.ndarray, names: Sequence[str]) -> None:
    if (missing := ~np.isfinite(np.diag(matrix))).any():
        raise InputError("its skin is not a number", "Give one.", subject="skin", item=int(missing.argmax()))
    if (alone := np.diag(matrix) <= 0).any():
        item = int(alone.argmax())
        raise InputError(
            f"a skin of {wells.skin[item]:g} leaves it no resistance, which makes the system indefinite",
            f"Here the skin must be above {wells.skin[item] - matrix[item, item]:.4g}.",
            subject="skin",
            item=item,
        )
    values, vectors = np.linalg.eigh(matrix)
    if len(values) and values[0] <= 0:
        share = np.abs(vectors[:, 0])
        involved = np.sort(np.argsort(-share)[: max(2, int((share > 0.3 * share.max()).sum()))])
        raise InputError(
            f"the skins of {_listed(names, involved.tolist())} make the system indefinite: "
            "the radii that they amount to are too large for wells so close together",
            "Give less negative skins, or put the wells further apart.",
            subject="skin",
            item=int(involved[wells.skin[involved].argmin()]),
        )


def check_rectangle(field: RectangleField, show: Show, names: Sequence[str] = ()) -> None:
    """`check` for a rectangle."""
    if field.demand is not None:
        check_demand(field.demand)
    check_fluid(field.fluid, show)
    check_layout(field.reservoir, field.wells, show, names)
    if np.size(field.wells.at):
        check_settings(field.wells, field.fluid, show)
