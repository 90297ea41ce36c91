"""An independent statement of the physics: dense matrices, plain loops and SciPy. It shares no code with wpjax."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_simpson, solve_ivp
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.sparse.csgraph import connected_components

PSI, FT, MD, DAY = 6894.757293168, 0.3048, 9.869233e-16, 86400.0
P = PSI * np.array([547.5, 843.0, 1138.5, 1434.1, 1729.6, 2025.2, 2320.7, 2616.3])
Z = np.array([0.95, 0.9182, 0.8925, 0.8727, 0.8583, 0.8492, 0.8448, 0.8452])
Z_MU = 1e-3 * np.array([0.01175, 0.01184, 0.01207, 0.01243, 0.01291, 0.01351, 0.01421, 0.01503])
T, STANDARD, INITIAL, BHP, RW = 333.0, (101325.0, 288.7), 2500 * PSI, 1000 * PSI, 0.1


class Gas:
    def __init__(self):
        p, factor = np.linspace(P[0], P[-1], 20001), STANDARD[1] / (STANDARD[0] * T)
        potential = factor * cumulative_simpson(p / PchipInterpolator(P, Z_MU)(p), x=p, initial=0)
        self.potential, self.top = CubicSpline(p, potential), potential[-1]
        self.content = self._continued(CubicSpline(potential, factor * p / PchipInterpolator(P, Z)(p)))
        self.pressure = self._continued(CubicSpline(potential, p))

    def _continued(self, curve):
        return lambda x: curve(np.minimum(x, self.top)) + curve(self.top, 1) * np.maximum(x - self.top, 0)


class Oil:
    mu, b, c = 2e-3, 1.2, 2e-9

    def potential(self, p):
        return p / (self.mu * self.b)

    def pressure(self, potential):
        return potential * self.mu * self.b

    def content(self, potential):
        return (1 + self.c * (self.pressure(potential) - INITIAL)) / self.b


@dataclass(frozen=True)
class Well:
    cell: tuple
    bhp: float = BHP
    skin: float = 0.0
    layers: tuple = (0, 99)
    turbulence: float = 0.0
    curve: tuple = (0.0, 1.0)
    start: float = 0.0
    cap: float = np.inf


class Model:
    """A Cartesian field. Maps are (nx, ny, nz)."""

    def __init__(self, fluid, dx, dy, h, kx, ky, kz, phi):
        self.fluid, self.shape, self.maps = fluid, kx.shape, (dx, dy, h, kx, ky, kz, phi)
        self.volume = (dx * dy * h * phi).ravel()
        self.initial = float(fluid.potential(INITIAL))
        links = np.zeros((kx.size, kx.size))
        for a, axis in itertools.product(np.ndindex(self.shape), range(3)):
            b = tuple(np.add(a, np.eye(3, dtype=int)[axis]))
            if b[axis] < self.shape[axis]:
                halves = [
                    (kx[c] * h[c] * dy / dx, ky[c] * h[c] * dx / dy, kz[c] * dx * dy / h[c])[axis] for c in (a, b)
                ]
                if min(*halves, phi[a], phi[b]) > 0:
                    links[self.flat(a), self.flat(b)] = 2 / (1 / halves[0] + 1 / halves[1])
        links += links.T
        self.laplacian, self.label = np.diag(links.sum(axis=1)) - links, connected_components(links > 0)[1]

    def flat(self, cell):
        return np.ravel_multi_index(cell, self.shape)

    def connections(self, well):
        """(cell, kh, ln(r/rw) + skin, share of the well's kh) for each open layer."""
        dx, dy, h, kx, ky, _, phi = self.maps
        found = []
        for c in ((*well.cell, k) for k in range(self.shape[2]) if well.layers[0] <= k <= well.layers[1]):
            if phi[c] > 0:
                ratio = ky[c] / kx[c]
                radius = 0.28 * np.sqrt(ratio**0.5 * dx**2 + ratio**-0.5 * dy**2) / (ratio**0.25 + ratio**-0.25)
                found.append((self.flat(c), np.sqrt(kx[c] * ky[c]) * h[c], np.log(radius / RW) + well.skin))
        return [(*row, row[1] / sum(other[1] for other in found)) for row in found]

    def index(self, well, connection, potential, wellbore):
        """Rate over drawdown, at a drawdown."""
        _, kh, resistance, share = connection
        drawdown = max(abs(potential - wellbore), 1e-9 * wellbore)
        if well.curve[0]:
            squares = abs(
                self.fluid.pressure(wellbore + np.copysign(drawdown, potential - wellbore)) ** 2
                - self.fluid.pressure(wellbore) ** 2
            )
            return share * well.curve[0] * squares ** well.curve[1] / drawdown
        return (
            4 * np.pi * kh / (resistance + np.sqrt(resistance**2 + 8 * np.pi * kh * drawdown * well.turbulence / share))
        )

    def solve(self, wells, rate):
        """(in place, potentials, well rates), by Coats's iterative correction of the well coefficients."""
        rows = [(n, w, c, float(self.fluid.potential(w.bhp))) for n, w in enumerate(wells) for c in self.connections(w)]
        drained = np.isin(self.label, [self.label[c[0]] for _, _, c, _ in rows])
        potential, rates = np.full(len(drained), self.initial), np.zeros(len(wells))
        for _ in range(500 if rows else 0):
            matrix, right = self.laplacian.copy(), rate * self.volume / self.volume[drained].sum()
            indices = [self.index(w, c, potential[c[0]], floor) * (potential[c[0]] > floor) for _, w, c, floor in rows]
            for (_, _, c, floor), index in zip(rows, indices, strict=True):
                matrix[c[0], c[0]] += index
                right[c[0]] += index * floor
            before = potential.copy()
            potential[drained] = np.linalg.solve(matrix[drained][:, drained], right[drained])
            rates = np.bincount(
                [n for n, *_ in rows], [i * (potential[r[2][0]] - r[3]) for r, i in zip(rows, indices, strict=True)]
            )
            if np.abs(potential / before - 1).max() < 1e-11:
                break
        return self.volume @ self.fluid.content(potential), potential, rates

    def greedy(self, wells, sites, rate, count):
        """Coats's own procedure, a solve for every candidate: (sites chosen, levels)."""
        order, levels = [], []
        for _ in range(count):
            tried = {
                n: self.solve([*wells, *(sites[k] for k in order), site], rate)[0]
                for n, site in enumerate(sites)
                if n not in order
            }
            order.append(min(tried, key=tried.get))
            levels.append(tried[order[-1]])
        return order, levels

    def deliverability(self, wells, potential, time):
        """For each well, its connections' rates at its lowest pressure, and its total within its largest rate."""
        layers = []
        for well in wells:
            floor, rows = float(self.fluid.potential(well.bhp)), self.connections(well)
            layers.append(
                np.array(
                    [
                        self.index(well, c, potential[c[0]], floor)
                        * max(potential[c[0]] - floor, 0)
                        * (time >= well.start)
                        for c in rows
                    ]
                )
            )
        return layers, np.array([min(made.sum(), well.cap) for made, well in zip(layers, wells, strict=True)])

    def run(self, wells, demand, start, end, state=None, halt=False, discount=0.0):
        """Integrate with SciPy's LSODA, over a span with no jump in it: (time, state, events).

        The state is the potentials, then the discounted production.
        """
        cells, rows = len(self.volume), [self.connections(well) for well in wells]

        def spare(time, state):
            return self.deliverability(wells, state[:cells], start)[1].sum() - demand(time)

        def slope(time, state):
            potential = state[:cells]
            layers, able = self.deliverability(wells, potential, start)
            fraction, loss = min(1, demand(time) / max(able.sum(), 1e-300)), self.laplacian @ potential
            for connections, made, total in zip(rows, layers, able, strict=True):
                index = np.array([kh / resistance for _, kh, resistance, _ in connections])
                loss[[c[0] for c in connections]] += made - (made.sum() - fraction * total) * index / index.sum()
            capacity = (
                self.fluid.content(potential + 1e-6 * self.initial)
                - self.fluid.content(potential - 1e-6 * self.initial)
            ) / (2e-6 * self.initial)
            return np.append(
                -loss / np.where(self.volume > 0, self.volume * capacity, 1),
                fraction * able.sum() * np.exp(-discount * time),
            )

        spare.terminal, spare.direction = halt, -1
        state = np.append(np.full(cells, self.initial), 0) if state is None else state
        if halt and spare(start, state) <= 0:
            return start, state, [start]
        done = solve_ivp(
            slope,
            (start, end),
            state,
            "LSODA",
            events=spare,
            rtol=1e-8,
            atol=np.append(np.full(cells, 1e-9 * self.initial), 1e-3),
        )
        return done.t[-1], done.y[:, -1], done.t_events[0]

    def produced(self, state):
        return self.volume @ (self.fluid.content(self.initial) - self.fluid.content(state[:-1]))
