"""How many wells pay in a rectangle (Zhang et al., 2019). The search runs on the host, outside `jit`."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Literal

import jax
import numpy as np
from jax import Array

from wpjax.errors import InputError
from wpjax.physics.checks import Show, check_settings, show_si
from wpjax.physics.rectangle.checks import MOST_WELLS, check_rectangle
from wpjax.physics.rectangle.field import Layout, RectangleField
from wpjax.plan.economics import Economics
from wpjax.plan.rectangle.counts import Counts
from wpjax.plan.rectangle.decline import Worth
from wpjax.plan.rectangle.place import MOST_PLACED, check_new, no_room
from wpjax.pytree import Numbers, pytree, stack, static, take

PATTERNS = ("square", "staggered", "optimised")
SWEPT = ("price", "permeability", "thickness")
MOST_FACTORS = 20
_RUN = 8  # counts in a row that must lose money before the search ends, since patterns make the NPV uneven


@pytree
class Sweep:
    """The answer when one input is multiplied by a factor. Arrays are (3, factors): price, permeability, thickness.

    Attributes:
        best_count, limit_count: −1 where no count pays.
        npv: the greatest of any count.
    """

    factor: Numbers
    best_count: Numbers
    limit_count: Numbers
    npv: Numbers


@pytree
class Spacing:
    """A rectangle's worth against the number of new wells.

    Attributes:
        count: the numbers of new wells that were evaluated, ascending.
        worth, density: for each; the density is of all wells (1/m²).
        best, new: the worth and the new wells of the count with the greatest NPV, whether or not that pays.
        best_count: that count, or None if its NPV is negative.
        limit_count: the largest of `count` whose NPV is not negative, or None.
        horizon: of the NPV and the recovery (s).
        cut_short: whether a larger count than any that was evaluated might pay too, in any case.
        crowded: the smallest count that was left out for lack of room, if it might have paid.
    """

    count: Array
    worth: Worth
    density: Array
    best: Worth
    new: Layout
    horizon: Array
    sweep: Sweep | None
    best_count: int | None = static()
    limit_count: int | None = static()
    cut_short: bool = static()
    crowded: int | None = static()


def _search(counts: Counts, most: int, report: Callable[[float], None]) -> None:
    """Evaluate every count up to the limit, once a ladder of counts has shown about where that is."""
    counts.evaluate([0] if counts.existing else [])
    base = counts.npv(0) if 0 in counts.worth else 0.0
    rung, paying, falls, before = 0, 0, np.zeros(len(counts.cases)), np.full(len(counts.cases), -np.inf)
    paid = np.zeros(len(counts.cases), bool)
    # Wells are more productive closer together, so many may pay where one does not. Until a count has paid, the
    # ladder goes on while the profit for each well rises.
    while rung < most and not (falls >= np.where(paid, 1, 2)).all():
        rung = min(max(rung + 1, int(1.3 * rung)), most)
        counts.evaluate([rung])
        npv = counts.npv(rung)
        mean, paid = (npv - base) / rung, paid | (npv >= 0)
        falls = np.where((npv < 0) & (mean <= before), falls + 1, 0)
        paying, before = rung if (npv >= 0).any() else paying, mean
    last = 0
    while paying and last < min(paying + _RUN, most):
        batch = range(last + 1, min(last + _RUN, most) + 1)
        counts.evaluate(batch)
        last, paying = batch[-1], max([paying, *(count for count in batch if (counts.npv(count) >= 0).any())])
        report((last / (paying + _RUN)) ** 2)


def _summary(counts: Counts, factors: Numbers, listed: bool) -> Spacing:
    count = np.array(sorted(counts.worth))
    worth = stack([counts.worth[n] for n in count])
    npv = np.asarray(worth.npv)
    pays = npv >= 0
    best, limit = np.where(pays.any(axis=0), count[npv.argmax(axis=0)], -1), np.where(pays.T, count, -1).max(axis=1)
    top, sweep = int(npv[:, 0].argmax()), None
    if len(factors):
        sweep = Sweep(
            *(np.reshape(part, (3, -1)) for part in ([factors] * 3, best[1:], limit[1:], npv.max(axis=0)[1:]))
        )
    shown = np.ones(len(count), bool) if listed or limit[0] < 0 else count <= limit[0] + 1
    return Spacing(
        count=jax.device_put(count[shown]),
        worth=take(worth, (shown, 0)),
        density=jax.device_put((count[shown] + counts.existing) / np.prod(counts.reservoir.reservoir.size)),
        best=take(worth, (top, 0)),
        new=dataclasses.replace(counts.new, at=counts.at[count[top]]),
        horizon=counts.economics.horizon,
        sweep=sweep,
        best_count=None if best[0] < 0 else int(best[0]),
        limit_count=None if limit[0] < 0 else int(limit[0]),
        cut_short=bool(pays[-1].any()) and count[-1] + 1 not in counts.crowded,
        crowded=min((n for n in counts.crowded if n <= limit.max() + 1), default=None),
    )


def check_spacing(existing: int, economics: Economics, counts: Sequence[int] | None, pattern: str) -> int:
    """Refuse what no search could do, before any is started; and give the most new wells."""
    if pattern not in PATTERNS:
        raise ValueError(f"pattern is one of {PATTERNS}")
    most = (MOST_PLACED if pattern == "optimised" else MOST_WELLS) - existing
    if economics.price is None or economics.horizon is None or not economics.horizon > 0:
        raise InputError("an NPV needs a price and a horizon", "Give the economics both.", subject="economics")
    if not all(0 <= cost < np.inf for cost in (economics.well, economics.upkeep, economics.discount)):
        raise InputError("a well's cost or the discount rate is negative", "Give zero or more.", subject="economics")
    if counts is None and economics.well == economics.upkeep == 0:
        cause = "wells cost nothing, so there is no limit to search up to"
        raise InputError(cause, "Give a well's cost or upkeep, or list the counts.", subject="economics")
    least = 0 if existing else 1
    if most < 1 or (
        counts is not None and not (len(counts) and all(least <= n <= most and n % 1 == 0 for n in counts))
    ):
        remedy = (
            f"With pattern={pattern}, give whole counts from {least}, and at most {most + existing:,} wells in all."
        )
        raise InputError("a count of wells is out of range", remedy, subject="counts")
    return most


def spacing(
    field: RectangleField,
    new: Layout,
    economics: Economics,
    *,
    counts: Sequence[int] | None = None,
    pattern: Literal["square", "staggered", "optimised"] = "square",
    spacing: float = 0.0,
    margin: float = 0.0,
    sweep: Sequence[float] = (),
    seed: int = 0,
    progress: Callable[[float], None] | None = None,
    show: Show = show_si,
) -> Spacing:
    """NPV and recovery against the number of new wells, all drilled at time zero.

    Not for use under `jit` or `grad`. Pass the result's `new` to `evaluate_layout` to differentiate it.

    Args:
        field: with the wells that it already has, if any. Its demand, if any, caps the field's rate.
        new: the kind of well to add, with None for `at`.
        economics: with a price and a horizon.
        counts: by default, every count up to the limit.
        pattern: evenly spaced rows, in line or staggered; or positions as `place` finds them.
        spacing: the least distance from a new well to any other (m).
        margin: the least distance from a new well to the boundary (m).
        sweep: factors to put on the price, the permeability and the thickness in turn, all in one batch.
        seed: makes optimised positions repeatable.
        progress: called with the fraction done.
        show: writes a figure in an error message; SI by default.

    Raises:
        InputError: if the input is invalid, or a listed count has no room.
    """
    check_rectangle(field, show)
    check_new(new, spacing, margin, show)
    check_settings(new, field.fluid, show)
    most, factors = check_spacing(np.size(field.wells.at) // 2, economics, counts, pattern), np.array(sweep, float)
    if len(factors) > MOST_FACTORS or not ((factors >= 1e-3) & (factors <= 1e3)).all():
        remedy = f"Give up to {MOST_FACTORS} factors from 0.001 to 1,000."
        raise InputError("the sweep is out of range", remedy, subject="sweep")
    cases = np.concatenate([np.ones((1, 3)), np.where(np.eye(3)[:, None], factors[:, None], 1.0).reshape(-1, 3)])
    found = Counts(field, new, economics, cases, pattern, float(spacing), float(margin), seed)
    report = progress or (lambda _: None)
    if counts is None:
        _search(found, most, report)
    else:
        wanted = sorted(set(map(int, counts)))
        for first in range(0, len(wanted), _RUN):
            found.evaluate(wanted[first : first + _RUN])
            report(first / len(wanted))
            if found.crowded:
                raise no_room(min(found.crowded), spacing, margin, show, "counts")
    if not found.worth:
        raise no_room(1, spacing, margin, show, "counts")
    return _summary(found, factors, counts is not None)
