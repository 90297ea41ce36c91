"""Semi-steady state in a rectangle: the mean potential at which its wells just make the demand."""

import dataclasses
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax

from wpjax.physics.field import initial_in_place, initial_potential
from wpjax.physics.grid import Grid, locate
from wpjax.physics.padding import trimmed
from wpjax.physics.rectangle.field import Layout, Rectangle, RectangleField, present, reach, spread
from wpjax.physics.rectangle.influence import influence, stretch
from wpjax.physics.rectangle.interference import Inflow, inflow_of, rates
from wpjax.physics.rectangle.padding import padded_layout
from wpjax.physics.semisteady import SemiSteady, shape_factor, stabilisation_time
from wpjax.pytree import kernel, on_host, ratio, real

_PROBES = 61  # along each side, to find the point that is furthest from any well


def _lattice(x: Array, y: Array) -> Array:
    return jnp.stack(jnp.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)


def storage_of(field: RectangleField) -> Array:
    """The volume that yields fluid as the pressure falls (m³)."""
    return field.fluid.storage(field.reservoir.pore_volume, field.reservoir.saturation)


@kernel()
def settling_time(field: RectangleField, potential: Array | None = None) -> Array:
    """Coats's Eq. 2 for the point that is furthest from any well (s), by default at the initial pressure."""
    rectangle, wells = field.reservoir, spread(field.wells)
    mean = initial_potential(field.fluid) if potential is None else potential
    probes = _lattice(*(jnp.linspace(0.0, side, _PROBES) for side in rectangle.sides))
    squares = (((probes[:, None] - wells.at) * stretch(rectangle)) ** 2).sum(axis=2)
    furthest = jnp.where(present(wells), squares, jnp.inf).min(axis=1).max()
    _, viscosity_compressibility = jax.jvp(field.fluid.content, (mean,), (real(1.0),))
    volume = storage_of(field) * jnp.pi * furthest / rectangle.sides.prod()
    return stabilisation_time(viscosity_compressibility * volume, real(rectangle.kh))


@kernel(brief=True)
def _map_cells(rectangle: Rectangle, at: Array) -> Array:
    dx, dy = rectangle.sides / real(rectangle.cells)
    return locate(Grid((*rectangle.cells, 1), dx, dy), at)


def map_cells(rectangle: Rectangle, wells: Layout) -> Array:
    """The cells of a map, (wells, 2) from 0, that hold the wells."""
    if not on_host(rectangle, wells):
        return _map_cells(rectangle, spread(wells).at)
    wells, count = padded_layout(wells)
    return trimmed(_map_cells(rectangle, wells.at), count)


def _drawdown(inflow: Inflow, above: Array, is_open: Array, rate: Array) -> Array:
    """How far the mean potential must be above the lowest floor, which each well's is `above`, to make a rate."""
    Carry = tuple[Array, Array, Array, Array, Array]

    def excess(drawdown: Array) -> Array:
        return rates(inflow, drawdown - above, is_open).sum() / rate - 1

    def newton(function: Callable[[Array], Array], guess: Array) -> Array:
        def improve(carry: Carry) -> Carry:  # shut wells bend the rate up and turbulence down, so it keeps a bracket
            at, low, high, _, count = carry
            value, slope = jax.jvp(function, (at,), (real(1.0),))
            low, high, new = jnp.where(value <= 0, at, low), jnp.where(value >= 0, at, high), at - value / slope
            halved = jnp.where(high < jnp.inf, (low + high) / 2, 2 * at)
            return jnp.where((new >= low) & (new <= high) & (new > 0), new, halved), low, high, value, count + 1

        start = (guess, real(0.0), real(jnp.inf), real(1.0), jnp.array(0))
        return lax.while_loop(lambda c: (jnp.abs(c[3]) > 1e-10) & (c[4] < 100), improve, start)[0]

    guess = lax.stop_gradient(rate / (is_open / jnp.diag(inflow.resistance)).sum())
    return real(lax.custom_root(excess, guess, newton, lambda slope, change: change / slope(real(1.0))))


def _average(function: Callable[[Array], Array], mean: Array, potential: Array) -> Array:
    """The mean of a function over a map of potentials. Its straight part is taken at their true mean, so exactly."""
    return jnp.mean(function(potential) - jax.jvp(function, (mean,), (real(1.0),))[1] * (potential - mean))


@kernel()
def solve_rectangle(field: RectangleField) -> SemiSteady:
    """The semi-steady state at the demand of time zero, or with no demand, at the initial pressure."""
    rectangle, fluid, wells = field.reservoir, field.fluid, spread(field.wells)
    (inflow, valid), counts, initial = inflow_of(field), present(wells), initial_potential(fluid)
    inflow = dataclasses.replace(inflow, cap=jnp.full(counts.shape, jnp.inf))
    lowest = inflow.floor[jnp.where(counts, inflow.floor, jnp.inf).argmin()]
    above, demand = inflow.floor - lowest, None if field.demand is None else field.demand.at(0.0)
    drawdown = initial - lowest if demand is None else _drawdown(inflow, above, counts, demand)
    rate, mean, scale = rates(inflow, drawdown - above, counts), lowest + drawdown, 2 * jnp.pi * real(rectangle.kh)
    ok = valid & jnp.isfinite(rate).all() & (demand is None or jnp.abs(rate.sum() - demand) <= 1e-8 * demand)

    centres = _lattice(*((jnp.arange(n) + 0.5) / n for n in rectangle.cells)) * rectangle.sides
    sources = Layout(jnp.where(counts[:, None], wells.at, rectangle.sides / 2), reach(wells))
    potential = jnp.maximum(mean - influence(rectangle, sources, centres) @ rate / scale, lowest)
    gone = storage_of(field) * (fluid.content(initial) - _average(fluid.content, mean, potential))
    shape, spoil, (i, j) = (*rectangle.cells, 1), jnp.where(ok, 1.0, jnp.nan), map_cells(rectangle, wells).T
    each = spoil * ratio(rate, scale * (drawdown - above))
    return SemiSteady(
        in_place=spoil * (initial_in_place(rectangle, fluid) - gone),
        mean_pressure=spoil * _average(fluid.pressure, mean, potential),
        undrained=spoil * 0.0,
        pressure=spoil * fluid.pressure(potential).reshape(shape),
        rate=spoil * rate,
        production=spoil * jnp.zeros(shape).at[i, j, 0].add(rate),
        productivity=each,
        stabilisation_time=spoil * settling_time(field, mean),
        drained=jnp.ones(shape, bool),
        compartments=jnp.array(1),
        ok=ok,
        shape_factor=shape_factor(rectangle.sides.prod(), wells, rate, each) if len(rate) == 1 else None,
    )
