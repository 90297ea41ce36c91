"""The best plan so far, and the changes to its wells and building dates that a lattice could miss. On the host."""

import numpy as np

from wpjax.plan.stages.development import SLACK, Setup
from wpjax.plan.stages.polish import Draft, moved, polish, trials
from wpjax.plan.stages.programme import Programmes, Region, Trial, Vector
from wpjax.plan.stages.reach import Reach

_ROUGH, _FINE = 1e-3, 1e-8
_FINALISTS, _BUILDS = 4, 8


def additions(setup: Setup, capacity: Vector) -> Vector:
    """What is built in each stage, from the capacity in place."""
    return np.zeros(capacity.shape) if setup.plant is None else np.diff(capacity, prepend=setup.plant.capacity)


def _draft(trial: Trial) -> Draft:
    return Draft(np.asarray(trial.plan.rate), np.asarray(trial.plan.wells), np.asarray(trial.added))


class Contest:
    """Polishes every plan that is entered, and keeps the best few, the `leader` first."""

    def __init__(self, setup: Setup, reach: Reach) -> None:
        self._setup, self._reach, self._programmes = setup, reach, Programmes(setup, reach.terms)
        self._seen: set[bytes] = set()
        self._best: list[Trial] = []

    @property
    def leader(self) -> Trial:
        """It is `ok` if any plan has been."""
        return self._best[0]

    def _rank(self, found: list[Trial]) -> bool:
        before, merit = self._best[:1], self._programmes.merit
        ranked = sorted([*self._best, *found], key=lambda trial: (not trial.plan.ok, -merit(trial)))
        self._best = ranked[:_FINALISTS]
        return (
            not before or merit(self.leader) - merit(before[0]) > 1e-7 * self._programmes.margin * self._programmes.unit
        )

    def _valid(self, draft: Draft) -> Draft:
        """With the wells and plant that the floor needs, so that the polish is sure to find valid rates."""
        setup, terms, (rate, wells, added) = self._setup, self._reach.terms, draft
        drillable, least = np.cumsum(terms.drilling), np.asarray(terms.least)
        wells = np.maximum.accumulate(np.maximum(wells, self._reach.fewest))
        wells = np.minimum.accumulate(np.minimum(wells - drillable, setup.wells)) + drillable
        if (plant := setup.plant) is not None:
            added = np.where(added > 0, np.maximum(added, plant.smallest), 0.0)
            short = least * (1 - SLACK) > plant.capacity
            if short.any() and not added[: short.argmax() + 1].any():
                added[short.argmax()] = max(least.max() - plant.capacity, plant.smallest)
        return Draft(np.clip(rate, least, terms.most), wells, added)

    def enter(self, drafts: list[Draft]) -> bool:
        """Polish those that are new, and say whether one of them clearly takes the lead."""
        fresh, smallest = [], 0.0 if self._setup.plant is None else self._setup.plant.smallest
        for draft in map(self._valid, drafts):
            # The cost of plant is concave, so the same dates can have several sizes that a polish would settle on.
            sizes = np.ceil(8 * draft.added / self._programmes.unit) + (draft.added > 1.000001 * smallest) / 2
            if (mark := np.append(draft.wells, sizes).tobytes()) not in self._seen:
                self._seen.add(mark)
                fresh.append(draft)
        return self._rank(polish(self._programmes, fresh, _ROUGH))

    def other_wells(self) -> list[Draft]:
        """The leader with the counts of wells, all near its own, that a mixed-integer programme finds best."""
        leader, found = self.leader, []
        for fraction in (0.1, 0.01):
            wells = np.ceil(fraction * np.maximum(leader.plan.wells, 1))
            radius = self._programmes.unit * max(fraction, 1 / (1 + float(leader.plan.wells[-1]))) * 2
            if fraction == 0.1 or leader.plan.wells[-1] > 10:
                region = Region(leader, np.asarray(leader.added) > 0, float(radius), wells)
                found.append(moved(self._programmes, region, self._programmes.steps([region])[0][0]))
        return found

    def other_plant(self) -> list[Draft]:
        """The leader with one of its largest additions dropped, moved by a stage, merged, halved or made smallest."""
        (rate, wells, added), found = _draft(self.leader), []
        dates = np.flatnonzero(added)
        for date in dates[np.argsort(-added[dates])][:_BUILDS]:
            others = {date - 1, date + 1, *dates[dates < date][-1:], *dates[dates > date][:1]} & set(range(len(added)))
            for to, kept, sent in [(date, 0, 0), (date, 1e-9, 0), *((to, k, 1 - k) for to in others for k in (0, 0.5))]:
                changed = added.copy()
                changed[date] *= kept
                changed[to] += sent * added[date]
                found.append(Draft(rate, wells, changed))
        return found

    def finish(self) -> None:
        """Polish the best few to the last digit, and drill no well earlier than it pays to."""
        self._rank(polish(self._programmes, list(map(_draft, self._best)), _FINE))
        rate, wells, added = _draft(self.leader)
        drillable, spare = np.cumsum(self._reach.terms.drilling), self._programmes.spare(self.leader)[:2].min(axis=0)
        needed = np.ceil(wells * rate / np.maximum(rate + spare, 1e-300) * (1 - SLACK / 2))
        needed = np.maximum.accumulate((needed - drillable)[::-1])[::-1] + drillable
        self._rank(trials(self._setup, self._reach.terms, [self._valid(Draft(rate, needed, added))]))
