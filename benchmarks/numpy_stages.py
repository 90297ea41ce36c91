"""The recursion of development stages in NumPy, for a tank above its bubble point with a plant.

It works in place. With `skip` it also leaves out the states from which an option is not allowed, which wpjax does not.
"""

import numpy as np

from wpjax.plan.stages.development import SLACK
from wpjax.pytree import take


def _between(values, levels, wanted):
    row = np.clip(np.searchsorted(levels, wanted, side="right") - 1, 0, len(levels) - 2)
    width = levels[row + 1] - levels[row]
    t = np.clip(np.divide(wanted - levels[row], width, out=np.zeros(len(row)), where=width > 0), 0, 1)[:, None]
    low = values[row]
    return low + t * (values[row + 1] - low)


def _band(allowed, skip):
    rows = np.flatnonzero(allowed) if skip else [0, len(allowed)]
    return slice(rows[0], rows[-1] + 1) if len(rows) else slice(0)


def _invest(values, levels, ends, cost_of, skip):
    """`values` is (levels, states). `ends` are two options for each level before, and `cost_of` prices any."""
    best = np.maximum(*(_between(values, levels, end) - cost_of(end[:, None]) for end in ends))
    costs, scratch = cost_of(levels), np.empty_like(best)
    for value, cost in zip(values, costs.T, strict=True):
        band = _band(cost < np.inf, skip)
        np.maximum(best[band], np.subtract(value, cost[band, None], out=scratch[band]), out=best[band])
    return best


def _operate(setup, terms, start, now, future, skip):
    """(pressures, wells × capacities): the value of the best rate."""
    tank, nodes, size = setup.tank, now.pressure, future[0].size
    storage, influx = tank.oil * tank.compressibility, terms.flows.influx
    fall = -np.expm1(-influx * setup.step / storage) / influx if influx else setup.step / storage
    idle = (start - fall * (terms.flows.water - influx * (tank.discovery - start)))[:, None]
    wells = now.wells * terms.productivity
    limit = np.minimum(wells * (idle - setup.bhp) / (1 + wells * fall), wells * (start[:, None] - setup.bhp))
    top = np.minimum(limit[:, :, None], now.capacity).reshape(len(start), size)
    fine = now.forfeit * (terms.least * (1 - SLACK) - SLACK * terms.most > top)
    top, future = np.clip(top, terms.least, terms.most), future.reshape(len(nodes), size)

    def sales(rate):
        return terms.margin * rate - (terms.penalty and terms.penalty * np.maximum(rate - terms.demand, 0) ** 2)

    def value(rate):
        at = (idle - fall * rate - nodes[0]) / (nodes[1] - nodes[0])
        row = np.clip(at, 0, len(nodes) - 2).astype(int)
        if np.ndim(rate):
            low, high = (future.take(cell) for cell in (row * size + np.arange(size) + k for k in (0, size)))
        else:
            low, high = future[row[:, 0]], future[row[:, 0] + 1]
        return sales(rate) + low + np.clip(at - row, 0, 1) * (high - low) - now.forfeit * np.clip(-at - 1e-6, 0, 1)

    best, rates = np.maximum(value(terms.least), value(top)) - fine, (idle - nodes) / fall
    allowed = (rates > terms.least) & (rates < terms.most)
    earned = np.where(allowed, sales(rates), -np.inf)
    scratch, barred = np.empty_like(best), np.empty(best.shape, bool)
    for end in range(len(nodes)):
        band = _band(allowed[:, end], skip)
        reached = np.add(earned[band, end, None], future[end], out=scratch[band])
        np.putmask(reached, np.greater(rates[band, end, None], top[band], out=barred[band]), -np.inf)
        np.maximum(best[band], reached, out=best[band])
    return best


def _earlier(setup, terms, before, now, future, skip):
    (pressures, counts, sizes), plant = future.shape, setup.plant
    have, held = before.wells[:, None], before.capacity[:, None]
    fewest = np.maximum(before.wells, now.wells[0])
    most = np.maximum(before.wells, np.minimum(before.wells + terms.drilling, now.wells[-1]))

    def drilling(after):
        allowed = (after >= have) & ((after <= have + terms.drilling) | (after == fewest[:, None]))
        return np.where(allowed, terms.well * (after - have) + terms.upkeep * after, np.inf)

    def building(after):
        allowed = (after == held) | (after - held >= plant.smallest * (1 - SLACK))
        return np.where(allowed, terms.plant * (np.abs(after - held) / plant.size) ** plant.exponent, np.inf)

    best = _operate(setup, terms, before.pressure, now, future, skip).T.reshape(counts, -1)
    best = _invest(best, now.wells, (fewest, most), drilling, skip).reshape(counts, sizes, pressures)
    ends = before.capacity + plant.smallest, before.capacity
    best = _invest(best.transpose(1, 0, 2).reshape(sizes, -1), now.capacity, ends, building, skip)
    return best.reshape(sizes, counts, pressures).T


def backward(setup, terms, lattice, skip):
    """As `wpjax.plan.stages.recursion.backward`."""
    future = np.zeros((setup.count, *(axis.shape[1] for axis in (lattice.pressure, lattice.wells, lattice.capacity))))
    for k in range(setup.count - 1, 0, -1):
        future[k - 1] = _earlier(setup, take(terms, k), take(lattice, k - 1), take(lattice, k), future[k], skip)
    return future
