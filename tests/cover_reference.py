"""Connected volume by its definition, in plain Python, and random cases small enough to try every choice."""

import itertools
import math
from types import SimpleNamespace

import numpy as np

import wpjax


def to_segment(point, a, b):
    """Points are complex numbers."""
    share = 0 if a == b else min(max(((point - a) / (b - a)).real, 0), 1)
    return abs(point - a - share * (b - a))


def intersect(a, b, c, d):
    if a == b or abs(((d - c) / (b - a)).imag) < 1e-12:
        return False
    c, d = (c - a) / (b - a), (d - a) / (b - a)
    return c.imag * d.imag < 0 and 0 < (c + (d - c) * c.imag / (c.imag - d.imag)).real < 1


def apart(one, other):
    (a, b), (c, d) = one, other
    nearest = min(to_segment(a, c, d), to_segment(b, c, d), to_segment(c, a, b), to_segment(d, a, b))
    return 0.0 if intersect(a, b, c, d) else nearest


def centre(grid, cell):
    return complex((cell[0] + 0.5) * grid.dx, (cell[1] + 0.5) * grid.dy)


def flood(grid, net, rank=1, faults=()):
    """{cell: the set of cells of its object}."""
    cells, found = set(map(tuple, np.argwhere(net).tolist())), {}
    steps = [step for step in itertools.product((-1, 0, 1), repeat=3) if 0 < sum(map(abs, step)) <= rank]

    def sealed(a, b):
        return any(
            intersect(centre(grid, a), centre(grid, b), complex(*p), complex(*q))
            for fault in faults
            if not fault.layers or any(fault.layers[0] <= cell[2] <= fault.layers[1] for cell in (a, b))
            for p, q in itertools.pairwise(fault.trace)
        )

    for seed in cells:
        body, waiting = {seed}, [] if seed in found else [seed]
        while waiting:
            found[cell := waiting.pop()] = body
            for other in (tuple(a + b for a, b in zip(cell, step, strict=True)) for step in steps):
                if other in cells and other not in body and not sealed(cell, other):
                    body.add(other)
                    waiting.append(other)
    return found


def reached(case, ends, layers):
    """For each realization, the cells of the objects that a well cuts."""
    grid, (a, b) = case.grid, ends
    points = [a] if a == b else a + (b - a) * np.r_[1e-7, (np.arange(997) + 0.382) / 997, 1 - 1e-7]
    columns = {(int(point.real / grid.dx), int(point.imag / grid.dy)) for point in points}
    cut = [(*column, k) for column in columns for k in range(layers[0], layers[1] + 1)]
    return [set().union(*(bodies.get(cell, ()) for cell in cut)) for bodies in case.bodies]


def drains(case, ends, layers, radius):
    """A well's (realization, i, j, layer)."""
    return {
        (number, *cell)
        for number, cells in enumerate(reached(case, ends, layers))
        for cell in cells
        if to_segment(centre(case.grid, cell), *ends) <= radius * (1 + 1e-10)
        and (case.flooded is None or cell in case.flooded[number])
    }


def weigh(case, cells):
    return math.fsum(case.volume[cell] for cell in cells) / len(case.bodies)


def random_case(seed):
    """Every option is on in some cases. Returns None if the draw leaves nothing to drain."""
    rng = np.random.default_rng(seed)

    def chance(share):
        return rng.random() < share

    nx, ny, nz, count = (int(rng.integers(*span)) for span in ((4, 9), (3, 8), (1, 4), (1, 4)))
    shape, dx, dy = (int(rng.integers(1, 4)), nx, ny, nz), 10.0, float(rng.choice([10, 10, 15]))
    grid, net = wpjax.Grid(shape[1:], dx, dy), rng.random(shape) < rng.uniform(0.3, 0.9)
    volume = [np.full(shape, 0.1), rng.lognormal(size=shape), rng.integers(1, 4, shape) * 7.0][rng.integers(3)]
    rank, whole = int(rng.integers(1, 4)), (0, nz - 1)

    def span():
        return tuple(sorted(rng.integers(0, nz, 2).tolist())) if chance(0.4) else whole

    traces = [rng.uniform(-0.2, 1.2, (3, 2)) * (nx * dx, ny * dy) for _ in range(rng.integers(3))]
    faults = [wpjax.Fault(trace, span()) for trace in traces]
    columns = rng.permutation(list(np.ndindex(nx, ny)))
    length = float(rng.choice([17, 20, 33])) if chance(0.3) else 0.0
    radii = rng.choice([10, 15, 20, 25.5, 40], count if chance(0.4) else 1)
    options = {
        "count": count,
        "radius": radii,
        "sites": columns[3 : 3 + (6 if length else 12 if count == 3 else 30)],
        "spacing": float(rng.choice([0, 0, 15, 20, 30, 42])),
        "layers": span(),
        "length": length,
        "directions": int(rng.choice([2, 3, 4])),
        "existing": wpjax.Drains(columns[:2], [12.0, 20.0], [span(), span()]) if chance(0.35) else None,
        "injectors": wpjax.Drains(columns[2:3], layers=span()) if chance(0.25) else None,
    }
    bodies = [flood(grid, one, rank, faults) for one in net]
    case = SimpleNamespace(grid=grid, volume=volume, bodies=bodies, flooded=None, options=options)
    if water := options["injectors"]:
        case.flooded = reached(case, (centre(grid, water.cell[0]),) * 2, water.layers)
    case.objects = wpjax.geo_objects(grid, net, volume, connect=("faces", "edges", "corners")[rank - 1], faults=faults)
    return case if any(case.flooded or bodies) else None


def brute_force(case):
    """The most that up to `count` new wells drain, and the most wells that there is room for."""
    grid, given = case.grid, SimpleNamespace(**case.options)
    old = given.existing or wpjax.Drains([], [], [])
    standing = [(centre(grid, cell),) * 2 for cell in (*old.cell, *(given.injectors.cell if given.injectors else ()))]
    before = set().union(*(drains(case, *well) for well in zip(standing, old.layers, old.radius, strict=False)))

    def fits(one, other):
        return apart(one, other) >= max(given.spacing * (1 - 1e-10), 1e-6)

    def inside(end):
        return (
            -1e-9 <= end.real <= grid.shape[0] * grid.dx + 1e-9 and -1e-9 <= end.imag <= grid.shape[1] * grid.dy + 1e-9
        )

    turns = given.directions if given.length else 1
    halves = [given.length / 2 * np.exp(1j * np.pi * k / turns) for k in range(turns)]
    lines = [(centre(grid, site) - half, centre(grid, site) + half) for site in given.sites for half in halves]
    lines = [line for line in lines if all(map(inside, line)) and all(fits(line, other) for other in standing)]
    spans = [(k, k) for k in range(given.layers[0], given.layers[1] + 1)] if given.length else [given.layers]
    radii = np.broadcast_to(given.radius, given.count).tolist()
    cells = {
        (n, r): [drains(case, line, span, r) for span in spans] for n, line in enumerate(lines) for r in set(radii)
    }
    best, room = weigh(case, before), 0
    for size in range(1, given.count + 1):
        for chosen in itertools.combinations(range(len(lines)), size):
            if all(fits(lines[a], lines[b]) for a, b in itertools.combinations(chosen, 2)):
                room = size
                for own in set(itertools.permutations(radii, size)):
                    for parts in itertools.product(*(cells[well] for well in zip(chosen, own, strict=True))):
                        best = max(best, weigh(case, before.union(*parts)))
    return best, room


def verify(case, found, best):
    """Hold a result against the definition, and against the best that there is."""
    wells, spacing = found.wells, case.options["spacing"]
    ends = [tuple(complex(*end) for end in pair) for pair in wells.ends]
    cells = [drains(case, *well) for well in zip(ends, wells.layers, wells.radius, strict=True)]
    union, water = set().union(*cells), case.options["injectors"]
    np.testing.assert_allclose([found.volume, wells.share.sum(), wells.volumes.mean()], weigh(case, union), rtol=1e-12)
    alone = [weigh(case, own.difference(*cells[:k], *cells[k + 1 :])) for k, own in enumerate(cells)]
    np.testing.assert_allclose(wells.alone, alone, rtol=1e-12)
    often = np.zeros(case.volume.shape)
    for cell in union:
        often[cell] = 1
    np.testing.assert_allclose(wells.drained, often.mean(axis=0))
    np.testing.assert_allclose(wells.volumes, (often * case.volume).sum(axis=(1, 2, 3)), rtol=1e-12)
    for k in range(len(ends) - found.count, len(ends)):
        others = ends[:k] + ([(centre(case.grid, water.cell[0]),) * 2] if water else [])
        assert all(apart(ends[k], other) >= max(spacing * (1 - 1e-9), 1e-6) for other in others)
    assert found.volume <= best * (1 + 1e-12)
    assert found.bound >= best * (1 - 2e-9)
    assert found.optimal == (found.gap == 0)
