"""A linear reservoir of six blocks with an exact solution, and the paper's method in plain loops."""

import itertools

import numpy as np
from scipy import integrate, linalg, optimize

import wpjax
from wpjax import units as u

SITES, HORIZON, RATE = 6, 25 * u.yr, 0.1 / u.yr
NAMES = tuple("ABCDEF")
MONEY = wpjax.Economics(
    2e6, RATE, "continuous", price=70 / u.MWh, opex=10 / u.MWh, upkeep=1e5 / u.yr, horizon=HORIZON, efficiency=0.12
)
ENTHALPY = np.linspace(1.3e6, 1.0e6, SITES)
EVEN = np.linspace(0, HORIZON, 101)
INDEX = np.array([1.0, 1.2, 0.9, 1.1, 1.0, 0.8])
HEAD = np.array([40.0, 35, 42, 30, 38, 45])


def heads(opened, times, state, link=3.0, decline=0.0):
    """Each block's pressure over its well's, (times, sites), while the wells `opened` flow."""
    chain = np.diag(np.full(SITES - 1, link), 1)
    flow = np.diag((chain + chain.T).sum(axis=1)) - chain - chain.T + 0.8 * np.eye(SITES)
    matrix = flow + np.diag(INDEX * opened)
    steady = np.linalg.solve(matrix, flow @ (HEAD - decline))
    rates, modes = linalg.eigh(matrix / (3 * u.yr))
    return steady + (np.exp(-np.outer(times, rates)) * (modes.T @ (state - steady))) @ modes.T


def curves(times=(EVEN,) * SITES, **reservoir):
    """A seventh array of times adds the run with no main well."""
    flow = [INDEX * heads(np.arange(SITES) == main, at, HEAD, **reservoir) for main, at in enumerate(times)]
    flow = np.transpose(flow, (0, 2, 1))
    return wpjax.Curves(NAMES, np.array(times), flow, ENTHALPY[:, None] + 0 * flow)


def net(heat, start):
    upkeep = MONEY.upkeep * (np.exp(-RATE * start) - np.exp(-RATE * HORIZON)) / RATE
    return heat * 0.12 * 60 / u.MWh - upkeep - MONEY.well * np.exp(-RATE * start)


def true_npv(site, start, **reservoir):
    opens, state, heat = np.full(SITES, np.inf), HEAD, np.zeros(SITES)
    opens[site] = start
    moments = np.unique([0, *start, HORIZON])
    for begin, end in itertools.pairwise(moments):
        times = np.linspace(begin, end, 2001)
        path = heads(opens <= begin, times - begin, state, **reservoir)
        heat += (opens <= begin) * INDEX * ENTHALPY * integrate.simpson(path.T * np.exp(-RATE * times), x=times)
        state = path[-1]
    return net(heat[site], np.array(start)).sum()


def papers_npv(given, site, start):
    """Sections 3.2 and 3.3, by quadrature and root finding."""

    def area(main, well, first, last, shift=None):
        times = np.linspace(first, last, 4001)
        flow = given.flow[main, well] - (main != well) * given.flow[main, well, 0]
        heat = np.interp(times, given.time[main], flow * given.enthalpy[main, well])
        return np.trapezoid(heat * (1 if shift is None else np.exp(-RATE * (times + shift))), times)

    def worth(main, well, cut, begin):
        return area(main, well, cut, cut + HORIZON - begin, begin - cut)

    wells = sorted(zip(start, site, strict=True))
    total = sum(net(worth(a, a, 0, t), t) for t, a in wells)
    for k, (tb, b) in enumerate(wells):
        for ta, a in wells[:k]:
            reduction = -area(a, b, 0, tb - ta)
            cut = optimize.brentq(lambda t, b=b, r=reduction: area(b, b, 0, t) - r, 0, HORIZON)
            change = worth(a, b, tb - ta, tb) + worth(b, b, cut, tb) - worth(b, b, 0, tb) + worth(b, a, cut, tb)
            total += change * 0.12 * 60 / u.MWh
    return total
