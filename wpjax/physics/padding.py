"""Wells and times padded to a few sizes, so that one more of them needs no compiling. This runs on the host.

A call that is being traced is left as it is, since its caller compiles it.
"""

import dataclasses
from typing import Any, TypeVar

import jax
import numpy as np
from numpy.typing import NDArray

from wpjax.physics.field import Field
from wpjax.physics.solver import trim
from wpjax.physics.wells import Completions, Wells
from wpjax.pytree import Numbers, is_traced

T = TypeVar("T")
_LAST_LAYER = 2**30


def on_host(*trees: Any) -> bool:
    """Whether a call with these arguments gives concrete results."""
    probe = jax.device_put(np.int32(0))  # under `jit`, even what comes of a constant is traced
    return not is_traced(probe, trees)


def room_for(count: int, least: int = 32) -> int:
    """The power of two to pad to."""
    return max(least, 1 << max(count - 1, 0).bit_length())


def site_room(count: int, shape: tuple[int, int, int]) -> int:
    """How many sites to pad to: the columns, halved as often as can be. Each new well takes a site away."""
    room = shape[0] * shape[1]
    while room > 64 and -(-room // 2) >= count:
        room = -(-room // 2)
    return room if room >= count else room_for(count)


def well_room(wells: Wells, count: int) -> int:
    """How many wells to pad to in a field that has these. If any is deviated, each costs a transient run a solve."""
    return room_for(count, 32 if wells.connections is None else 8)


def repeating(count: int, size: int) -> NDArray[np.intp]:
    """`size` indices that run up to the last of `count` and stay there; none if there is nothing to repeat."""
    return np.minimum(np.arange(size if count else 0), count - 1)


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
        if factor.ndim != 2 or place.shape != (count, factor.shape[1], 3):
            raise ValueError(f"the connections of {count} wells cannot have the shape {place.shape}")
        kh = np.broadcast_to(np.asarray(paths.kh, float), place.shape[:2])
        paths = Completions(place[index], np.broadcast_to(factor, kh.shape)[index], kh[index])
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


def with_padding(field: Field) -> Field:
    """The field with `padded` wells, and with the solver told which columns it may leave out."""
    return dataclasses.replace(field, reservoir=trim(field.reservoir), wells=padded(field.wells))


def without_wells(field: Field) -> Field:
    """The field for a kernel that is given the wells apart, and so need not be compiled for each number of them."""
    none: Any = None
    return dataclasses.replace(field, wells=none)


def trimmed(tree: T, *counts: int) -> T:
    """The start of each array, along its first axes. Slicing on the device would compile for each count."""
    start = tuple(map(slice, counts))
    cut: T = jax.device_put(jax.tree.map(lambda leaf: np.asarray(leaf)[start], tree))
    return cut
