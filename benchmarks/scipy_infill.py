"""The peers of the infill search, in NumPy and SciPy, for one connected layer."""

import numpy as np
import scipy.sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu


class Peer:
    """A field's arrays in the order that gives the narrowest band. Making them is not timed."""

    def __init__(self, field, rw, bhp):
        reservoir, gas = field.reservoir, field.fluid
        nx, ny, _ = reservoir.shape
        cells = np.arange(nx * ny).reshape(nx, ny)
        self.original = (cells if nx >= ny else cells.T).ravel()
        self.width, self.size, place = min(nx, ny), nx * ny, np.argsort(self.original)
        self.volume, kh, radius = (
            np.ravel(m)[self.original] for m in (reservoir.pore_volume, reservoir.kh, reservoir.radius)
        )
        self.index = 2 * np.pi * kh / np.log(np.where(kh > 0, radius / rw, 2.0))
        self.existing = place[np.ravel_multi_index(np.transpose(field.wells.cell), (nx, ny))]
        links = scipy.sparse.coo_array((reservoir.transmissibility, tuple(place[reservoir.pairs].T)), (self.size,) * 2)
        diagonal = (links + links.T).sum(axis=1) + (self.volume == 0)
        diagonal[self.existing] += self.index[self.existing]
        self.matrix = (scipy.sparse.diags_array(diagonal) - links - links.T).tocsc()
        self.source = field.demand.rate * self.volume / self.volume.sum()

        # Content against u, the potential above the wells', on even steps so that a look-up needs no search.
        floor = float(gas.potential(bhp))
        u = np.linspace(0, 1.01 * factor(self.matrix).solve(self.source).max(), 20001)
        self.step, self.table = u[1], np.asarray(gas.content(floor + u))
        self.slopes = np.diff(self.table) / self.step

    def content(self, u):
        interval = (u / self.step).astype(np.intp)
        slope = self.slopes[interval]
        return self.table[interval] + slope * (u - interval * self.step), slope

    def one_candidate(self, site):
        """One step of Coats's procedure: the gas in place with a well added, by a fresh factorisation."""
        added = scipy.sparse.csc_array(([self.index[site]], ([site], [site])), self.matrix.shape)
        return self.content(factor(self.matrix + added).solve(self.source))[0] @ self.volume

    def inverse_columns(self, batch, count=None):
        """All columns of the inverse, or the first `count`. They are not even kept."""
        lu = factor(self.matrix)
        for start in range(0, count or self.size, batch):
            sites = np.arange(start, min(start + batch, self.size))
            right = np.zeros((self.size, len(sites)), order="F")
            right[sites, sites - start] = 1
            lu.solve(right)

    def _planes(self):
        """The inverse's diagonal, from LAPACK on the planes."""
        m, planes = self.width, self.size // self.width
        own, along = self.matrix.diagonal().reshape(planes, m), np.append(self.matrix.diagonal(1), 0).reshape(planes, m)
        link = np.append(np.zeros(m), -self.matrix.diagonal(m)).reshape(planes, m)
        inverses, before = np.empty((planes, m, m)), np.zeros((m, m))
        for p in range(planes):
            schur = before * -np.outer(link[p], link[p])
            schur.flat[:: m + 1] += own[p]
            schur.flat[1 :: m + 1] += along[p, :-1]
            root = lapack.dtrtri(lapack.dpotrf(schur.T, lower=1, overwrite_a=1)[0], lower=1, overwrite_c=1)[0]
            before = np.matmul(root.T, root, out=inverses[p])
        diagonal, beyond = np.empty((planes, m)), np.zeros((m, m))
        for p in reversed(range(planes)):
            whole = inverses[p] + inverses[p] @ beyond @ inverses[p]
            diagonal[p], beyond = whole.diagonal(), whole * np.outer(link[p], link[p])
        return diagonal.ravel()

    def _banded(self):
        band = np.zeros((self.width + 1, self.size), order="F")
        for k in (0, 1, self.width):
            band[k, : self.size - k] = self.matrix.diagonal(k)
        root = lapack.dpbtrf(band, lower=1, overwrite_ab=1)[0]
        return lambda right: lapack.dpbtrs(root, right, lower=1)[0]

    def low_rank_search(self, count, solver, most):
        """wpjax's algorithm: (cells as flat indices of the field's maps, levels). `solver` is "splu" or "banded"."""
        solve = factor(self.matrix).solve if solver == "splu" else self._banded()
        diagonal, u, updates = self._planes(), solve(self.source), np.empty((count, self.size))
        index, order, levels = self.index.copy(), [], []
        index[self.existing] = 0
        for n in range(count):
            done, (content, slope) = updates[:n], self.content(u)
            chord = np.maximum(slope, (content - self.table[0]) / np.maximum(u, 1e-300))
            weights = (self.volume * np.stack([slope, chord])).T
            rate = index * u / (1 + index * diagonal)
            estimate, bound = rate * (solve(weights).T - (done @ weights).T @ done)
            estimate += (bound - estimate) * np.minimum(estimate / (weights[:, 0] @ u), 1)
            level, best = content @ self.volume, (0.0, None, None)
            for _ in range(most):
                site = np.where(bound > best[0], estimate, -np.inf).argmax()
                if bound[site] <= best[0]:
                    break
                bound[site], right = 0, np.zeros(self.size)
                right[site] = 1
                column = solve(right) - done[:, site] @ done
                gain = level - self.content(u - rate[site] * column)[0] @ self.volume
                best = (gain, site, column) if gain > best[0] else best
            gain, site, column = best
            u = u - rate[site] * column
            updates[n] = column * np.sqrt(index[site] / (1 + index[site] * diagonal[site]))
            diagonal -= updates[n] ** 2
            index[site] = 0
            order.append(self.original[site])
            levels.append(level - gain)
        return np.array(order), np.array(levels)


def factor(matrix):
    """`splu` at its fastest for a symmetric positive definite matrix."""
    return splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
