"""What each number of new wells in a rectangle is worth, under several cases at once. This runs on the host.

Arrays are padded to a few sizes, so that hundreds of counts share a few compilations.
"""

import dataclasses
import functools
from collections.abc import Iterable
from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from wpjax.batch import evaluate_batch
from wpjax.errors import InputError
from wpjax.physics.rectangle.field import Layout, Rectangle, RectangleField, clearances, together
from wpjax.physics.rectangle.influence import influence, productivity
from wpjax.physics.rectangle.padding import padded_layout
from wpjax.plan.economics import Economics
from wpjax.plan.rectangle.decline import Worth, evaluate_layout, worth_of
from wpjax.plan.rectangle.patterns import pattern_of
from wpjax.plan.rectangle.place import best_positions, padded
from wpjax.pytree import Numbers, kernel, real, take

_ROOMS = (24, 80, 192, 320, 560, 1000)
_BATCH = 16


def _in_case(field: RectangleField, economics: Economics, factors: Array) -> tuple[RectangleField, Economics]:
    price, permeability, thickness = factors
    rock = field.reservoir
    rock = dataclasses.replace(rock, kh=rock.kh * permeability * thickness, phih=rock.phih * thickness)
    return dataclasses.replace(field, reservoir=rock), dataclasses.replace(economics, price=economics.price * price)


@kernel()
def _productivity(rectangle: Rectangle, old: Layout, new: Layout, spacing: Numbers, margin: Numbers) -> Array:
    """The field's J_D, or NaN if the new wells have no room."""
    wells, first = together(old, new), np.size(old.at) // 2
    found, (between, to_side) = productivity(rectangle, wells), clearances(rectangle, wells)
    clear = (between[first:] >= (1 - 1e-9) * spacing).all() & (to_side[first:] >= (1 - 1e-9) * margin).all()
    return jnp.where(clear & (found >= 0).all(), found.sum(), jnp.nan)


def _lumped(row: Array, field: RectangleField, economics: Economics, cases: Numbers) -> Worth:
    """In each case, for a row of (J_D, new wells, all wells). Wells at one pressure decline as one with their J_D."""
    sides = field.reservoir.sides
    one = Layout(sides / 2, 1e-6 * sides.min(), field.wells.bhp)
    own = influence(field.reservoir, one)[0, 0]

    def worth(factors: Array) -> Worth:
        total, drilled, count = row
        case, money = _in_case(field, economics, factors)
        case = dataclasses.replace(case, wells=dataclasses.replace(one, skin=1 / total - own))
        return worth_of(case, dataclasses.replace(money, upkeep=count * real(money.upkeep)), drilled, total)

    return jax.vmap(worth)(cases)


@kernel()
def _well_by_well(field: RectangleField, new: Layout, economics: Economics, cases: Numbers) -> Worth:
    def worth(factors: Array) -> Worth:
        case, money = _in_case(field, economics, factors)
        return evaluate_layout(case, new, money)

    found: Worth = lax.map(worth, cases)
    return found


@dataclass
class Counts:
    """The counts evaluated so far.

    Attributes:
        cases: (cases, 3) factors on the price, the permeability and the thickness.
        at, worth: by count; one that has no room is in neither, but in `crowded`. A worth has an entry for each case.
    """

    reservoir: RectangleField
    new: Layout
    economics: Economics
    cases: NDArray[np.float64]
    pattern: str
    spacing: float
    margin: float
    seed: int
    at: dict[int, NDArray[np.float64]] = field(default_factory=dict)
    worth: dict[int, Worth] = field(default_factory=dict)
    crowded: set[int] = field(default_factory=set)

    @property
    def existing(self) -> int:
        """How many wells the field has already."""
        return np.size(self.reservoir.wells.at) // 2

    @functools.cached_property
    def _padded(self) -> RectangleField:
        return dataclasses.replace(self.reservoir, wells=padded_layout(self.reservoir.wells)[0])

    def _alike(self) -> bool:
        """Whether every well's rate stays in proportion to one drawdown."""
        old, new = self.reservoir.wells, self.new
        groups = (old, new) if self.existing else (new,)
        plain = all(wells.turbulence is None and wells.max_rate is None and not np.any(wells.start) for wells in groups)
        return plain and all(np.all(np.asarray(wells.bhp) == np.asarray(new.bhp)) for wells in groups)

    def _lay_out(self, count: int) -> tuple[Layout, float] | None:
        """The padded new wells, and the field's J_D."""
        rectangle, old = self.reservoir.reservoir, self.reservoir.wells
        room, limits = next(room for room in _ROOMS if room >= count), {"spacing": self.spacing, "margin": self.margin}
        if self.pattern == "optimised" and count:
            at = best_positions(
                rectangle, old, self.new, count, room=room, **limits, restarts=4, steps=120, seed=self.seed
            )
        else:
            at = pattern_of(rectangle, count, self.pattern == "staggered", old.at)
        if at is not None:
            wells = padded(self.new, at, room)
            total = float(_productivity(rectangle, self._padded.wells, wells, self.spacing, self.margin))
            if not np.isnan(total):
                self.at[count] = at
                return wells, total
        self.crowded.add(count)
        return None

    def evaluate(self, counts: Iterable[int]) -> None:
        """Evaluate those that have not been."""
        fresh = [count for count in counts if count not in self.worth and count not in self.crowded]
        laid = {count: found for count in fresh if (found := self._lay_out(count))}
        if laid and self._alike():
            rows = np.array([(total, count, count + self.existing) for count, (_, total) in laid.items()])
            bare = dataclasses.replace(self.reservoir, wells=self.new)
            worths = evaluate_batch(_lumped, rows, bare, self.economics, self.cases, size=_BATCH)
            self.worth |= {count: take(worths, k) for k, count in enumerate(laid)}
        else:
            for count, (wells, _) in laid.items():
                self.worth[count] = jax.device_get(_well_by_well(self._padded, wells, self.economics, self.cases))
        if failed := [count for count in laid if not np.isfinite(self.worth[count].npv).all()]:
            cause = f"the decline with {failed[0]} new wells could not be integrated, so there is no answer"
            raise InputError(cause, "Look for an extreme permeability, well law or price.", subject="reservoir")

    def npv(self, count: int) -> NDArray[np.float64]:
        """Of an evaluated count in each case; −inf if it has no room."""
        return np.asarray(self.worth[count].npv) if count in self.worth else np.full(len(self.cases), -np.inf)
