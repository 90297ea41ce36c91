"""The linear programme for a step from a plan, with the tank and the costs linearised. This runs on the host.

Each stage's columns are its rate, addition, capacity, breach and wells, the tank's state, and the rate's pieces.
Its rows are the three of `spare`, the wells drilled, and the definitions of capacity, rate and state.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from jax import Array
from numpy.typing import NDArray

from wpjax.plan.stages.development import MOST_WELLS, Setup, Stages, Terms
from wpjax.pytree import pytree
from wpjax.search.mip import maximise

Vector = NDArray[np.float64]
_RATE, _ADDED, _CAPACITY, _BREACH, _WELLS, _STATE = range(6)
_PIECES = 4  # of the penalty's parabola, on each side of the present rate
_NODES = 200
_FINE = 1e5  # for a unit of rate that wells or plant cannot carry, in units of the best margin
_TRIFLE = 1e-8  # of equal plans, prefer the one that produces first and builds last


@pytree
class Trial:
    """A plan run through the exact tank.

    Attributes:
        added: capacity, in each stage.
        states: at time zero and at each stage's end.
        carry, push: the derivatives of each stage's last state by its first, and by its rate.
    """

    plan: Stages
    added: Array
    states: Array
    carry: Array
    push: Array


@dataclass
class Region:
    """Where a step may go from the plan `now`.

    Attributes:
        builds: the stages that add capacity.
        radius: the most that a rate or an addition may move (m³/s).
        wells: the most that each count of wells may.
    """

    now: Trial
    builds: NDArray[np.bool_]
    radius: float
    wells: Any = 0.0


class Programmes:
    """The programmes of one development. `unit` is a typical rate, and `margin` the money that it makes per unit."""

    def __init__(self, setup: Setup, terms: Terms) -> None:
        self.setup, self.terms, plant = setup, terms, setup.plant
        self.unit = unit = float(np.minimum(terms.most, 10 * terms.demand.max()).max())
        building = 0.0 if plant is None else terms.plant.max() * (unit / plant.size) ** plant.exponent / unit
        self.margin = float(max(np.abs(terms.margin).max(), building)) or 1.0
        self._haste = _TRIFLE * self.margin * np.linspace(2, 1, setup.count)

    def _carried(self, trial: Trial) -> Vector:
        """What one well could make at each stage's end, and at its start."""
        drawdown = np.asarray(trial.states)[:, 0] - self.setup.bhp
        return np.asarray(self.terms.productivity * np.array([drawdown[1:], drawdown[:-1]]))

    def spare(self, trial: Trial) -> Vector:
        """What the wells at the stage's end and start, and the plant, could carry beyond the rate."""
        plan = trial.plan
        return np.asarray(np.array([*(plan.wells * self._carried(trial)), plan.capacity]) - plan.rate)

    def merit(self, trial: Trial) -> float:
        """Its profit, with trifles to settle ties, less a fine if it breaks a rule."""
        plan = trial.plan
        breach = 0.0 if plan.ok else _FINE * self.margin * np.maximum(-self.spare(trial).min(axis=0), 0).sum()
        idle = 1e-2 * self.unit * np.log1p(plan.wells)
        return float(plan.cash.sum() + self._haste @ (plan.rate - trial.added / 2 - idle) - breach)

    def _columns(self, region: Region) -> tuple[Vector, Vector, Vector]:
        """(gains, lower bounds, upper bounds). Wells are counted one by one, and all else in radii."""
        terms, trial, radius = self.terms, region.now, region.radius
        rate, added, first = np.asarray(trial.plan.rate), np.asarray(trial.added), _STATE + trial.push.shape[1]
        pieces = _PIECES if terms.penalty.any() else 1
        gain = np.zeros((len(rate), first + 2 * pieces))
        low, high = gain - np.inf, gain + np.inf

        room = np.clip(np.array([terms.least - rate, terms.most - rate]).T / radius, [-1, 0], [0, 1])
        piece = np.repeat(room / pieces, pieces, axis=1)
        middle = rate[:, None] + radius * piece * np.tile(np.arange(pieces) + 0.5, 2)
        fine = 2 * terms.penalty[:, None] * np.maximum(middle - terms.demand[:, None], 0)
        gain[:, first:] = (terms.margin + self._haste)[:, None] - fine
        low[:, first:], high[:, first:] = np.minimum(piece, 0), np.maximum(piece, 0)
        low[:, _ADDED] = high[:, _ADDED] = low[:, _BREACH] = 0
        gain[:, _BREACH] = -_FINE * self.margin
        if np.any(region.wells):
            gain[:, _WELLS] = (np.diff(terms.well, append=0.0) - terms.upkeep) / radius
        low[:, _WELLS], high[:, _WELLS] = -region.wells, np.minimum(region.wells, MOST_WELLS - trial.plan.wells)
        if (plant := self.setup.plant) is not None:
            relative = np.maximum(added, 1e-6 * self.unit) / plant.size
            slope = terms.plant * plant.exponent / plant.size * relative ** (plant.exponent - 1)
            gain[:, _ADDED] = -np.minimum(slope, _FINE * self.margin / 2) - self._haste / 2
            low[:, _ADDED] = region.builds * np.clip((plant.smallest - added) / radius, -1, 0)
            high[:, _ADDED] = region.builds
        return gain, low, high

    def _rows(self, region: Region, width: int) -> tuple[tuple[Any, ...], Vector, Vector]:
        """((values, rows, columns), lower bounds, upper bounds). A stage's rows hold its columns and the last's."""
        trial, (count, size) = region.now, region.now.push.shape
        state, height = slice(_STATE, _STATE + size), 6 + size
        scale = np.abs(trial.push).max(axis=0) + 1e-300  # each part of the state is counted in what a rate does to it
        before, own = np.zeros((2, count, height, width))
        own[:, :3, _RATE], own[:, :3, _BREACH], own[:, 2, _CAPACITY] = 1, -1, -1
        own[:, 0, _STATE] = before[:, 1, _STATE] = -trial.plan.wells * self.terms.productivity * scale[0]
        if np.any(region.wells):
            own[:, :2, _WELLS] = -self._carried(trial).T / region.radius
        own[:, 3, _WELLS], before[:, 3, _WELLS] = 1, -1
        own[:, 4, _CAPACITY], own[:, 4, _ADDED], before[:, 4, _CAPACITY] = 1, -1, -1
        own[:, 5, _RATE], own[:, 5, state.stop :] = 1, -1
        own[:, 6:, state], own[:, 6:, _RATE] = np.eye(size), -trial.push / scale
        before[:, 6:, state] = -trial.carry * scale / scale[:, None]
        before[0] = 0
        both = np.concatenate([before, own], axis=2)
        stage, row, column = np.nonzero(both)
        under, over = np.zeros((2, count, height))
        under[:, :3], over[:, :3] = -np.inf, self.spare(trial).T / region.radius
        under[:, 3] = -np.diff(trial.plan.wells, prepend=self.setup.wells)
        over[:, 3] = under[:, 3] + self.terms.drilling
        return (both[stage, row, column], stage * height + row, (stage - 1) * width + column), under, over

    def steps(self, regions: list[Region]) -> tuple[Vector, Vector]:
        """Each region's best step, (regions, rates and additions and wells, stages), and the gain that it promises."""
        from scipy import sparse

        gain, low, high = np.array([self._columns(region) for region in regions]).swapaxes(0, 1)
        entries, under, over = zip(*(self._rows(region, gain.shape[-1]) for region in regions), strict=True)
        height, width = under[0].size, gain[0].size
        placed = [(value, row + k * height, column + k * width) for k, (value, row, column) in enumerate(entries)]
        value, row, column = map(np.concatenate, zip(*placed, strict=True))
        matrix = sparse.csc_array((value, (row, column)), shape=(len(regions) * height, len(regions) * width))
        # One call serves all the regions.
        found = maximise(
            gain.ravel(),
            matrix,
            np.ravel(under),
            np.ravel(over),
            whole=((np.arange(gain.shape[-1]) == _WELLS) & (high > low)).ravel(),
            within=(low.ravel(), high.ravel()),
            nodes=_NODES,
            gap=1e-3,
            unit=1e-3 * self.margin,
        )
        if found.x is None and len(regions) > 1:
            steps, promises = zip(*(self.steps([region]) for region in regions), strict=True)
            return np.concatenate(steps), np.concatenate(promises)
        x = np.zeros(gain.shape) if found.x is None else found.x.reshape(gain.shape)
        radii = np.array([region.radius for region in regions])
        moves = [radii[:, None] * x[..., _RATE], radii[:, None] * x[..., _ADDED], x[..., _WELLS]]
        return np.stack(moves, axis=1), radii * (x * gain).sum(axis=(1, 2))
