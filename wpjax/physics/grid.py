"""A layered grid, its rock, and the reservoir that the two make."""

import dataclasses
import math

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from wpjax.physics.mesh import Geometry, column_at, halves
from wpjax.physics.reservoir import Reservoir
from wpjax.pytree import Numbers, kernel, pytree, ratio, real, root, static


@pytree
class Grid:
    """A box of cells, indexed [i, j, layer] from 0, with its corner at the origin.

    Attributes:
        shape: (nx, ny, nz); a 2-D field has one layer.
        dx, dy: the sides of a cell (m).
        active: a map that is false where cells are left out.
    """

    shape: tuple[int, int, int] = static()
    dx: Numbers
    dy: Numbers
    active: Numbers = True


@pytree
class Mesh(Grid):
    """A deck's grid, whose cells may have any shape. `read_deck` makes one. Its `dx` and `dy` are only means.

    Positions are in the deck's own coordinates. A rock's `h` that is not the deck's stretches a cell about its centre.

    Attributes:
        map_axes: (3, 2) the directions of x and y on the map, and the origin there (m).
        unit_system: the deck's, "FIELD" or "METRIC".
        regular: its columns stand where those of a `Grid` with this `dx` and `dy` would.
    """

    geometry: Geometry = dataclasses.field(kw_only=True)
    map_axes: Numbers = None
    unit_system: str = static(default="METRIC")
    regular: bool = static(default=False)

    def to_map(self, position: Numbers) -> NDArray[np.float64]:
        """Positions (..., 2) in the grid's own coordinates, in those of the map (m)."""
        axes = np.eye(3, 2) if self.map_axes is None else np.asarray(self.map_axes)
        return np.asarray(np.asarray(position, float) @ axes[:2] + axes[2])


@pytree
class Rock:
    """Rock properties. Each is a number or a map of shape (nx, ny, nz); an (nx, ny) map holds for every layer.

    Attributes:
        k: permeability along x (m²).
        phi: porosity, as a fraction.
        h: the thickness of a cell (m).
        ky, kz: permeability along y and across layers; `k` by default.
        ntg: net to gross. It scales pore volume and horizontal flow.
        sw: immobile water saturation.
    """

    k: Numbers
    phi: Numbers
    h: Numbers
    ky: Numbers = None
    kz: Numbers = None
    ntg: Numbers = 1.0
    sw: Numbers = 0.0


@kernel(brief=True)
def rock_from_products(kh: Numbers, phih: Numbers, sw: Numbers = 0.0) -> Rock:
    """The rock of a one-layer grid from its kh (m³) and φh (m), which are all that flow depends on."""
    kh, phih = (real(part)[..., None] if real(part).ndim == 2 else real(part) for part in (kh, phih))
    return Rock(k=ratio(kh, phih), phi=1.0, h=phih, sw=sw)


def as_map(values: Numbers, shape: tuple[int, int, int], name: str) -> Array:
    """A number, an (nx, ny) map or a full map, as a full map."""
    array = real(values)
    full = array[:, :, None] if array.ndim == 2 else array
    if full.ndim not in (0, 3) or any(size not in (1, want) for size, want in zip(full.shape, shape, strict=False)):
        raise ValueError(f"{name} has the shape {array.shape}, but a map of this grid is {shape} or {shape[:2]}")
    return jnp.broadcast_to(full, shape)


@kernel(brief=True)
def discretise(grid: Grid, rock: Rock) -> Reservoir:
    """Pore volumes, harmonic two-point transmissibilities and Peaceman's (1983) radii.

    A cell with no hydrocarbon pore volume, or no permeability in any direction, is inactive. A value that is out of
    range, such as a negative permeability, makes every result from the reservoir not `ok`.
    """
    shape, dx, dy = grid.shape, real(grid.dx), real(grid.dy)
    if len(shape) != 3 or dx.ndim or dy.ndim:
        raise ValueError("a grid's shape is (nx, ny, nz), and its dx and dy are single numbers")
    wanted = as_map(grid.active, shape, "active") != 0

    def rock_map(name: str) -> Array:
        given = getattr(rock, name)
        return jnp.where(wanted, as_map(rock.k if given is None else given, shape, name), 0.0)

    kx, ky, kz, phi, h, ntg, sw = map(rock_map, ("k", "ky", "kz", "phi", "h", "ntg", "sw"))
    least = jnp.minimum(jnp.minimum(jnp.minimum(kx, ky), jnp.minimum(kz, h)), jnp.minimum(jnp.minimum(phi, ntg), sw))
    in_range = (least >= 0) & (jnp.maximum(jnp.maximum(phi, ntg), sw) <= 1) & (dx > 0) & (dy > 0)
    mesh = grid.geometry if isinstance(grid, Mesh) else None
    volume = (dx * dy if mesh is None else ratio(mesh.volume * mesh.pore_factor, mesh.size[2])) * h * ntg * phi
    active = (volume > 0) & (sw < 1) & (kx + ky + (shape[2] > 1) * kz > 0)
    net = jnp.where(active, h * ntg, 0.0)
    if mesh is None:
        sides = (2 * kx * net * dy / dx, 2 * ky * net * dx / dy, jnp.where(active, ratio(2 * kz * dx * dy, h), 0.0))
        pairs, transmissibility = _lattice(shape, sides)
        i, j = jnp.indices(shape[:2])
        area, centre = jnp.full(shape[:2], dx * dy), jnp.stack([(i + 0.5) * dx, (j + 0.5) * dy], axis=-1)
    else:
        dx, dy, dz = mesh.size
        one, other = halves(mesh, jnp.stack([ratio(kx * net, dz), ratio(ky * net, dz), active * ratio(kz * dz, h)]))
        pairs, transmissibility = mesh.pairs, mesh.factor * ratio(one * other, one + other)
        a, b = (mesh.outline[:, :, k + 2] - mesh.outline[:, :, k] for k in (0, 1))
        area, centre = jnp.abs(a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]) / 2, mesh.outline.mean(axis=2)
    return Reservoir(
        pore_volume=jnp.where(in_range, jnp.where(active, volume, 0.0), jnp.nan),
        saturation=1 - sw,
        pairs=pairs,
        transmissibility=transmissibility,
        kh=root(kx * ky) * net,
        radius=0.28 * ratio(root(ky * dx**2 + kx * dy**2), root(kx) + root(ky)),
        area=area,
        centre=centre,
    )


def _lattice(shape: tuple[int, int, int], sides: tuple[Array, ...]) -> tuple[Array, Array]:
    """The pairs of neighbours in a box, and their transmissibilities, from each cell's half along each axis."""
    cells = jnp.arange(math.prod(shape), dtype=jnp.int32).reshape(shape)
    pairs, transmissibility = [], []
    for axis, half in enumerate(sides):
        if shape[axis] > 1 or axis == 0:
            before, after = ((slice(None),) * axis + (part,) for part in (slice(None, -1), slice(1, None)))
            pairs.append(jnp.stack([cells[before].ravel(), cells[after].ravel()], axis=1))
            transmissibility.append(ratio(half[before] * half[after], half[before] + half[after]).ravel())
    return jnp.concatenate(pairs), jnp.concatenate(transmissibility)


def locate(grid: Grid, position: Numbers) -> Array:
    """The columns (i, j), from 0, that hold positions (x, y) in metres; −1 off the grid.

    A point on the side between two columns belongs to the later one. On a deck's grid this runs on the host, and
    takes positions in the grid's own coordinates or in those of the map.
    """
    if isinstance(grid, Mesh):
        return jnp.asarray(column_at(grid.geometry.outline, position, grid.to_map(grid.geometry.outline)))
    return _locate(grid, position)


@kernel(brief=True)
def _locate(grid: Grid, position: Numbers) -> Array:
    size = jnp.array(grid.shape[:2])
    steps = real(position) / real([grid.dx, grid.dy])
    cell = jnp.minimum(jnp.floor(steps + 1e-9), size - 1)
    return jnp.where((steps >= 0) & (steps <= size + 1e-9), cell, -1).astype(jnp.int32)
