"""Realizations of one field. Only their maps are kept: each reservoir is made when it is needed."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from wpjax.errors import InputError
from wpjax.physics.demand import Demand
from wpjax.physics.faults import Fault, seal
from wpjax.physics.field import Realization
from wpjax.physics.grid import Grid, Rock, discretise
from wpjax.physics.reservoir import Reservoir
from wpjax.physics.wells import Fluid, Wells
from wpjax.pytree import Numbers, pytree


@pytree
class Ensemble:
    """Equally likely realizations of a field. Its length is their number.

    Attributes:
        grid, rock: the grid's `active` and any of the rock's maps may have the shape (realizations, nx, ny, nz).
        fluid, wells, demand: as in a `Field`, and the same in every realization.
        faults: they seal in every realization.
    """

    grid: Grid
    rock: Rock
    fluid: Fluid
    wells: Wells
    demand: Demand
    faults: Sequence[Fault] = ()

    def __len__(self) -> int:
        counts = {name: len(maps) for name, maps in stacks(self).items()}
        if len(set(counts.values())) > 1 or 0 in counts.values():
            listed = ", ".join(f"{name} has {count}" for name, count in counts.items())
            raise InputError(
                f"the realizations do not match: {listed}", "Give each map as many, or no such axis.", subject="rock"
            )
        return max(counts.values(), default=1)

    def field(self, number: int) -> Realization:
        """The `Field` of one realization, from 0."""
        number = range(len(self))[number]
        return realize(self, {name: maps[number] for name, maps in stacks(self).items()})

    def active(self) -> NDArray[np.bool_]:
        """(realizations, nx, ny, nz), true in the cells that a well can open."""
        return np.stack([np.asarray(self.field(number).reservoir.kh) > 0 for number in range(len(self))])

    @property
    def reservoir(self) -> NoReturn:
        """There is none. This tells whoever gave an ensemble to a function of one field."""
        raise AttributeError("an Ensemble has no single reservoir. Use `each_realization(function, ensemble)`")


def stacks(ensemble: Ensemble) -> dict[str, Numbers]:
    """The arrays that have a first axis of realizations, by name."""
    maps = {"active": ensemble.grid.active, **vars(ensemble.rock)}
    found = {name: values for name, values in maps.items() if np.ndim(values) == 4}
    if (paths := ensemble.wells.connections) is not None and np.ndim(paths.index) == 3:
        found |= {"index": paths.index, "kh": paths.kh}
    return found


def with_maps(ensemble: Ensemble, maps: Mapping[str, Numbers]) -> Ensemble:
    """An ensemble with other values in place of its `stacks`."""

    def changed(part: Any) -> Any:
        return part and dataclasses.replace(part, **{name: maps[name] for name in vars(part) if name in maps})

    wells = dataclasses.replace(ensemble.wells, connections=changed(ensemble.wells.connections))
    return dataclasses.replace(ensemble, grid=changed(ensemble.grid), rock=changed(ensemble.rock), wells=wells)


def realize(ensemble: Ensemble, maps: Mapping[str, Numbers]) -> Realization:
    """The field with one row of each of the `stacks`."""
    one = with_maps(ensemble, maps)
    reservoir: Reservoir = discretise(one.grid, one.rock)
    return Realization(seal(reservoir, one.faults) if one.faults else reservoir, one.fluid, one.wells, one.demand)
