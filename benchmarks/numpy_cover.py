"""Wang and Deutsch's algorithm in NumPy, as a peer: move one well, count the connected volume again, keep any gain."""

import time

import numpy as np


class Peer:
    """`objects` are (realizations, nx, ny, nz) labels and `radius` is in cells. A site's cells are found only once."""

    def __init__(self, objects, radius):
        before = np.append(0, np.cumsum(objects.max(axis=(1, 2, 3))))
        labels = np.where(objects > 0, objects + before[:-1, None, None, None], 0)
        self.realizations, self.nx, self.ny, _ = objects.shape
        self.depth, self.radius, self.objects, self.known = labels[:, 0, 0].size, radius, before[-1], {}
        self.labels = np.pad(np.moveaxis(labels, 0, 2).reshape(self.nx, self.ny, -1), [(radius,) * 2] * 2 + [(0, 0)])
        self.disc = (np.hypot(*np.mgrid[-radius : radius + 1, -radius : radius + 1]) <= radius)[..., None]
        self.covered = np.zeros((len(self.labels), self.labels[0].size), bool)
        self.sweep = self.covered.size <= 300_000  # on a small map, one pass over it all beats one for each well

    def site(self, i, j):
        if (i, j) not in self.known:
            side, cut = 2 * self.radius + 1, np.zeros(self.objects + 1, bool)
            cut[self.labels[i + self.radius, j + self.radius]] = True
            cut[0] = False
            cells = cut.take(self.labels[i : i + side, j : j + side]) & self.disc
            window = self.covered[i : i + side, j * self.depth : (j + side) * self.depth]
            self.known[i, j] = window, cells.reshape(side, -1)
        return self.known[i, j]

    def cells(self, wells):
        """The count of the cells that wells drain, over all realizations."""
        for window, cells in wells:
            window |= cells
        if self.sweep:
            count = np.count_nonzero(self.covered)
            self.covered.fill(False)
            return count
        count = 0
        for window, _ in wells:
            count += np.count_nonzero(window)
            window.fill(False)
        return count

    def search(self, count, space, seconds, seed):
        """(mean cells, moves). As the paper advises, it starts again from random places when it stops gaining."""
        rng, best, moves, deadline = np.random.default_rng(seed), 0, 0, time.perf_counter() + seconds
        while time.perf_counter() < deadline:
            places = rng.integers((self.nx, self.ny), size=(count, 2)).tolist()
            wells = [self.site(*place) for place in places]
            now, idle = self.cells(wells), 0
            while idle < 2 * count * (2 * space + 1) ** 2 and time.perf_counter() < deadline:
                for well, di, dj in rng.integers((0, -space, -space), (count, space + 1, space + 1), (100, 3)).tolist():
                    (i, j), old = places[well], wells[well]
                    place = min(max(i + di, 0), self.nx - 1), min(max(j + dj, 0), self.ny - 1)
                    wells[well], idle = self.site(*place), idle + 1
                    if (new := self.cells(wells)) > now:
                        now, places[well], idle = new, place, 0
                    else:
                        wells[well] = old
                moves += 100
            best = max(best, now)
        return best / self.realizations, moves
