"""A rectangle, and wells at points in it."""

import dataclasses
from types import ModuleType

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from wpjax.physics.demand import Demand
from wpjax.physics.wells import Fluid
from wpjax.pytree import Numbers, pytree, real, static


@pytree
class Rectangle:
    """A closed homogeneous reservoir, with its corner at the origin.

    Attributes:
        size: its sides along x and y (m).
        kh: permeability times net thickness (m³); the geometric mean of the two directions.
        phih: porosity times net thickness (m).
        sw: immobile water saturation.
        anisotropy: the permeability along y over that along x.
        cells: (nx, ny) of the maps in results.
    """

    size: Numbers
    kh: Numbers
    phih: Numbers
    sw: Numbers = 0.0
    anisotropy: Numbers = 1.0
    cells: tuple[int, int] = static(default=(100, 100))

    @property
    def sides(self) -> Array:
        """`size` as an array."""
        if (sides := real(self.size)).shape != (2,):
            raise ValueError(f"a rectangle's size is its two sides, not an array of the shape {sides.shape}")
        return sides

    @property
    def pore_volume(self) -> Array:
        """In m³."""
        return self.sides.prod() * real(self.phih)

    @property
    def saturation(self) -> Array:
        """The fraction of the pores that hydrocarbon fills."""
        return 1 - real(self.sw)


@pytree
class Layout:
    """Vertical wells in a rectangle. Every attribute but `at` is one value for all, or one for each.

    Attributes:
        at: (wells, 2) positions (m); None for wells that a search is to place.
        rw: wellbore radius (m).
        bhp: the lowest flowing pressure (Pa). `productivity` and `place` do without it.
        skin: dimensionless.
        turbulence: D (s/m³), which adds a skin of D q.
        start: when the well opens (s). If that is infinite, the well is left out, which lets layouts of several
            counts share one shape.
        max_rate: the largest rate (m³/s). Semi-steady state ignores it.
    """

    at: Numbers
    rw: Numbers
    bhp: Numbers = None
    skin: Numbers = 0.0
    turbulence: Numbers = None
    start: Numbers = 0.0
    max_rate: Numbers = None


@pytree
class RectangleField:
    """What `Field` is for a grid. With no demand, the wells make all that they can."""

    reservoir: Rectangle
    fluid: Fluid
    wells: Layout
    demand: Demand | None = None


_ABSENT = {"bhp": 0.0, "turbulence": 0.0, "max_rate": jnp.inf}


def spread(wells: Layout, arrays: ModuleType = jnp) -> Layout:
    """The same wells, with an entry for each in every array: of JAX, or of NumPy."""
    at = arrays.asarray([] if wells.at is None else wells.at, np.float64)
    if at.size and (at.shape[-1:] != (2,) or at.ndim > 2):
        raise ValueError(f"at must have the shape (wells, 2), not {at.shape}")
    at, own = at.reshape(-1, 2), {}
    for name in ("rw", "bhp", "skin", "turbulence", "start", "max_rate"):
        if (given := getattr(wells, name)) is not None:
            if (values := arrays.asarray(given, np.float64)).shape not in ((), (1,), (len(at),)):
                raise ValueError(f"the {name} of {len(at)} wells cannot have the shape {values.shape}")
            own[name] = arrays.broadcast_to(values, (len(at),))
    return Layout(at, **own)


def together(first: Layout, second: Layout, arrays: ModuleType = jnp) -> Layout:
    """Two groups of wells as one. A law that only one has is switched off for the other."""
    for name, absent in _ABSENT.items():
        if any(getattr(group, name) is not None for group in (first, second)):
            first, second = (
                dataclasses.replace(group, **{name: absent}) if getattr(group, name) is None else group
                for group in (first, second)
            )
    joined: Layout = jax.tree.map(
        lambda *parts: arrays.concatenate(parts), spread(first, arrays), spread(second, arrays)
    )
    return joined


def present(wells: Layout) -> Array:
    """Which of some spread wells count."""
    return jnp.asarray(wells.start != jnp.inf)


def reach(wells: Layout) -> Array:
    """Each spread well's radius, or the larger one that a negative skin amounts to (m)."""
    return real(wells.rw * jnp.exp(jnp.maximum(-wells.skin, 0.0)))


def clearances(rectangle: Rectangle, wells: Layout) -> tuple[Array, Array]:
    """Spread wells' distances to each other, (wells, wells), and to the boundary; infinite where they do not count."""
    at, counts = jax.lax.stop_gradient(wells.at), present(wells)
    x, y = at.T
    pair = counts[:, None] & counts & ~jnp.eye(len(at), dtype=bool)
    between = jnp.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2)
    to_side = jnp.minimum(at, rectangle.sides - at).min(axis=1)
    return jnp.where(pair, between, jnp.inf), jnp.where(counts, to_side, jnp.inf)


def is_sound(rectangle: Rectangle) -> Array:
    """Whether the sides and the rock are positive and finite."""
    own = (rectangle.kh, rectangle.phih, rectangle.anisotropy, rectangle.saturation)
    amounts = jnp.append(rectangle.sides, real(own))
    return ((amounts > 0) & (amounts < jnp.inf)).all() & (real(rectangle.sw) >= 0)


def fits(rectangle: Rectangle, wells: Layout) -> Array:
    """Whether the rectangle is sound, and spread wells lie inside it without touching."""
    between, to_side = clearances(rectangle, wells)
    apart = jnp.all(between > wells.rw[:, None] + wells.rw)
    return is_sound(rectangle) & apart & jnp.all((wells.rw > 0) & (to_side >= wells.rw))
