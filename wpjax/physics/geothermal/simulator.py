"""Stepping a geothermal reservoir through time. The kernels are JAX's; the choice of steps runs on the host."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import jax
import numpy as np
from numpy.typing import NDArray

from wpjax import units
from wpjax.errors import InputError
from wpjax.physics.geothermal import water
from wpjax.physics.geothermal.heatflow import Local, Step, factor, localise, misfit, newton
from wpjax.physics.geothermal.model import Mesh
from wpjax.physics.planes import Factor
from wpjax.pytree import Numbers

Values = NDArray[np.float64]
Progress = Callable[[float], None]
_TOLERANCE = 1e-6
_RAMP = np.repeat(0.5 ** np.arange(8, 0, -1), 2)
_AGE = 1e7 * units.yr


class Runs:
    """A batch of runs on one mesh, with their books of mass and energy.

    Attributes:
        state: (runs, 2, cells) pressure and temperature.
        margin: (cells,) the least by which the pressure has exceeded that of boiling, in any run.
        trail: if it is a list, `advance` adds each step's length, its wells' indices and the state after it.
    """

    def __init__(self, mesh: Mesh, state: Values, bhp: Values) -> None:
        self.mesh, self.state, self.bhp, self.local = mesh, state, bhp, localise(mesh, state)
        self.free, self.trend = np.asarray(mesh.free), np.zeros_like(state)
        self.first, self.books = self._held(), np.zeros((2, len(state), 2))
        self.margin = np.full(len(bhp), np.inf)
        self.factored: tuple[float, tuple[Factor, Factor]] | None = None
        self.trail: list[tuple[float, Values, Values]] | None = None
        self._watch()

    def _held(self) -> Values:
        return np.asarray((np.stack([self.local[0].mass, self.local[0].energy], axis=1) * self.free).sum(axis=2))

    def _watch(self) -> None:
        margin = self.state[:, 0] - water.saturation_pressure(self.state[:, 1])
        self.margin = np.minimum(self.margin, np.where(self.free[0], margin.min(axis=0), np.inf))

    def balance_error(self) -> float:
        """The largest gap between what a run has gained and what has entered it, over all that came and went."""
        net, gross = self.books
        return float((np.abs(self._held() - self.first - net) / (gross + 1e-6 * np.abs(self.first) + 1)).max())

    def _factors(self, local: Local, step: Step, direct: bool) -> tuple[Factor, Factor]:
        if self.factored is None or not 0.6 < step.length / self.factored[0] < 1.7:
            # The last run of a batch stands for all.
            local, step = jax.tree.map(
                lambda part: np.asarray(part)[-1:] if np.ndim(part) == 2 else part, (local, step)
            )
            both = [factor(self.mesh, local, step, hot) for hot in (np.False_, np.True_)[: 1 + direct]]
            self.factored = float(step.length), (both[0], both[-1])
        return self.factored[1]

    def attempt(self, length: float, index: Values, *, direct: bool = False, tolerance: float = _TOLERANCE) -> int:
        """Take one step. Returns how many iterations that took, or 0 if it failed and nothing has changed."""
        step = Step(self.local[0].mass, self.local[0].energy, np.asarray(length), index, self.bhp)
        state: Numbers = self.state + length * self.trend
        for iteration in range(1, 9 if direct else 16):
            local = localise(self.mesh, state)
            residual, errors, flows = misfit(self.mesh, local, step)
            if not np.isfinite(error := np.asarray(errors).max()):
                break
            if error <= tolerance:
                self.trend = (np.asarray(state) - self.state) / length
                self.state, self.local, self.books = np.asarray(state), local, self.books + length * np.asarray(flows)
                return iteration
            if iteration % 4 == 0 or (direct and iteration == 1):
                self.factored = None
            state = newton(self.mesh, local, step, residual, self._factors(local, step, direct), np.bool_(direct))
        self.trend, self.factored = 0 * self.trend, None
        return 0

    def advance(self, length: float, index: Values, cuts: int = 0) -> None:
        """Move on by `length`, in shorter steps if need be."""
        if self.attempt(length, index):
            if self.trail is not None:
                self.trail.append((length, index, self.state))
            return self._watch()
        if cuts == 6:
            raise self.failure()
        for _ in range(2):
            self.advance(length / 2, index, cuts + 1)
        return None

    def failure(self) -> InputError:
        """Why no step converges."""
        pressure, temperature = self.state[:, 0][:, self.free[0]], self.state[:, 1][:, self.free[1]]
        return InputError(
            f"the simulation does not converge, with temperatures up to {temperature.max(initial=0) - 273.15:.0f} degC "
            f"and pressures from {pressure.min(initial=np.inf) / 1e5:.4g} to {pressure.max(initial=0) / 1e5:.4g} bar",
            "The water must stay liquid, below 350 degC and 1000 bar. Check the rates, heat and permeabilities.",
        )


def settle(mesh: Mesh, state: Values, progress: Progress) -> tuple[Values, bool]:
    """March (2, cells) with ever longer steps until nothing changes. Says too whether it got there."""
    none = np.zeros((1, state.shape[1]))
    runs, length = Runs(mesh, state[None], none[0]), 10 * units.yr
    for turn in range(150):
        before, last, runs.trend = runs.state, length >= _AGE, 0 * runs.trend
        iterations = runs.attempt(length, none, direct=True, tolerance=1e-8 if last else 1e-3)
        hottest, highest = runs.state[0, 1].max(), runs.state[0, 0].max()
        if length < units.day or hottest > water.HOTTEST + 5 or highest > 1.1 * water.HIGHEST:
            raise runs.failure()
        if iterations and last and np.abs(runs.state - before)[0, 1].max() < 1e-3:
            return runs.state[0], True
        length = min(
            length * (0.3 if not iterations else 4 if iterations <= 4 else 2 if iterations <= 6 else 1), 100 * _AGE
        )
        progress(1 - 0.9**turn)
    return runs.state[0], False


def step_times(starts: Values, horizon: float, steps: int) -> Values:
    """The ends of the steps, from zero: at most horizon / steps long, and doubling from 1/256 of that after a start."""
    times, longest = [np.zeros(1)], horizon / steps
    for begin, end in itertools.pairwise(np.unique([0.0, *starts, horizon])):
        ramp = begin + longest * np.cumsum(np.append(0, _RAMP if begin in starts else []))
        ramp = ramp[ramp < end - 0.5 * np.diff(ramp, prepend=begin)]
        times += [ramp[1:], np.linspace(ramp[-1], end, int(np.ceil((end - ramp[-1]) / longest * (1 - 1e-9))) + 1)[1:]]
    return np.concatenate(times)


@dataclass(frozen=True)
class History:
    """What each well could produce at each time, (runs, wells, times), open or not; and the runs at their end."""

    flow: Values
    enthalpy: Values
    runs: Runs


def march(
    mesh: Mesh,
    state: Values,
    cells: Numbers,
    index: Values,
    bhp: Values,
    start: Values,
    times: Values,
    tell: Progress,
    *,
    keep: bool = False,
) -> History:
    """Run from `state`, (2, cells). The wells in the flat `cells` open at `start`, (runs, wells), or never.

    With `keep`, the runs have their `trail`.
    """
    floor, opened = np.zeros(state.shape[1]), np.zeros((len(start), state.shape[1]))
    floor[cells] = bhp
    runs = Runs(mesh, np.tile(state, (len(start), 1, 1)), floor)
    runs.trail = [] if keep else None
    samples = [runs.state[:, :, cells]]
    for number, (begin, end) in enumerate(itertools.pairwise(times), 1):
        if (start == begin).any():
            opened, runs.factored, runs.trend = opened.copy(), None, 0 * runs.trend
            opened[:, cells] = index * (start <= begin)
        runs.advance(end - begin, opened)
        samples.append(runs.state[:, :, cells])
        tell(number / (len(times) - 1))
    pressure, temperature = np.stack(samples, axis=-1).swapaxes(0, 1)
    density, enthalpy = water.density_and_enthalpy(pressure, temperature)
    mobility = density / water.viscosity(density, temperature)
    return History(index[:, None] * mobility * np.maximum(pressure - bhp[:, None], 0.0), enthalpy, runs)
