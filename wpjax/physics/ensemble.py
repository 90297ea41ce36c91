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
from wpjax.physics.solver import dissects, trim
from wpjax.physics.wells import Fluid, Wells
from wpjax.pytree import Numbers, is_traced, pytree, static


@pytree
class Ensemble:
    """Equally likely realizations of a field. Its length is their number.

    Attributes:
        grid, rock: the grid's `active` and any of the rock's maps may have the shape (realizations, nx, ny, nz).
        fluid, wells, demand: as in a `Field`, and the same in every realization.
        faults: they seal in every realization.
        footprint: for the solver's own use; leave it None.
    """

    grid: Grid
    rock: Rock
    fluid: Fluid
    wells: Wells
    demand: Demand
    faults: Sequence[Fault] = ()
    footprint: bytes | None = static(default=None)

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
    reservoir = dataclasses.replace(discretise(one.grid, one.rock), footprint=one.footprint or None)
    return Realization(seal(reservoir, one.faults) if one.faults else reservoir, one.fluid, one.wells, one.demand)


def with_footprint(ensemble: Ensemble) -> Ensemble:
    """With one footprint for all realizations, so that they share their compiled code. It is empty if none pays."""
    if ensemble.footprint is not None or not dissects(shape := ensemble.grid.shape):
        return ensemble
    known = [part for part in (ensemble.grid.active, ensemble.rock.phi) if not is_traced(part)]
    filled = np.ones(shape, bool)
    for part in (np.asarray(part) != 0 for part in known):
        filled &= part.any(axis=0) if part.ndim == 4 else part[:, :, None] if part.ndim == 2 else part
    outline: Any = dict.fromkeys(("saturation", "pairs", "transmissibility", "radius", "area", "centre"))
    outline |= dict.fromkeys(("pore_volume", "kh"), filled)
    return dataclasses.replace(ensemble, footprint=trim(Reservoir(**outline)).footprint or b"")


def alone(ensemble: Ensemble, number: int) -> Ensemble:
    """An ensemble of just one of the realizations."""
    return with_maps(ensemble, {name: maps[number : number + 1] for name, maps in stacks(ensemble).items()})
