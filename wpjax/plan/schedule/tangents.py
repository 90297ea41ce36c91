"""First derivatives of the embedded simulator's curves, at the reservoir that it was run for."""

import dataclasses

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from wpjax import units
from wpjax.errors import InputError
from wpjax.physics.geothermal.adjoint import Trail, follow
from wpjax.physics.geothermal.checks import checked_mesh, checked_wells
from wpjax.physics.geothermal.curves import Curves
from wpjax.physics.geothermal.model import Feedzones, Geothermal, given_maps, make_mesh
from wpjax.physics.geothermal.simulator import Runs, march
from wpjax.plan.schedule.simulation import ThermalState
from wpjax.pytree import Numbers, pytree, real

_MOST_STATES = 50_000_000
_FOR_EVER = 1e9 * units.yr  # one such step gives the natural state, and keeps what a closed body holds


@pytree
class Retraced:
    """The runs of a plan's sites, and last the one with no main well.

    Attributes:
        cells: (K,) the flat cell of every site.
        run: (K + 1,) which of these stands for each run of the curves. Of the others a plan uses only time zero.
        sample: the step of the trail that ends at each of the curves' times.
    """

    trail: Trail
    cells: Numbers
    run: Numbers
    sample: Numbers


def retrace(
    reservoir: Geothermal, feedzones: Feedzones, curves: Curves, state: ThermalState, site: Numbers, *, settled: bool
) -> Retraced:
    """Run again what `simulate_curves` ran for some sites, and keep every step. This runs on the host."""
    mesh, times, site = checked_mesh(reservoir), np.asarray(curves.time[0]), np.asarray(site, int)
    given: Numbers = np.stack([mesh.maps.pressure, mesh.maps.temperature])
    first, sites, runs = np.reshape([state.pressure, state.temperature], given.shape), len(curves.names), len(site) + 1
    if (size := len(times) * runs * given.shape[1]) > _MOST_STATES:
        cause = (
            f"a gradient through the simulator would keep {size:,} states of cells, and the limit is {_MOST_STATES:,}"
        )
        raise InputError(cause, "Use fewer cells, wells or `steps`, or name only the economics in `--wrt`.")
    idle = np.zeros((1, given.shape[1]))
    if settled and Runs(mesh, first[None], idle[0]).attempt(_FOR_EVER, idle, direct=True, tolerance=1e-4) != 1:
        cause = "the natural state is not steady, so there is no gradient through the simulator"
        raise InputError(cause, "Give `thermal` natural=false, or name only the economics in `--wrt`.")
    wells = checked_wells(mesh, first[0], feedzones)
    start = np.where(np.append(site, -1)[:, None] == np.arange(sites), 0.0, np.inf)
    later = march(mesh, first, *wells, start, times, lambda _: None, keep=True).runs.trail or []
    earlier = [
        (_FOR_EVER, np.tile(idle, (runs, 1)), np.tile(each, (runs, 1, 1))) for each in (given, first)[: 1 + settled]
    ]
    length, index, states = zip(*earlier, *later, strict=True)
    number, opened = np.arange(len(length)), np.array([each[:, wells[0]] > 0 for each in index])
    trail = Trail(np.array(states), np.array(length), opened, number > 0, number < len(earlier))
    ends = np.cumsum(np.where(trail.waiting, 0.0, trail.length))
    run = np.full(sites + 1, runs - 1)
    run[site] = np.arange(len(site))
    return Retraced(trail, wells[0], run, np.searchsorted(ends, times * (1 + 1e-11), "right") - 1)


def linearise(reservoir: Geothermal, feedzones: Feedzones, curves: Curves, runs: Retraced) -> Curves:
    """`curves` with their first derivatives, for `jax.grad` at the values that they were simulated for.

    Their own values do not follow the reservoir's, so this is of no use for a change of finite size.
    """
    mesh = make_mesh(reservoir, given_maps(reservoir, jnp), jnp)

    def own(values: Numbers) -> Array:
        array = real(values)
        return jnp.broadcast_to(array, mesh.shape).ravel()[runs.cells] if array.ndim == 3 else array

    def bhp(first: Array) -> Array:
        return first - own(feedzones.drawdown) if feedzones.bhp is None else 0 * first + own(feedzones.bhp)

    found = follow(mesh, runs.trail, runs.cells, own(feedzones.productivity), bhp)
    flow, enthalpy = (jnp.moveaxis((each - lax.stop_gradient(each))[runs.sample], 0, -1)[runs.run] for each in found)
    return dataclasses.replace(curves, flow=curves.flow + flow, enthalpy=curves.enthalpy + enthalpy)
