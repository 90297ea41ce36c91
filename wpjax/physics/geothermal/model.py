"""A liquid geothermal reservoir: its rock, heat and boundaries, and the mesh that they make."""

import dataclasses
import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from wpjax.physics.geothermal import water
from wpjax.physics.grid import Grid, Rock, as_map, discretise
from wpjax.pytree import Numbers, kernel, on_host, pytree, static

GRAVITY = 9.80665
_ROUNDS = 8


@pytree
class Geothermal:
    """Hot water in rock. Each of its attributes from `temperature` on is a number or a map, but the last.

    The sides are closed unless opened here. A cell with no permeability or no pores has heat, but no water.

    Attributes:
        temperature: the given field: where a run starts, and what `fixed` and `recharge` hold (K).
        pressure: likewise; by default hydrostatic, from `top_pressure` at the top of the grid (Pa).
        conductivity: of the wet rock (W/m/K).
        heat_capacity: of a cubic metre of the grains (J/m³/K).
        compressibility: of the pores (1/Pa).
        fixed: true in cells that keep their given pressure and temperature.
        recharge: the productivity index between a cell and an aquifer at its given pressure and temperature (m³).
        upflow, upflow_temperature: water that enters a cell at a constant rate (kg/s, K).
        heat: what enters a cell without water (W).
        reinjection, reinjection_temperature: the fraction of all wells' flow that is put back into a cell, and how hot.
        transmissibility: in place of that which `discretise` gives, as for faults that seal (m³).
    """

    grid: Grid
    rock: Rock
    temperature: Numbers
    pressure: Numbers = None
    top_pressure: Numbers = 101325.0
    conductivity: Numbers = 2.5
    heat_capacity: Numbers = 2.5e6
    compressibility: Numbers = 0.0
    fixed: Numbers = False
    recharge: Numbers = 0.0
    upflow: Numbers = 0.0
    upflow_temperature: Numbers = 293.15
    heat: Numbers = 0.0
    reinjection: Numbers = 0.0
    reinjection_temperature: Numbers = 293.15
    transmissibility: Numbers = None


@pytree
class Feedzones:
    """Wells on deliverability: each takes productivity × density / viscosity × (p − bhp) from one cell, or nothing.

    Attributes:
        cell: (wells, 3) indices (i, j, layer), from 0.
        productivity: the productivity index (m³): one value, one for each well, or a full map. So are the next two.
        bhp: the flowing pressure at the cell's centre (Pa).
        drawdown: instead of `bhp`, how far it lies below the cell's pressure at time zero (Pa).
    """

    cell: Numbers
    productivity: Numbers
    bhp: Numbers = None
    drawdown: Numbers = None


@pytree
class Mesh:
    """A `Geothermal` as the solver sees it. Maps are flat, and each cell has six sides.

    Attributes:
        maps: the reservoir's own, flat, without its grid and rock.
        pairs, sides: (connections, 2) the cells that each face joins, and which side of each it is.
        neighbour: (6, cells) the cell beyond each side; the cell itself where there is none.
        transmissibility, conductance, fall: (6, cells) in m³ and W/K, and gravity × the step down (m²/s²).
        rock_heat: the heat capacity of a cell's grains (J/K).
        present: (2, cells) true where a cell has a pressure, and a temperature.
        mobility, enthalpy: of the aquifer's water: density / viscosity, and J/kg.
        upflow_enthalpy, reinjection_enthalpy: at the given pressure (J/kg).
    """

    shape: tuple[int, int, int] = static()
    maps: Geothermal
    pairs: Array
    sides: Array
    neighbour: Array
    transmissibility: Array
    conductance: Array
    fall: Array
    pore_volume: Array
    rock_heat: Array
    present: Array
    mobility: Array
    enthalpy: Array
    upflow_enthalpy: Array
    reinjection_enthalpy: Array

    @property
    def free(self) -> Array:
        """(2, cells) true where the pressure, and the temperature, are unknowns."""
        arrays: Any = np if on_host(self.present, self.maps.fixed) else jnp
        free: Array = arrays.asarray(self.present) & (arrays.asarray(self.maps.fixed) == 0)
        return free


MAPS = tuple(field.name for field in dataclasses.fields(Geothermal))[2:-1]


def _depths(reservoir: Geothermal, arrays: Any) -> Numbers:
    """A map of the depth of each cell's centre below the top of the grid (m)."""
    h = arrays.asarray(reservoir.rock.h, float)
    h = arrays.broadcast_to(h[:, :, None] if h.ndim == 2 else h, reservoir.grid.shape)
    h = arrays.where(h > 0, h, 0.0)
    return arrays.cumsum(h, axis=2) - h / 2


def _hydrostatic(top: Numbers, temperature: Numbers, depth: Numbers, arrays: Any) -> Numbers:
    """The pressure at which nothing flows between the layers."""
    boiling, steps = water.saturation_pressure(temperature), arrays.diff(depth, prepend=0.0)

    def improve(turn: int, pressure: Numbers) -> Numbers:
        density, _ = water.density_and_enthalpy(arrays.maximum(pressure, boiling), temperature)
        mean = (density + arrays.concatenate([density[:, :, :1], density[:, :, :-1]], axis=2)) / 2
        return top + GRAVITY * arrays.cumsum(mean * steps, axis=2)

    if arrays is jnp:
        return jax.lax.fori_loop(0, _ROUNDS, improve, top + 0 * depth)
    return functools.reduce(lambda pressure, turn: improve(turn, pressure), range(_ROUNDS), top + 0 * depth)


def given_maps(reservoir: Geothermal, arrays: Any = np) -> dict[str, Numbers]:
    """Every attribute in `MAPS` as a full map, with harmless values in cells that the grid leaves out.

    `arrays` is NumPy, or for traced values `jax.numpy`.
    """
    shape = reservoir.grid.shape

    def full(values: Numbers, name: str) -> Numbers:
        array = arrays.asarray(values, float)
        jax.eval_shape(lambda: as_map(array, shape, name))
        return arrays.broadcast_to(array[:, :, None] if array.ndim == 2 else array, shape)

    active, maps = full(reservoir.grid.active, "active") != 0, {}
    for name in MAPS:
        if (values := getattr(reservoir, name)) is not None:
            harmless = 293.15 if "temperature" in name else 101325.0 if "pressure" in name else 0.0
            maps[name] = arrays.where(active | (name == "top_pressure"), full(values, name), harmless)
    if "pressure" not in maps:
        with np.errstate(all="ignore"):
            depth = _depths(reservoir, arrays)
            maps["pressure"] = _hydrostatic(maps["top_pressure"], maps["temperature"], depth, arrays)
    return maps


@kernel()
def _mesh(grid: Grid, rock: Rock, maps: Geothermal, depth: Numbers, outside: tuple[Numbers, ...]) -> Mesh:
    wet = discretise(grid, rock)
    if maps.transmissibility is not None:
        wet = dataclasses.replace(wet, transmissibility=(wet.transmissibility > 0) * maps.transmissibility)
    volume = discretise(grid, Rock(k=1.0, phi=1.0, h=rock.h)).pore_volume.ravel()
    solid = discretise(grid, Rock(k=maps.conductivity.reshape(grid.shape), phi=1.0, h=rock.h))
    pores, pairs = wet.pore_volume.ravel(), wet.pairs
    sides = jnp.diff(jnp.stack(jnp.unravel_index(pairs, grid.shape))).argmax(axis=0) + jnp.array([0, 3])
    neighbour = jnp.tile(jnp.arange(len(pores), dtype=jnp.int32), (6, 1)).at[sides, pairs].set(pairs[:, ::-1])
    transmissibility, conductance = (
        jnp.zeros(neighbour.shape).at[sides, pairs].set(each.transmissibility[:, None]) for each in (wet, solid)
    )
    faces = (neighbour, transmissibility, conductance, GRAVITY * (depth.ravel()[neighbour] - depth.ravel()))
    grains, present = (volume - pores) * maps.heat_capacity, jnp.stack([pores > 0, volume > 0])
    return Mesh(grid.shape, maps, pairs, sides, *faces, pores, grains, present, *outside)


def make_mesh(reservoir: Geothermal, maps: dict[str, Numbers], arrays: Any = np) -> Mesh:
    """The mesh of a reservoir with these `given_maps`."""
    flat = {name: values.ravel() for name, values in maps.items()}
    with np.errstate(all="ignore"):
        temperatures = arrays.stack([flat[f"{kind}temperature"] for kind in ("", "upflow_", "reinjection_")])
        (density, _, _), (enthalpy, *entering) = water.density_and_enthalpy(flat["pressure"], temperatures)
        mobility = density / water.viscosity(density, flat["temperature"])
    sources = zip(entering, ("upflow", "reinjection"), strict=True)
    outside = (mobility, enthalpy, *(arrays.where(flat[name] > 0, each, 0.0) for each, name in sources))
    bare: Numbers = None
    own = Geothermal(bare, bare, **flat, transmissibility=reservoir.transmissibility)
    mesh = _mesh(reservoir.grid, reservoir.rock, own, _depths(reservoir, arrays), outside)
    return dataclasses.replace(mesh, maps=dataclasses.replace(mesh.maps, transmissibility=None))
