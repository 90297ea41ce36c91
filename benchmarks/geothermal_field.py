"""A synthetic faulted geothermal reservoir: an upflow under a leaky clay cap, with cold recharge and reinjection."""

import numpy as np

import wpjax
from wpjax import units as u

ECONOMICS = wpjax.Economics(0.0, 0.10 / u.yr, "continuous", price=60 / u.MWh, horizon=25 * u.yr, efficiency=0.12)
STARTS = np.arange(5) * 5 * u.yr


def reservoir(shape=(23, 22, 16)):
    """4.6 km by 4.4 km by 2.4 km, crossed by two permeable faults and bounded by a tight one."""
    sides = np.array([4600.0, 4400.0, 2400.0]) / shape
    x, y, z = (np.indices(shape) + 0.5) * sides[:, None, None, None]
    width = max(sides[0], 250.0) / 2
    faults = (abs(y - 0.35 * x - 1100) < width) | (abs(x + 0.3 * y - 2900) < width)
    k = np.where(faults, 25.0, 5.0) * np.exp(0.4 * np.sin(x / 530) * np.cos(y / 410) + 0.2 * np.sin(z / 170))
    k = np.where(abs(x - 900) < width, 0.5, k)
    k = np.where((z > 300) & (z < 650), np.where(faults, 1.0, 0.1), k) * u.md
    bottom = z > 2400 - sides[2]
    feeds = bottom & (np.hypot(x - 2300, y - 1950) < 700)
    returns = (np.hypot(x - 3300, y - 2500) < 450) & (z > 1200) & (z < 1800)
    edge = (x < sides[0]) | (x > 4600 - sides[0]) | (y < sides[1]) | (y > 4400 - sides[1])
    return wpjax.Geothermal(
        wpjax.Grid(shape, sides[0], sides[1]),
        wpjax.Rock(k=k, kz=0.3 * k, phi=0.08, h=sides[2]),
        temperature=288.15 + 0.06 * z,
        compressibility=1e-9,
        fixed=z < sides[2],
        recharge=(edge & (z > 650)) * 2e-18 * sides[1] * sides[2],
        upflow=60.0 * feeds / feeds.sum(),
        upflow_temperature=273.15 + 250,
        heat=0.08 * sides[0] * sides[1] * bottom,
        reinjection=0.3 * returns / returns.sum(),
        reinjection_temperature=273.15 + 80,
    )


def feedzones(field, state, count):
    """A seeded sample of the cells that pass cut-offs on temperature, depth and permeability."""
    depth = (np.arange(field.grid.shape[2]) + 0.5) * field.rock.h
    good = (state.temperature > 273.15 + 190) & (depth > 1000) & (depth < 2100) & (field.rock.k > 4 * u.md)
    cells = wpjax.feedzone_cells(field, where=good)
    chosen = np.sort(np.random.default_rng(0).choice(len(cells), count, replace=False))
    return wpjax.Feedzones(cells[chosen], productivity=2e-12, drawdown=30 * u.bar)
