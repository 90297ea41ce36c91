"""The embedded geothermal simulator: a natural state, the K runs, and one plan simulated directly.

These choose their own steps on the host, so they are not for use under `jit` or `grad`.
"""

import functools
from collections.abc import Callable

import numpy as np

from wpjax.errors import InputError
from wpjax.physics.geothermal import water
from wpjax.physics.geothermal.checks import Values, check_outlets, checked_mesh, checked_wells, place
from wpjax.physics.geothermal.curves import MOST_SITES, Curves
from wpjax.physics.geothermal.model import Feedzones, Geothermal, Mesh
from wpjax.physics.geothermal.simulator import Runs, march, settle, step_times
from wpjax.plan.economics import Economics, discount_rate
from wpjax.plan.schedule.rules import check_economics
from wpjax.plan.schedule.valuing import net_value, padded_plan, site_indices
from wpjax.pytree import Numbers, kernel, pytree, static

MOST_STEPS = 1000
_CELLS_AT_ONCE = 500_000
_net_value = kernel()(net_value)


@pytree
class ThermalState:
    """Maps of pressure (Pa) and temperature (K), and sentences on what is doubtful in them."""

    pressure: Numbers
    temperature: Numbers
    cautions: tuple[str, ...] = static(default=())


@pytree
class Simulation:
    """A plan, simulated directly.

    Attributes:
        time: (times,) from zero; each start is one of them (s).
        flow, enthalpy: (wells, times) in kg/s and J/kg. A well's flow is zero before its start, and jumps there.
        npv, well_npv: as in a `Schedule`.
        balance_error: the worse of the gaps in the books of mass and of energy, as a fraction of what came and went.
        end: the reservoir at the horizon. Its cautions cover the whole run.
    """

    time: Numbers
    flow: Numbers
    enthalpy: Numbers
    npv: Numbers
    well_npv: Numbers
    balance_error: Numbers
    end: ThermalState


def _beyond_liquid(margin: Numbers, state: Values, shape: tuple[int, int, int], when: str) -> tuple[str, ...]:
    boils, found = np.asarray(margin) < 0, []
    if boils.any():
        found.append(
            f"The water would boil {when} in {boils.sum():,} of the cells, most in {place(-margin, shape)}. "
            "Steam is not modelled, so flows and enthalpies there are wrong."
        )
    beyond = ((state[:, 0] > water.HIGHEST) | (state[:, 1] > water.HOTTEST + 0.1)).any(axis=0)
    if beyond.any():
        found.append(
            f"The water passes 350 degC or 1000 bar {when} in cell {place(beyond, shape)}: it is extrapolated."
        )
    return tuple(found)


def _start(mesh: Mesh, state: ThermalState | None) -> Values:
    maps = (mesh.maps.pressure, mesh.maps.temperature) if state is None else (state.pressure, state.temperature)
    if state is not None and not all(np.shape(each) == mesh.shape and np.isfinite(each).all() for each in maps):
        raise InputError("the state is not two whole maps of this grid", "Pass what natural_state gives.")
    return np.stack([np.ravel(each) for each in maps]).astype(float)


def natural_state(
    reservoir: Geothermal, *, settled: bool = True, progress: Callable[[float], None] | None = None
) -> ThermalState:
    """The steady state that the given fields settle to with no well; or, if not `settled`, those fields themselves."""
    mesh, steady = checked_mesh(reservoir), True
    state = _start(mesh, None)
    if settled:
        check_outlets(mesh)
        state, steady = settle(mesh, state, progress or (lambda _: None))
    margin = np.where(np.asarray(mesh.free)[0], state[0] - water.saturation_pressure(state[1]), np.inf)
    cautions = _beyond_liquid(margin, state[None], mesh.shape, "before any well opens")
    if not steady:
        cautions += (
            "No steady natural state was found: the convection keeps changing. The wells start from its last.",
        )
    return ThermalState(state[0].reshape(mesh.shape), state[1].reshape(mesh.shape), cautions)


def feedzone_cells(
    reservoir: Geothermal,
    *,
    where: Numbers = True,
    among: Numbers = None,
    every: int | tuple[int, int] = 1,
    layers: tuple[int, int] | None = None,
) -> Numbers:
    """The cells with water that are neither held fixed nor reinjected into, as (sites, 3) from 0, i running fastest.

    Each cell of the map `where` is a site of its own. The other arguments are those of `free_cells`.
    """
    mesh, condition = checked_mesh(reservoir), np.asarray(where, bool)
    inner = (np.asarray(mesh.free)[0] & (np.asarray(mesh.maps.reinjection) == 0)).reshape(mesh.shape)
    cells = np.argwhere((inner & (condition[:, :, None] if condition.ndim == 2 else condition)).T)[:, ::-1]
    (first, last), row = layers or (0, mesh.shape[2]), (mesh.shape[1], 1)
    kept = (cells[:, :2] % np.asarray(every) == 0).all(axis=1) & (cells[:, 2] >= first) & (cells[:, 2] <= last)
    if among is not None:
        kept &= np.isin(cells[:, :2] @ row, np.asarray(among, int).reshape(-1, 2) @ row)
    return cells[kept].astype(np.int32)


def site_names(cells: Numbers) -> tuple[str, ...]:
    """The names of candidate feedzones, of which there must be some, and not too many."""
    if not 0 < (sites := np.size(cells) // 3) <= MOST_SITES:
        remedy = f"Choose cut-offs that leave 1 to {MOST_SITES} cells."
        raise InputError(f"there are {sites:,} candidate feedzones", remedy, subject="cell")
    return tuple("F{}_{}_{}".format(*cell) for cell in np.asarray(cells).reshape(-1, 3) + 1)


def _check_steps(horizon: float, steps: int) -> None:
    if not (0 < horizon < np.inf and 1 <= steps <= MOST_STEPS):
        raise InputError("the horizon or the steps are out of range", f"Give a time, and 1 to {MOST_STEPS:,} steps.")


def simulate_curves(
    reservoir: Geothermal,
    feedzones: Feedzones,
    horizon: float,
    *,
    state: ThermalState | None = None,
    steps: int = 50,
    progress: Callable[[float], None] | None = None,
) -> Curves:
    """The K main-and-observer runs, and one with no main well, as one batch. Observers take nothing at all.

    Args:
        feedzones: the K candidates. The one in cell (3, 4, 5), counting from 1, is named `F3_4_5`.
        horizon: how long each run lasts (s).
        state: where they start; by default the reservoir's given fields.
        steps: no step is longer than horizon / steps. Shorter ones follow a well's start.
        progress: called with the fraction done.
    """
    mesh, names = checked_mesh(reservoir), site_names(feedzones.cell)
    _check_steps(horizon, steps)
    first, sites = _start(mesh, state), len(names)
    wells, times = checked_wells(mesh, first[0], feedzones), step_times(np.zeros(1), horizon, steps)
    batches = -(-(sites + 1) // max(_CELLS_AT_ONCE // first.shape[1], 1))
    size = -(-(sites + 1) // batches)
    starts = np.where(np.eye(batches * size, sites), 0.0, np.inf).reshape(batches, size, sites)

    def tell(batch: int, done: float) -> None:
        if progress:
            progress((batch + done) / batches)

    flows, enthalpies, margins, extremes = [], [], [], []
    for number, start in enumerate(starts):
        run = march(mesh, first, *wells, start, times, functools.partial(tell, number))
        flows += list(run.flow)
        enthalpies += list(run.enthalpy)
        margins.append(run.runs.margin)
        extremes.append(run.runs.state.max(axis=0))
    cautions = _beyond_liquid(np.min(margins, axis=0), np.array(extremes), mesh.shape, "with one well open")
    flow, enthalpy = np.array(flows[: sites + 1]), np.array(enthalpies[: sites + 1])
    return Curves(names, np.tile(times, (sites + 1, 1)), flow, enthalpy, cautions)


def _ending(runs: Runs, when: str) -> ThermalState:
    shape = runs.mesh.shape
    pressure, temperature = runs.state[0].reshape(2, *shape)
    return ThermalState(pressure, temperature, _beyond_liquid(runs.margin, runs.state, shape, when))


def simulate_schedule(
    reservoir: Geothermal,
    feedzones: Feedzones,
    economics: Economics,
    site: Numbers,
    start: Numbers = 0.0,
    *,
    state: ThermalState | None = None,
    steps: int = 50,
    progress: Callable[[float], None] | None = None,
) -> Simulation:
    """Simulate a plan directly. The arguments are those of `simulate_curves` and `value_schedule`."""
    mesh, sites = checked_mesh(reservoir), np.size(feedzones.cell) // 3
    site = np.asarray(site_indices(site_names(feedzones.cell) if np.size(site) else (), site), int).ravel()
    first, start = _start(mesh, state), np.zeros(len(site)) + np.asarray(start)
    check_economics(economics, sites, start, "start")
    _check_steps(horizon := float(economics.horizon), steps)
    if len(set(site)) < len(site) or ((site < 0) | (site >= sites)).any():
        raise InputError("a site is listed twice, or is no feedzone", f"Give indices below {sites}.", subject="site")
    cells, index, bhp = checked_wells(mesh, first[0], feedzones)
    times = step_times(start, horizon, steps)
    run = march(mesh, first, cells[site], index[site], bhp[site], start[None], times, progress or (lambda _: None))
    opened = times >= start[:, None]
    heat = run.flow[0] * run.enthalpy[0] * np.exp(-float(discount_rate(economics)) * times)
    discounted = (opened[:, :-1] * np.diff(times) * (heat[:, 1:] + heat[:, :-1]) / 2).sum(axis=1)
    padded = padded_plan(site, start, economics)
    values = np.asarray(_net_value(economics, np.resize(discounted, len(padded[0])), *padded))[: len(site)]
    end = _ending(run.runs, "under the plan")
    return Simulation(times, opened * run.flow[0], run.enthalpy[0], values.sum(), values, run.runs.balance_error(), end)
