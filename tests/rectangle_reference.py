"""A closed rectangle stated again with SciPy, by other methods: Ewald's sum, and a bounded least squares."""

import itertools

import numpy as np
from scipy import integrate, linalg, optimize, special


def ewald(size, point, well, rw=None):
    """F as the diffusion kernel integrated over time: by images for early times, and by modes for late ones."""
    (a, b), area = size, size[0] * size[1]
    time = area / (2 * np.pi)

    def images(at, source, side):
        n = np.arange(-(most := int(7 * np.sqrt(time) / side) + 2), most + 1)
        return np.concatenate([at - source + 2 * n * side, at + source + 2 * n * side])

    def modes(at, source, side):
        k = np.arange(int(7 * side / np.pi / np.sqrt(time)) + 2) * np.pi / side
        return k, np.where(k > 0, 2, 1) * np.cos(k * at) * np.cos(k * source)

    squares = images(point[0], well[0], a)[:, None] ** 2 + images(point[1], well[1], b) ** 2
    near = special.exp1(squares[squares > 0] / (4 * time)).sum() / 2
    if rw is not None:
        near += (np.log(4 * time / rw**2) - np.euler_gamma) / 2
    (kx, wx), (ky, wy) = modes(point[0], well[0], a), modes(point[1], well[1], b)
    k2 = (kx[:, None] ** 2 + ky**2).ravel()[1:]
    return near + 2 * np.pi / area * ((wx[:, None] * wy).ravel()[1:] @ (np.exp(-k2 * time) / k2) - time)


def matrix(size, at, rw, skin=0.0):
    rows = [[ewald(size, p, w, rw if i == j else None) for j, w in enumerate(at)] for i, p in enumerate(at)]
    return np.array(rows) + skin * np.eye(len(at))


def rates(resistance, drawdown, cap, inertia=0.0):
    """Rates from 0 to `cap`, where drawdown = resistance @ q + inertia q² for those in between."""
    rate, on = np.zeros(len(cap)), cap > 0
    for _ in range(200 if on.any() else 0):
        root = linalg.cholesky((resistance + np.diag(2 * inertia * rate))[on][:, on])
        right = linalg.solve_triangular(root.T, (drawdown + inertia * rate**2)[on], lower=True)
        if not right.any():
            break
        before, scale = rate.copy(), np.abs(right).max()
        norm = np.abs(root).max()
        found = optimize.lsq_linear(root / norm, right / scale, (0, cap[on] * norm / scale), method="bvls", tol=1e-14)
        rate[on] = found.x * scale / norm
        if not np.any(inertia) or np.allclose(rate, before, rtol=1e-11, atol=0):
            break
    return rate


def decline(fluid_of, volume, able, demand, jumps, times):
    """Each well's cumulative at `times`. `fluid_of` gives the potential once a volume has gone from each m³."""

    def slope(time, made, since):
        rate = able(fluid_of(made.sum() / volume), since)
        return rate * min(1, demand(time, since) / rate.sum()) if rate.any() else rate

    made, found, stops = np.zeros(len(able(fluid_of(0.0), 0.0))), {0.0: 0}, np.unique([0, *jumps, *times])
    for since, until in itertools.pairwise(stops):
        run = integrate.solve_ivp(slope, (since, until), made, args=(since,), rtol=1e-8, atol=1e-9 * volume)
        found[until] = made = run.y[:, -1]
    return np.array([found[time] for time in times])
