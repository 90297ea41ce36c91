"""The wells that could be drilled for connected volume, and what each would drain, as a coverage problem."""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from wpjax.errors import InputError
from wpjax.geometry import clash
from wpjax.physics.drainage import Footprint, Pieces, footprint
from wpjax.physics.grid import Grid
from wpjax.physics.objects import centres
from wpjax.rooms import close_room
from wpjax.search.coverage.bitsets import bit_sets
from wpjax.search.coverage.sets import Coverage, Integers, Reals, Sets
from wpjax.search.coverage.wander import Ground, ground_of

MOST_CANDIDATES, MOST_RUNS = 2_000_000, 100_000_000


@dataclass(frozen=True)
class Family:
    """Wells that differ only in their columns.

    Attributes:
        kind: which of the different radii they have.
        variant: which of the pairs of a direction and a layer.
        half: from a well's middle to one end (m); zero if it is vertical.
    """

    columns: Integers
    radius: float
    layers: tuple[int, int]
    half: tuple[float, float] = (0.0, 0.0)
    kind: int = 0
    variant: int = 0


def families(
    grid: Grid, sites: Integers, radii: Reals, layers: tuple[int, int], length: float, directions: int
) -> list[Family]:
    """The vertical wells at some sites; or with a `length`, the horizontal ones centred there that fit in the grid."""
    angles = np.pi * np.arange(directions if length else 1) / directions
    spans = [(k, k) for k in range(layers[0], layers[1] + 1)] if length else [layers]
    if (count := len(sites) * len(radii) * len(angles) * len(spans)) > MOST_CANDIDATES:
        raise InputError(
            f"the sites, radii, directions and layers make {count:,} possible wells; the limit is {MOST_CANDIDATES:,}",
            "Allow fewer of any.",
            subject="sites",
        )
    middle, size, found = centres(grid, sites), centres(grid, np.array(grid.shape[:2]) - 0.5), []
    for (kind, radius), (variant, (angle, span)) in itertools.product(
        enumerate(radii), enumerate(itertools.product(angles, spans))
    ):
        half = length / 2 * np.round([np.cos(angle), np.sin(angle)], 15)
        fits = (np.minimum(middle, size - middle) >= np.abs(half) * (1 - 1e-10)).all(axis=1)
        found.append(Family(sites[fits], float(radius), span, (half[0], half[1]), kind, variant))
    if not any(len(family.columns) for family in found):
        raise InputError("at no site does a well of this length fit in the grid", "Shorten it.", subject="length")
    return found


def ends_of(grid: Grid, family: Family) -> Reals:
    """(wells, 1, 2) positions of vertical wells, or (wells, 2, 2) ends of horizontal ones (m)."""
    sides = np.array([[-1.0], [1.0]] if any(family.half) else [[0.0]])
    return np.asarray(centres(grid, family.columns)[:, None] + sides * family.half)


def drained(grid: Grid, pieces: Pieces, wells: list[Family]) -> Sets:
    """The pieces that each well of each family drains."""
    shape = functools.cache(functools.partial(footprint, grid))

    def runs(family: Family, columns: Integers) -> Iterator[tuple[Integers, Integers, Integers]]:
        return pieces.runs(columns, shape(family.radius, family.half), family.layers)

    # A sample tells the size before the memory is taken.
    count, rng = 0.0, np.random.default_rng(0)
    for family in (family for family in wells if len(family.columns) > 1):
        sample = rng.choice(family.columns, min(len(family.columns) // 16 + 1, 100))
        count += sum(len(start) for _, start, _ in runs(family, sample)) * len(family.columns) / len(sample)
    if count > MOST_RUNS:
        raise InputError(
            f"what the possible wells drain needs about {16 * count / 1e9:.1f} GB, "
            f"and the limit is {16 * MOST_RUNS / 1e9:.1f} GB",
            "Allow fewer sites, such as every second one, or use a smaller radius or fewer realizations.",
            subject="radius",
        )
    parts = (part for family in wells for part in runs(family, family.columns))
    counts, start, stop = map(np.concatenate, zip(*parts, (np.zeros(0, np.int32),) * 3, strict=True))
    return Sets(len(pieces.volume), np.append(0, np.cumsum(counts)), start, stop)


class Candidates:
    """The wells of some families that keep their distance from those in place.

    Attributes:
        family, column: of each.
        problem: with no quota yet.
    """

    def __init__(
        self,
        grid: Grid,
        pieces: Pieces,
        wells: list[Family],
        taken: Integers,
        spacing: float,
        weight: Reals,
        step: float,
    ) -> None:
        self.grid, self.pieces, self.families = grid, pieces, []
        self._padded = close_room(1 + sum(len(family.columns) for family in wells), 64, 8)
        for family in wells:
            ends, free = ends_of(grid, family), np.ones(len(family.columns), bool)
            for position in centres(grid, taken):
                free &= ~clash(ends, position[None], spacing)
            self.families.append(replace(family, columns=family.columns[free]))
        self.family = np.repeat(np.arange(len(wells)), [len(family.columns) for family in self.families])
        self.column = np.concatenate([family.columns for family in self.families])
        self.problem = Coverage(
            sets=drained(grid, pieces, self.families),
            weight=weight,
            kind=np.array([family.kind for family in wells])[self.family],
            quota=np.zeros(wells[-1].kind + 1, int),
            ends=np.concatenate([ends_of(grid, family) for family in self.families]),
            spacing=spacing,
            room=self._room(spacing),
            step=step,
            name=np.arange(len(self.family)),
        )

    def _room(self, spacing: float) -> Sets | None:
        """Two wells that are both within less than half the spacing of one column are too close."""
        if spacing <= 2 * min(float(self.grid.dx), float(self.grid.dy)):
            return None
        flat = np.ones((1, *self.grid.shape[:2], 1), np.int32)
        halves = [Family(family.columns, spacing * (0.5 - 1e-6), (0, 0), family.half) for family in self.families]
        return drained(self.grid, Pieces(flat, flat.astype(float)), halves)

    @functools.cached_property
    def ground(self) -> Ground:
        """What annealing needs, which only it pays for."""

        def reach(shape: Footprint) -> tuple[int, int]:
            return len(shape.low) // 2, int((shape.high - 1)[shape.high > shape.low].max())

        reaches = np.array([reach(footprint(self.grid, family.radius, family.half)) for family in self.families])
        low, high = (
            np.clip(self.column + way * reaches[self.family], 0, np.array(self.grid.shape[:2]) - 1) for way in (-1, 1)
        )
        variant = np.array([family.variant for family in self.families])[self.family]
        bits = bit_sets(self.problem, self.pieces.column, low, high, self._padded)
        return ground_of(self.problem, bits, np.column_stack([variant, self.column]))
