"""The lattices that the recursion runs on: one for every state, then ever finer ones around the best plan so far.

All have one shape, so the recursion is compiled once. This runs on the host.
"""

import numpy as np

from wpjax.plan.stages.development import MOST_WELLS, Setup, Stages
from wpjax.plan.stages.programme import Vector
from wpjax.plan.stages.reach import Reach
from wpjax.plan.stages.recursion import Lattice

PRESSURES, COUNTS, SIZES = 65, 24, 24
WIDTHS = (1.0, 1 / 4, 1 / 16, 1 / 64)


def _most_wells(setup: Setup, reach: Reach, drawdown: float) -> float:
    """No more wells pay, can be drilled, or are needed while there is this drawdown."""
    terms = reach.terms
    # Without its n-th well a plan could still make (n − 1)/n of each rate, which bounds what that well earns.
    later = np.cumsum((np.maximum(terms.margin, 0) * terms.most)[::-1])[::-1]
    paying = (later / np.maximum(terms.well, 1e-12 * later + 1e-300)).max()
    needed = (terms.most / terms.productivity).max() / drawdown
    useful = max(np.ceil(min(paying, needed)), float(reach.fewest[-1]), setup.wells + COUNTS - 1)
    return float(np.min([useful, setup.wells + terms.drilling.sum(), MOST_WELLS]))


def _counts(fewest: float, most: float) -> Vector:
    """Whole numbers, a fixed ratio apart but at least one."""
    spread = np.round(np.geomspace(fewest + 1, most + 1, COUNTS) - 1)
    return np.asarray(np.minimum(np.maximum(spread, fewest + np.arange(COUNTS)), most))


def _unlimited(reach: Reach) -> Vector:
    """Without a plant there is one capacity, above any rate."""
    return np.array([2 * reach.terms.most.max()])


def _sizes(setup: Setup, reach: Reach, wanted: list[tuple[int, Vector]]) -> Vector:
    """Capacities: up to so many of each list, from its front, and then the middles of the widest gaps."""
    assert setup.plant is not None
    have = float(setup.plant.capacity)
    sizes = [have, top := max(float(reach.terms.most.max()), have * (1 + 1e-6))]
    for count, values in wanted:
        full = min(len(sizes) + count, SIZES)
        for value in np.minimum(values[values > have], top).tolist():
            if len(sizes) == full:
                break
            if all(abs(value - size) > 1e-10 * value for size in sizes):
                sizes.append(value)
    while len(sizes) < SIZES:
        sizes.sort()
        widest = int(np.diff(sizes).argmax())
        sizes.append((sizes[widest] + sizes[widest + 1]) / 2)
    return np.sort(sizes)


def _lattice(setup: Setup, reach: Reach, pressure: Vector, wells: Vector, sizes: Vector, known: Vector) -> Lattice:
    terms = reach.terms
    money = np.abs(terms.margin) @ np.asarray(terms.most) + wells.max() * (terms.well.max() + terms.upkeep.sum())
    if setup.plant is not None:
        money += terms.plant.max() * (max(sizes.max(), setup.plant.smallest) / setup.plant.size) ** setup.plant.exponent
    parts = [np.broadcast_to(axis, (setup.count, axis.shape[-1])) for axis in (pressure, wells, sizes, known)]
    return Lattice(*parts, np.full(setup.count, 2 * money or 1.0))  # type: ignore[arg-type, call-arg]


def whole(setup: Setup, reach: Reach, known: Vector) -> Lattice:
    """Every pressure from bhp up, for the policy."""
    top = max(float(reach.highest[:, 0].max()), float(setup.tank.discovery), float(setup.first[0]))
    wells = _counts(float(setup.wells), _most_wells(setup, reach, 0.05 * float(top - setup.bhp)))
    sizes = _unlimited(reach)
    if setup.plant is not None:
        demands = np.unique(np.minimum(reach.terms.demand, reach.terms.most))[::-1]
        smallest = setup.plant.capacity + setup.plant.smallest * np.arange(1.0, 3.0)
        sizes = _sizes(setup, reach, [(2, smallest), (SIZES // 2, demands[:: -(-2 * len(demands) // SIZES)])])
    return _lattice(setup, reach, np.linspace(setup.bhp, top, PRESSURES), wells, sizes, known)


def around(setup: Setup, reach: Reach, plan: Stages, known: Vector, width: float) -> Lattice:
    """A corridor that holds the plan's own states, and is this fraction as wide as all that can be reached."""
    pressure, wells, capacity, rate = map(np.asarray, (plan.pressure, plan.wells, plan.capacity, plan.rate))
    low, high = np.maximum(reach.lowest, setup.bhp), np.asarray(reach.highest)[:, 0]
    gap = np.maximum(width * (high - low) / (PRESSURES - 3), 1e-9 * high)
    below = np.clip(PRESSURES // 2, PRESSURES - 2 - np.floor((high - pressure) / gap), np.ceil((pressure - low) / gap))
    pressures = pressure[:, None] + gap[:, None] * (np.arange(PRESSURES) - np.clip(below, 1, PRESSURES - 1)[:, None])

    stride = np.ceil(width * wells[-1] / COUNTS) or 1.0
    fewer = np.minimum(COUNTS // 2, (wells - reach.fewest) // stride)
    counts = np.minimum(wells[:, None] + stride * (np.arange(COUNTS) - fewer[:, None]), MOST_WELLS)

    sizes = _unlimited(reach)
    if setup.plant is not None:
        built, have, smallest = np.unique(capacity), setup.plant.capacity, setup.plant.smallest
        span = max(built[-1] - have, 0.1 * min(reach.terms.most.max(), reach.terms.demand.max()))
        steps = np.concatenate([built + smallest, built - smallest, [have + smallest]])
        near = width * span * np.array([-1, 1, -2, 2, -3, 3]) / 8
        lists = [(6, built), (4, steps), (6, np.append(rate, reach.terms.least)), (3, np.asarray(reach.terms.most))]
        lists.append((SIZES, (built[:, None] + near).ravel()))

        def sizes_near(now: float) -> Vector:
            return _sizes(setup, reach, [(n, values[np.argsort(np.abs(values - now))]) for n, values in lists])

        sizes = np.array([sizes_near(now) for now in built])[np.searchsorted(built, capacity)]
    return _lattice(setup, reach, pressures, counts, sizes, known)
