"""Seeded ensembles, and the robust order by solving every candidate in every realization with the reference."""

import numpy as np

import cases
import reference as ref
import wpjax

COUNT = 4


def build(fluid, shape, wells, seed=0, holes=0.0, rate=None, demand=None, **features):
    """(wpjax.Ensemble, a reference.Model for each realization). `holes` is the share of columns with no rock."""
    each = [cases.rock_maps(shape, COUNT * seed + number, **features) for number in range(COUNT)]
    missing = np.random.default_rng(seed).random((COUNT, *shape[:2])) < holes
    for well in wells:
        missing[:, *well.cell] = False
    for maps, gone in zip(each, missing, strict=True):
        maps["phi"][gone] = 0
    rock = wpjax.Rock(*(np.stack([maps[name] for maps in each]) for name in ("kx", "phi", "h", "ky", "kz")))
    (ours, theirs), demand = cases.fluids(fluid), demand or wpjax.Demand(rate or cases.RATES[fluid])
    ensemble = wpjax.Ensemble(wpjax.Grid(shape, 400.0, 300.0), rock, ours, cases.library_wells(wells), demand)
    return ensemble, [ref.Model(theirs, 400.0, 300.0, **maps) for maps in each]


def produced(model, wells, rate):
    """What a realization gives before it falls short. A dry well is left out."""
    flowing = [well for well in wells if model.connections(well)]
    return model.volume.sum() * model.fluid.content(model.initial) - model.solve(flowing, rate)[0]


def worst_mean(values, fraction):
    """By splitting each realization into 20 equal parts."""
    return np.sort(np.repeat(values, 20))[: round(20 * len(values) * fraction)].mean()


def greedy(models, wells, sites, rate, count, worst=1.0):
    """(sites chosen, what each realization produces after each)."""
    order, amounts = [], []
    for _ in range(count):
        drilled = [*wells, *(sites[k] for k in order)]
        tried = {
            k: [produced(model, [*drilled, site], rate) for model in models]
            for k, site in enumerate(sites)
            if k not in order
        }
        order.append(max(tried, key=lambda k: worst_mean(tried[k], worst)))
        amounts.append(tried[order[-1]])
    return order, np.transpose(amounts)
