"""The best rates and sizes of plant for given wells and building dates, free of any grid. This runs on the host.

Above the bubble point and with no penalty, that is a linear programme with a concave cost of plant, which one or two
linearisations solve exactly. Otherwise the programmes are repeated within a shrinking trust region.
"""

import dataclasses
from typing import Any

import jax
import numpy as np
from jax import Array
from numpy.typing import NDArray

from wpjax.physics.tank import advance, march
from wpjax.plan.stages.development import Setup, Stages, Terms, run
from wpjax.plan.stages.forward import BEAM
from wpjax.pytree import kernel, pytree, take

Vector = NDArray[np.float64]
_PIECES = 4  # of the penalty's parabola, on each side of the present rate
_ROUNDS = 80
_BREACH = 1e5  # the cost of a unit of rate that wells or plant cannot carry, in units of the best margin
_TRIFLE = 1e-8  # of equal plans, prefer the one that produces first and builds least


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


@kernel()
def _trials(setup: Setup, terms: Terms, rates: Array, wells: Array, added: Array) -> Trial:

    def one(rate: Array, count: Array, addition: Array) -> Trial:
        states = march(setup.tank, terms.flows, setup.first, rate, setup.step)
        slopes = jax.jacfwd(lambda flows, state, q: advance(setup.tank, flows, state, q, setup.step), (1, 2))
        carry, push = jax.vmap(slopes)(terms.flows, states[:-1], rate)
        return Trial(run(setup, terms, rate, count, addition, states), addition, states, carry, push)

    return jax.vmap(one)(rates, wells, added)


def trials(setup: Setup, terms: Terms, plans: list[tuple[Vector, Vector, Vector]]) -> list[Trial]:
    """Run some (rates, wells, additions), in batches of one size."""
    found = []
    for first in range(0, len(plans), BEAM):
        batch = plans[first : first + BEAM]
        columns = (np.array(column) for column in zip(*batch, *batch[:1] * (BEAM - len(batch)), strict=True))
        done = jax.device_get(_trials(setup, terms, *columns))
        found += [take(done, k) for k in range(len(batch))]
    return found


@dataclasses.dataclass
class _Search:
    """One plan being polished. `radius` is the most that a rate or an addition may move (m³/s)."""

    now: Trial
    builds: NDArray[np.bool_]
    radius: float
    best: Trial | None = None


class Polisher:
    """Polishes plans of one development. `terms` are concrete, and `unit` is a typical rate."""

    def __init__(self, setup: Setup, terms: Terms, unit: float) -> None:
        self.setup, self.terms, self.unit = setup, terms, unit
        plant, count = setup.plant, setup.count
        building = 0.0 if plant is None else terms.plant.max() * (unit / plant.size) ** plant.exponent / unit
        self.margin = float(max(np.abs(terms.margin).max(), building)) or 1.0
        self.haste = _TRIFLE * self.margin * np.linspace(1, 1 / count, count)
        self.fined = bool(terms.penalty.any())
        self.curved = self.fined or (plant is not None and plant.exponent > 1)

    def _spare(self, trial: Trial) -> Vector:
        """What the wells at the stage's end and start, and the plant, could carry beyond the rate."""
        plan, drawdown = trial.plan, np.asarray(trial.states)[:, 0] - self.setup.bhp
        wells = plan.wells * self.terms.productivity
        return np.array([wells * drawdown[1:], wells * drawdown[:-1], plan.capacity]) - np.asarray(plan.rate)

    def merit(self, trial: Trial) -> float:
        """Its profit, with trifles to settle ties, less a fine if it breaks a rule."""
        plan = trial.plan
        breach = 0.0 if plan.ok else _BREACH * np.maximum(-self._spare(trial).min(axis=0), 0).sum()
        waste = (
            np.linspace(2, 1, self.setup.count) @ trial.added
            + self.unit * plan.wells.mean() / (1 + self.setup.wells) / 1e2
        )
        return float(plan.cash.sum() + self.haste @ plan.rate - self.margin * (breach + _TRIFLE * waste))

    def _programme(self, search: _Search) -> tuple[Vector, Vector, Vector, Any, Vector, Vector]:
        """(gains, lower and upper bounds, matrix entries, its rows' lower and upper bounds) for a step, in radii.

        Each stage has the columns: rate, addition, capacity, breach, the state, the rate's pieces; and the rows: the
        three of `_spare`, and the definitions of capacity, rate and state.
        """
        setup, terms, trial, radius = self.setup, self.terms, search.now, search.radius
        rate, added, (count, size) = np.asarray(trial.plan.rate), np.asarray(trial.added), trial.push.shape
        pieces = _PIECES if self.fined else 1
        width, height = 4 + size + 2 * pieces, 5 + size
        gain, low, high = np.zeros((count, width)), np.full((count, width), -np.inf), np.full((count, width), np.inf)

        room = np.clip(np.array([terms.least - rate, terms.most - rate]).T / radius, [-1, 0], [0, 1])
        piece = np.repeat(room / pieces, pieces, axis=1)
        middle = rate[:, None] + radius * piece * np.tile(np.arange(pieces) + 0.5, 2)
        fine = 2 * terms.penalty[:, None] * np.maximum(middle - terms.demand[:, None], 0)
        gain[:, 4 + size :] = (terms.margin + self.haste)[:, None] - fine
        low[:, 4 + size :], high[:, 4 + size :] = np.minimum(piece, 0), np.maximum(piece, 0)
        low[:, 1] = high[:, 1] = low[:, 3] = 0
        gain[:, 3] = -_BREACH * self.margin
        if (plant := setup.plant) is not None:
            relative = np.maximum(added, 1e-6 * self.unit) / plant.size
            slope = terms.plant * plant.exponent / plant.size * relative ** (plant.exponent - 1)
            gain[:, 1] = -slope - _TRIFLE * self.margin * np.linspace(2, 1, count)
            low[:, 1], high[:, 1] = search.builds * np.clip((plant.smallest - added) / radius, -1, 0), search.builds

        # Each part of the state is counted in what a unit of rate does to it.
        scale = np.abs(trial.push).max(axis=0) + 1e-300
        own, before = np.zeros((2, count, height, width))
        own[:, :3, 0], own[:, :3, 3], own[:, 2, 2] = 1, -1, -1
        own[:, 0, 4] = before[:, 1, 4] = -trial.plan.wells * terms.productivity * scale[0]
        own[:, 3, 2], own[:, 3, 1], before[:, 3, 2] = 1, -1, -1
        own[:, 4, 0], own[:, 4, 4 + size :] = 1, -1
        own[:, 5:, 4 : 4 + size], own[:, 5:, 0] = np.eye(size), -trial.push / scale
        before[:, 5:, 4 : 4 + size] = -trial.carry * scale / scale[:, None]
        before[0] = 0
        both = np.concatenate([before, own], axis=2)
        stage, row, column = np.nonzero(both)
        entries = both[stage, row, column], stage * height + row, (stage - 1) * width + column
        under, over = np.zeros((2, count, height))
        under[:, :3], over[:, :3] = -np.inf, self._spare(trial).T / radius
        return gain, low, high, entries, under, over

    def _steps(self, searches: list[_Search]) -> tuple[Vector, Vector]:
        """The step of every search, and the gain that it promises. One call of the solver serves all."""
        from scipy import optimize, sparse

        gain, low, high, entries, under, over = zip(*map(self._programme, searches), strict=True)
        height, width = under[0].size, gain[0].size
        placed = [(value, row + k * height, column + k * width) for k, (value, row, column) in enumerate(entries)]
        value, row, column = map(np.concatenate, zip(*placed, strict=True))
        matrix = sparse.csc_array((value, (row, column)), shape=(len(searches) * height, len(searches) * width))
        found = optimize.milp(
            -1e3 / self.margin * np.ravel(gain),
            bounds=optimize.Bounds(np.ravel(low), np.ravel(high)),
            constraints=optimize.LinearConstraint(matrix, np.ravel(under), np.ravel(over)),
        )
        if found.x is None and len(searches) > 1:
            steps, promises = zip(*(self._steps([search]) for search in searches), strict=True)
            return np.concatenate(steps), np.concatenate(promises)
        step = np.zeros(np.shape(gain)) if found.x is None else found.x.reshape(np.shape(gain))
        step *= np.array([search.radius for search in searches])[:, None, None]
        return step[..., :2], (step * np.array(gain)).sum(axis=(1, 2))

    def _moved(self, search: _Search, step: Vector) -> tuple[Vector, Vector, Vector]:
        plan, smallest = search.now.plan, 0.0 if self.setup.plant is None else self.setup.plant.smallest
        added = search.builds * np.maximum(search.now.added + step[:, 1], smallest)
        rate = np.clip(plan.rate + step[:, 0], self.terms.least, self.terms.most)
        rate, added = (np.where(values < 1e-13 * self.unit, 0.0, values) for values in (rate, added))
        return rate, np.asarray(plan.wells), added

    def __call__(self, plans: list[tuple[Vector, Vector, Vector]], precision: float) -> list[Trial]:
        """Each (rates, wells, additions) at its best, to a relative `precision`, unless it cannot be made valid."""
        radius = self.unit * (2.0 if self.setup.tank.table is None and not self.curved else 0.25)
        starts = trials(self.setup, self.terms, plans)
        searches = [_Search(now, np.asarray(now.added) > 0, radius, now if now.plan.ok else None) for now in starts]
        going, trifle = searches, 1e-6 * precision * self.margin * self.unit
        for _ in range(_ROUNDS):
            if not going:
                break
            steps, promises = self._steps(going)
            moved = trials(self.setup, self.terms, [self._moved(*pair) for pair in zip(going, steps, strict=True)])
            left = []
            for search, trial, step, promise in zip(going, moved, steps, promises, strict=True):
                merit, was, length = self.merit(trial), search.now, float(np.abs(step).max())
                gained, search.now = merit - self.merit(was), trial
                if trial.plan.ok and (search.best is None or merit >= self.merit(search.best)):
                    search.best = trial
                settled = trial.plan.ok and was.plan.ok and promise <= trifle and not self.fined
                exact = self.setup.tank.table is None and not self.curved and gained <= max(promise, 0) + trifle
                if settled or length == 0 == self.curved or (exact and was.plan.ok and length < 0.99 * search.radius):
                    continue
                keeps_going = length > 0.99 * search.radius and gained > 0.5 * promise
                search.radius = min(2 * search.radius, 1e3 * radius) if keeps_going else search.radius / 3
                left += [search] * (search.radius > precision * self.unit)
            going = left
        return [search.best for search in searches if search.best is not None]
