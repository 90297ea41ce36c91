"""Wells and times padded to a few sizes, so that one more of them needs no compiling. This runs on the host.

A call that is being traced is left as it is, since its caller compiles it.
"""

import dataclasses
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import numpy as np
from numpy.typing import NDArray

from wpjax.physics.field import Field
from wpjax.physics.solver import trim
from wpjax.physics.wells import Completions, Wells
from wpjax.pytree import Numbers
from wpjax.rooms import repeating, room_for

T = TypeVar("T")
_LAST_LAYER = 2**30


@dataclasses.dataclass(frozen=True)
class Padded:
    """A call of a function of a field, as `trim(function(field, *arguments))` once the field has these `wells`.

    `function` can be traced. To cut a stack of its results, `trim` also takes a None for each axis of the stack.
    """

    function: Callable[..., Any]
    wells: Wells
    arguments: tuple[Any, ...]
    trim: Callable[..., Any]


PADDINGS: dict[tuple[Callable[..., Any], int], Callable[..., Padded]] = {}
"""What pads a call of a function of a field. It takes the function's arguments, but the wells in place of the field.

The key is the function, and how many of the arguments are stacks with a first axis of realizations.
"""


def site_room(count: int, shape: tuple[int, int, int]) -> int:
    """How many sites to pad to: the columns, halved as often as can be. Each new well takes a site away."""
    room = shape[0] * shape[1]
    while room > 64 and -(-room // 2) >= count:
        room = -(-room // 2)
    return room if room >= count else room_for(count)


def well_room(wells: Wells, count: int) -> int:
    """How many wells to pad to in a field that has these. If any is deviated, each costs a transient run a solve."""
    return room_for(count, 32 if wells.connections is None else 8)


def count_of(wells: Wells) -> int:
    """How many wells there are."""
    return np.size(wells.cell) // 2


def rows(wells: Wells, index: NDArray[np.intp]) -> Wells:
    """Some of the wells. However their properties were given, each becomes an array of one type."""
    cell = np.asarray(wells.cell)
    if cell.size and (cell.shape[-1] != 2 or cell.ndim > 2 or cell.dtype.kind not in "iu"):
        raise ValueError(f"cell must hold whole numbers in the shape (wells, 2), not {cell.dtype} in {cell.shape}")
    count, paths = cell.size // 2, wells.connections

    def each(values: Numbers) -> Any:
        if (array := np.asarray(values, float)).shape not in ((), (1,), (count,)):
            raise ValueError(f"a property of {count} wells cannot have the shape {array.shape}")
        return np.broadcast_to(array, count)[index]

    if paths is not None:
        place, factor = np.asarray(paths.cell), np.asarray(paths.index, float)
        if factor.ndim not in (2, 3) or place.shape != (count, factor.shape[-1], 3):
            raise ValueError(f"the connections of {count} wells cannot have the shape {place.shape}")
        shape = (*factor.shape[:-2], *place.shape[:2])  # an ensemble's have a first axis of realizations
        factor, kh = (np.broadcast_to(part, shape)[..., index, :] for part in (factor, np.asarray(paths.kh, float)))
        paths = Completions(place[index], factor, kh)
    layers = np.reshape((0, _LAST_LAYER) if wells.layers is None else wells.layers, (-1, 2))
    return Wells(
        cell=cell.reshape(-1, 2).astype(np.int32)[index],
        rw=each(wells.rw),
        bhp=each(wells.bhp),
        skin=each(wells.skin),
        coats=each(wells.coats),
        layers=np.stack([each(layers[:, 0]), each(layers[:, 1])], axis=1),
        turbulence=None if wells.turbulence is None else each(wells.turbulence),
        back_pressure=wells.back_pressure and (each(wells.back_pressure[0]), each(wells.back_pressure[1])),
        start=each(wells.start),
        max_rate=each(np.inf if wells.max_rate is None else wells.max_rate),
        connections=paths,
    )


def padded(wells: Wells, size: int | None = None) -> Wells:
    """With copies of the last well that never start. Semi-steady state ignores starts, so there they must be closed."""
    count = count_of(wells)
    some = rows(wells, repeating(count, size or well_room(wells, count)))
    return dataclasses.replace(some, start=np.where(np.arange(len(some.start)) < count, some.start, np.inf))


def with_padding(field: Field, wells: Wells | None = None) -> Field:
    """The field with `padded` wells, or with these; and with the solver told which columns it may leave out."""
    return dataclasses.replace(field, reservoir=trim(field.reservoir), wells=wells or padded(field.wells))


def without_wells(field: Field) -> Field:
    """The field for a kernel that is given the wells apart, and so need not be compiled for each number of them."""
    none: Any = None
    return dataclasses.replace(field, wells=none)


def trimmed(tree: T, *counts: int | None) -> T:
    """The start of each array along its first axes, or for None all. Slicing on the device would compile."""
    start = tuple(map(slice, counts))
    cut: T = jax.device_put(jax.tree.map(lambda leaf: np.asarray(leaf)[start], tree))
    return cut


def with_trimmed(result: Any, names: str, *counts: int | None) -> Any:
    """A dataclass with the attributes of these names `trimmed`."""
    return dataclasses.replace(result, **trimmed({name: getattr(result, name) for name in names.split()}, *counts))
