"""Development stages without the library's solver: NumPy, SciPy and brute force, in barrels, psi and days."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

import wpjax
from wpjax import units as u

BPD = u.bbl / u.d


@dataclass
class Case:
    """Lists have one value for each stage. `plant` is (capacity, cost, size, exponent, smallest)."""

    storage: float
    p: float
    influx: np.ndarray
    water: np.ndarray
    productivity: float
    wells: int
    rate: float
    growth: float
    floor: float
    price: np.ndarray
    opex: float
    well: np.ndarray
    upkeep: float
    discount: float
    compounding: str
    days: float
    plant: tuple | None = None
    penalty: float | None = None
    drilling: int | None = None
    discovery: float = 3500.0
    bhp: float = 2000.0
    accuracy = 1e-9

    def __post_init__(self):
        self.count = len(self.price)
        years = np.arange(self.count) * self.days / 365.25
        grown = (lambda r, t: (1 + r) ** t) if self.compounding == "annual" else (lambda r, t: np.exp(r * t))
        self.demand = self.rate * grown(self.growth, years)
        self.early = 1 / grown(self.discount, years)
        self.running = self.days / grown(self.discount, years + self.days / 730.5)

    def development(self):
        tank = wpjax.Tank(
            self.storage * 1e5 * u.bbl,
            self.discovery * u.psi,
            self.p * u.psi,
            1e-5 / u.psi,
            self.influx * BPD / u.psi,
            np.maximum(self.water, 0) * BPD,
            np.maximum(-self.water, 0) * BPD,
        )
        money = self.price / u.bbl, self.opex / u.bbl, self.upkeep / u.d
        return wpjax.Development(
            tank,
            self.productivity * BPD / u.psi,
            self.bhp * u.psi,
            wpjax.Demand(self.rate * BPD, self.growth / u.yr, compounding=self.compounding),
            wpjax.Economics(self.well, self.discount / u.yr, self.compounding, *money),
            self.days * u.d,
            self.count,
            self.wells,
            self.plant and wpjax.Plant(*(v * unit for v, unit in zip(self.plant, (BPD, 1, BPD, 1, BPD), strict=True))),
            self.floor,
            self.penalty and self.penalty / BPD**2 / u.d,
            self.drilling,
        )

    def pressures(self, rates):
        """(..., count + 1), by the textbook solution."""
        found = [np.full(rates.shape[:-1], self.p)]
        for k, influx in enumerate(self.influx):
            out = rates[..., k] + self.water[k]
            if influx:
                rest = self.discovery - out / influx
                found.append(rest + (found[-1] - rest) * np.exp(-influx * self.days / self.storage))
            else:
                found.append(found[-1] - out * self.days / self.storage)
        return np.stack(found, axis=-1)

    def building(self, added):
        _, cost, size, exponent, _ = self.plant
        return cost * (added / size) ** exponent

    def cash(self, rates, wells, added):
        """Of each stage."""
        fine = (self.penalty or 0) * np.maximum(rates - self.demand, 0) ** 2
        capital = self.well * np.diff(wells, prepend=self.wells) + (self.building(added) if self.plant else 0)
        return self.running * ((self.price - self.opex) * rates - fine - self.upkeep * wells) - self.early * capital

    def needed(self, rates):
        """The wells that each stage needs, not rounded."""
        p = self.pressures(rates)
        drawdown = np.minimum(p[..., 1:], p[..., :-1]) - self.bhp
        return np.where(drawdown > -1e-6, rates / self.productivity / np.maximum(drawdown, 1e-9), np.inf)

    def profit_of(self, plan):
        """Of the library's plan, which must keep to every rule."""
        rates, wells = np.asarray(plan.rate) / BPD, np.asarray(plan.wells)
        drilled, added = np.diff(wells, prepend=self.wells), np.zeros(self.count)
        assert (rates >= self.floor * self.demand * (1 - 1e-8)).all()
        assert self.penalty or (rates <= self.demand * (1 + 1e-8)).all()
        assert (self.needed(rates) <= wells * (1 + 100 * self.accuracy)).all()
        assert (drilled == np.round(drilled)).all() and 0 <= drilled.min() <= drilled.max() <= (self.drilling or 1e9)
        if self.plant:
            added = np.diff(plan.capacity, prepend=self.plant[0] * BPD) / BPD
            assert (rates * BPD <= plan.capacity * (1 + 1e-8)).all()
            assert ((added == 0) | (added >= self.plant[4] * (1 - 1e-8))).all()
        np.testing.assert_allclose(plan.pressure / u.psi, self.pressures(rates)[1:], rtol=self.accuracy)
        return self.cash(rates, wells, added).sum()


ROWS = np.array([1500.0, 2000, 2400, 2800, 3200, 3600, 6000])  # the bubble point is 3200 psi
RS = 700 * (np.minimum(ROWS, 3200) / 3200) ** 1.1
BO, BG = (1.05 + 4.6e-4 * RS) * (1 - 1.3e-5 * np.maximum(ROWS - 3200, 0)), 2.7 / ROWS
TABLE = wpjax.OilTable(ROWS * u.psi, BO, RS * u.scf / u.bbl, BG * u.bbl / u.scf)


def tracy(p, gas_cap, discovery=3500.0):
    """E, F and H of Appendix B."""
    (bo, boi), (rs, rsi), (bg, bgi) = (
        [np.interp(at, ROWS, column) ** power for at in (p, discovery)]
        for column, power in ((BO, 1), (RS, 1), (1 / BG, -1))
    )
    return bo - boi + bg * (rsi - rs) + gas_cap * boi / bgi * (bg - bgi), bo - rs * bg, bg


@dataclass
class Saturated(Case):
    """A tank that follows Appendix B from discovery on. `gor` is in scf/stb."""

    gas_cap: float = 0.2
    gor: float = 900.0
    accuracy = 2e-5

    def development(self):
        plain, oil = super().development(), self.storage * 6e3 * u.bbl
        changes = {"oil": oil, "compressibility": None, "gas_cap": self.gas_cap, "gor": self.gor * u.scf / u.bbl}
        return replace(plain, tank=replace(plain.tank, table=TABLE, **changes))

    def pressures(self, rates, substeps=100):
        """Heun's method on the water that has entered, with the balance solved by the secant method."""
        p, found, h = np.full(rates.shape[:-1], self.p), [], self.days / substeps
        made = water = 0 * p

        def balanced(p, made, water):
            def excess(p):
                e, f, g = tracy(p, self.gas_cap)
                return made * (f + self.gor * g) - self.storage * 6e3 * e - water

            for _ in range(4):
                now = excess(p)
                p = np.clip(p - now * 1e-3 / (now - excess(p - 1e-3)), 1501, 5999)
            return p

        for k in range(self.count):
            found.append(p)
            for _ in range(substeps):
                made, slope = made + rates[..., k] * h, self.influx[k] * (self.discovery - p) - self.water[k]
                guess = balanced(p, made, water + h * slope)
                water = water + h * (slope + self.influx[k] * (p - guess) / 2)
                p = balanced(guess, made, water)
        return np.stack([*found, p], axis=-1)


def saturated(case, **changes):
    """The same case on the table."""
    given = {name: getattr(case, name) for name in Case.__dataclass_fields__}
    return Saturated(**given | {"p": case.discovery, "influx": np.minimum(case.influx, case.rate / 1500)} | changes)


def random_case(seed, count, plant=None, penalty=None, wells=6):
    """One in which pressure, wells and plant all tend to bind. About `wells` wells meet the demand at first."""
    rng = np.random.default_rng(seed)

    def spread(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    rate, days = spread(5e3, 5e4), rng.choice([182.625, 365.25])
    price = rng.uniform(8, 80, count) if rng.random() < 0.6 else np.full(count, rng.uniform(20, 80))
    sales = 40 * rate * days * count
    has_plant, has_penalty = rng.random() < 0.6, rng.random() < 0.25
    sizes = (rate * rng.choice([0, 0.3, 0.7]), sales * spread(0.01, 0.3), rate, rng.choice([0.4, 0.6, 0.6, 1.0]))
    return Case(
        storage=rate * days * count / 1500 * spread(0.3, 4),
        p=3500 - rng.choice([0, 300]),
        influx=rate / 1500 * rng.choice([0, 0, 0.1, 0.6, 20]) * rng.uniform(0.7, 1.3, count),
        water=rate * rng.choice([0, 0, 0.2]) * rng.uniform(-1.5, 1, count),
        productivity=rate / 1500 / wells * spread(0.7, 3),
        wells=int(rng.integers(0, wells // 2 + 1)),
        rate=rate,
        growth=rng.choice([0, 0.1, 0.9 / count]),
        floor=rng.choice([0, 0.1, 0.3]),
        price=price,
        opex=10.0,
        well=sales
        / wells
        * spread(0.03, 0.5)
        * (rng.uniform(0.6, 1.4, count) if rng.random() < 0.3 else np.ones(count)),
        upkeep=rng.choice([0, 0, 2 * rate / wells]),
        discount=rng.choice([0, 0.08, 0.2]),
        compounding=str(rng.choice(["annual", "continuous"])),
        days=days,
        plant=(*sizes, rate * rng.choice([0, 0.2, 0.5])) if (has_plant if plant is None else plant) else None,
        penalty=spread(20, 500) / rate if (has_penalty if penalty is None else penalty) else None,
        drilling=int(rng.integers(1, wells // 2 + 2)) if rng.random() < 0.3 else None,
    )


def brute_force(case, most_wells, samples=41):
    """The best profit among every rising list of wells, every set of building dates and a grid of rates."""
    top = case.demand + (np.maximum(case.price - case.opex, 0) / 2 / case.penalty if case.penalty else 0)
    axes = np.linspace(case.floor * case.demand, top, samples).T
    rates = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, case.count)
    none = np.zeros(case.count)
    operating = np.full(len(rates), -np.inf)
    for dates in itertools.product([False, True] if case.plant else [False], repeat=case.count):
        added, have = np.zeros(rates.shape), case.plant[0] if case.plant else np.inf
        for k in np.flatnonzero(dates):
            until = next((later for later in range(k + 1, case.count) if dates[later]), case.count)
            added[:, k] = np.maximum(rates[:, k:until].max(axis=1) - have - added.sum(axis=1), case.plant[4])
        covered = (rates <= have + added.cumsum(axis=1) + 1e-6).all(axis=1)
        cash = case.cash(rates, none + case.wells, added).sum(axis=1)
        operating = np.maximum(operating, np.where(covered, cash, -np.inf))
    needed, best = case.needed(rates), -np.inf
    for wells in map(np.array, itertools.combinations_with_replacement(range(case.wells, most_wells + 1), case.count)):
        if np.diff(wells, prepend=case.wells).max() <= (case.drilling or most_wells):
            cost = (case.cash(none, none + case.wells, none) - case.cash(none, wells, none)).sum()
            best = max(best, operating[(needed <= wells).all(axis=1)].max(initial=-np.inf) - cost)
    return best


def upper_bound(case, most_wells, target, gap=1e-7):
    """A proven bound on the profit, tightened until it is within `gap` of `target` or is attained.

    A mixed-integer programme with one binary for each well and stage. Chords under the plant's cost and tangents under
    the penalty err on the hopeful side, and each round adds its own solution to them. The exponent is at most 1.
    """
    count, unit, money = case.count, case.rate, 40 * case.rate * case.days * case.count / 1e4
    top = (case.demand + (np.maximum(case.price - case.opex, 0) / 2 / case.penalty if case.penalty else 0)) / unit
    base = case.pressures(np.zeros(count))
    falls = base[:, None] - case.pressures(unit * np.eye(count)).T
    sizes = [{case.plant[4] / unit, max(top.max(), case.plant[4] / unit) + 0.1} if case.plant else () for _ in top]
    excesses = [set(np.linspace(0, t - d / unit, 30)) for t, d in zip(top, case.demand, strict=True)]
    while True:
        columns, rows = [], []

        def variable(gain, low=0.0, high=1.0, whole=False, columns=columns):
            columns.append((gain / money, low, high, whole))
            return len(columns) - 1

        margin = case.running * (case.price - case.opex) * unit
        q = [variable(margin[k], case.floor * case.demand[k] / unit, top[k]) for k in range(count)]
        standing = case.early * case.well - np.append((case.early * case.well)[1:], 0) + case.running * case.upkeep
        drilled = [[variable(-cost, whole=True) for _ in range(case.wells, most_wells)] for cost in standing]
        built = [[] for _ in range(count)]
        for k, own in enumerate(drilled):
            rows += [({b: 1, a: -1}, 0) for a, b in itertools.pairwise(own)]
            rows += [({a: 1, b: -1}, 0) for a, b in zip(drilled[k - 1], own, strict=True) if k]
            if case.drilling:
                rows.append((dict.fromkeys(own, 1) | dict.fromkeys(drilled[k - 1] if k else [], -1), case.drilling))
            for n, at in itertools.product(range(case.wells, most_wells + 1), (k, k + 1)):
                reach = n * case.productivity / unit
                row = {q[j]: reach * falls[at, j] + (j == k) for j in range(count)}
                row |= {own[n - case.wells]: -top[k] * (1 - n / most_wells)} if n < most_wells else {}
                rows.append((row, reach * (base[at] - case.bhp)))
            if case.plant:
                flags = []
                for low, high in itertools.pairwise(sorted(sizes[k])):
                    costs = case.early[k] * case.building(unit * np.array([low, high]))
                    slope = (costs[1] - costs[0]) / (high - low)
                    flags.append(variable(slope * low - costs[0], whole=True))
                    built[k].append(variable(-slope, high=high))
                    rows += [({built[k][-1]: 1, flags[-1]: -high}, 0), ({built[k][-1]: -1, flags[-1]: low}, 0)]
                rows.append((dict.fromkeys(flags, 1), 1))
                rows.append(({q[k]: 1} | {a: -1 for some in built for a in some}, case.plant[0] / unit))
            if case.penalty:
                square = variable(-case.running[k] * case.penalty * unit**2 / 1e3, high=np.inf)
                rows += [({q[k]: 2e3 * e, square: -1}, 1e3 * e * (e + 2 * case.demand[k] / unit)) for e in excesses[k]]
        matrix = np.zeros((len(rows), len(columns)))
        for line, (row, _) in zip(matrix, rows, strict=True):
            line[list(row)] = list(row.values())
        gain, low, high, whole = np.array(columns).T
        found = optimize.milp(
            -gain,
            integrality=whole,
            bounds=(low, high),
            constraints=(matrix, -np.inf, [limit for _, limit in rows]),
            options={"mip_rel_gap": 1e-9},
        )
        if found.x is None:
            return -np.inf
        bound = -found.fun * money - case.upkeep * case.wells * case.running.sum()
        rates, added = found.x[q], np.array([max(found.x[some].sum(), 0) for some in built])
        wells = case.wells + np.array([found.x[own].sum() for own in drilled]).round()
        attained = case.cash(unit * rates, wells, unit * np.where(added > 1e-7, added, 0)).sum()
        if bound - max(target, attained) <= gap * 1e4 * money:
            return bound
        for k in range(count):
            excesses[k].add(max(rates[k] - case.demand[k] / unit, 0))
            if case.plant and min(abs(added[k] - size) for size in (0, *sizes[k])) > 1e-9:
                sizes[k].add(added[k])
