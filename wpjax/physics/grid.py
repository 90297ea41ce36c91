"""A layered Cartesian grid, its rock, and the reservoir that the two make."""

import math

import jax.numpy as jnp
from jax import Array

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


@kernel()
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


@kernel()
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
    volume = dx * dy * h * ntg * phi
    active = (volume > 0) & (sw < 1) & (kx + ky + (shape[2] > 1) * kz > 0)
    net = jnp.where(active, h * ntg, 0.0)

    cells = jnp.arange(math.prod(shape), dtype=jnp.int32).reshape(shape)
    halves = (2 * kx * net * dy / dx, 2 * ky * net * dx / dy, jnp.where(active, ratio(2 * kz * dx * dy, h), 0.0))
    pairs, transmissibility = [], []
    for axis, half in enumerate(halves):
        if shape[axis] > 1 or axis == 0:
            before, after = ((slice(None),) * axis + (part,) for part in (slice(None, -1), slice(1, None)))
            pairs.append(jnp.stack([cells[before].ravel(), cells[after].ravel()], axis=1))
            transmissibility.append(ratio(half[before] * half[after], half[before] + half[after]).ravel())

    radius = 0.28 * ratio(root(ky * dx**2 + kx * dy**2), root(kx) + root(ky))
    i, j = jnp.indices(shape[:2])
    return Reservoir(
        pore_volume=jnp.where(in_range, jnp.where(active, volume, 0.0), jnp.nan),
        saturation=1 - sw,
        pairs=jnp.concatenate(pairs),
        transmissibility=jnp.concatenate(transmissibility),
        kh=root(kx * ky) * net,
        radius=radius,
        area=jnp.full(shape[:2], dx * dy),
        centre=jnp.stack([(i + 0.5) * dx, (j + 0.5) * dy], axis=-1),
    )


@kernel()
def locate(grid: Grid, position: Numbers) -> Array:
    """The columns (i, j), from 0, that hold positions (x, y) in metres; −1 off the grid.

    A point on the side between two columns belongs to the later one.
    """
    size = jnp.array(grid.shape[:2])
    steps = real(position) / real([grid.dx, grid.dy])
    cell = jnp.minimum(jnp.floor(steps + 1e-9), size - 1)
    return jnp.where((steps >= 0) & (steps <= size + 1e-9), cell, -1).astype(jnp.int32)
