"""Where wells should stand in a rectangle to be most productive."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from wpjax.batch import evaluate_batch
from wpjax.errors import InputError
from wpjax.physics.checks import Show, check_settings, show_si
from wpjax.physics.rectangle.checks import check_layout
from wpjax.physics.rectangle.field import Layout, Rectangle, present, reach, together
from wpjax.physics.rectangle.influence import resistance, solve_productivity, stretch
from wpjax.physics.rectangle.padding import padded_layout
from wpjax.plan.rectangle.patterns import pattern_of
from wpjax.pytree import Numbers, on_host, ratio, real, require_float64
from wpjax.rooms import close_room, room_for
from wpjax.search.descent import descend

MOST_PLACED, MOST_RESTARTS = 300, 1000
_SWEEPS, _BYTES_A_PAIR, _PAIRS_AT_ONCE = 60, 1600, 2048
_SLACK = 1e-5  # wells are pushed this much further apart than they need be, so that a few sweeps get them there


def _project(at: Array, old: Array, least: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """Push new wells to the distances `least`, (new, old + new), from all others; and say if that worked."""
    share = jnp.where(jnp.arange(least.shape[1]) < len(old), 1.0, 0.5)

    def offsets(at: Array) -> tuple[Array, Array, Array]:
        dx, dy = (own[:, None] - every for own, every in zip(at.T, jnp.concatenate([old, at]).T, strict=True))
        return dx, dy, jnp.sqrt(dx**2 + dy**2)

    def sweep(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        at, _, count = carry
        dx, dy, distance = offsets(at)
        push = share * ratio(jnp.maximum((1 + _SLACK) * least - distance, 0.0), distance)
        moved = jnp.clip(at + jnp.stack([(push * dx).sum(axis=1), (push * dy).sum(axis=1)], axis=1), low, high)
        clear = (distance >= (1 - 1e-9) * least).all()
        return jnp.where(clear, at, moved), clear, count + 1

    start = (jnp.clip(at, low, high), jnp.array(False), jnp.array(0))
    return lax.while_loop(lambda carry: ~carry[1] & (carry[2] < _SWEEPS), sweep, start)[:2]


def _improve(
    start: Array, rectangle: Rectangle, old: Layout, new: Layout, spacing: Numbers, margin: Numbers, steps: Array
) -> tuple[Array, Array]:
    """The best positions of the new wells on the way from a start, and the field's J_D; zero if none is allowed.

    `steps` has an entry for each step.
    """
    wells, sides = together(old, dataclasses.replace(new, at=start)), rectangle.sides
    fixed, counts, radius = len(wells.at) - len(start), present(wells), reach(wells)
    pair = (counts[:, None] & counts & ~jnp.eye(len(counts), dtype=bool))[fixed:]
    least = pair * jnp.maximum(spacing, 1.001 * (radius[fixed:, None] + radius))
    edge = jnp.maximum(margin, 1.001 * radius[fixed:, None])

    def energy(at: Array) -> Array:
        moved = dataclasses.replace(wells, at=jnp.concatenate([wells.at[:fixed], at]))
        found = solve_productivity(resistance(rectangle, moved), real(counts))
        return jnp.where((found >= 0).all(), 1 / found.sum(), jnp.nan)

    # 1 / J_D is the energy of like charges in a uniform background. It is stiffest at the plasma frequency, and in a
    # narrow rectangle, against the images in the sides. `share` is about a new well's part of the rate.
    alone = counts / (jnp.log(jnp.sqrt(sides.prod() / counts.sum()) / wells.rw) + wells.skin).clip(min=0.5)
    share, scale = alone[fixed:].max() / alone.sum(), stretch(rectangle)
    stiffness = 4 * jnp.pi * share / sides.prod() * scale**2 + (jnp.pi * share / sides) ** 2
    found, least_energy = descend(
        energy,
        lambda at: _project(at, wells.at[:fixed], least, edge, sides - edge),
        start,
        softness=1 / stiffness,
        stride=0.2 * jnp.minimum(sides, jnp.sqrt(sides.prod() / counts.sum()) / scale),
        steps=len(steps),
    )
    return found, jnp.where((2 * edge <= sides).all(), 1 / least_energy, 0.0)


def padded(new: Layout, at: NDArray[np.float64], room: int) -> Layout:
    """New wells at some positions, followed up to `room` by wells that are left out."""
    start = np.where(np.arange(room) < len(at), new.start, np.inf)
    return dataclasses.replace(new, at=np.pad(at, ((0, room - len(at)), (0, 0))), start=start)


def best_positions(
    rectangle: Rectangle,
    old: Layout,
    new: Layout,
    count: int,
    *,
    room: int,
    spacing: float,
    margin: float,
    restarts: int,
    steps: int,
    seed: int,
) -> NDArray[np.float64] | None:
    """The best of several descents, or None if none found room. Counts with the same `room` share their compiling."""
    random, sides = np.random.default_rng([seed, count]), np.asarray(rectangle.size, float)
    patterns = [pattern_of(rectangle, count, staggered, old.at) for staggered in (False, True)]
    pitch = np.minimum(np.sqrt(sides.prod() / count), sides)
    # The square pattern as it is, so as never to do worse; then both, shaken off their saddle points; then chance.
    shaken = [pattern + 0.05 * pitch * random.normal(size=pattern.shape) for pattern in patterns[::-1]]
    starts = [patterns[0], *shaken, *(sides * random.uniform(size=(count, 2)) for _ in range(restarts - 3))]
    starts = [padded(new, sides - np.abs(sides - np.abs(start)), room).at for start in starts[:restarts]]
    wells, old = padded(new, patterns[0], room), padded_layout(old)[0]
    shared, pairs = (rectangle, old, wells, spacing, margin, np.arange(steps)), (room + len(old.at)) ** 2
    # On a processor the size of a chunk goes by the padding alone, though the restarts go by the count.
    size = min(restarts, room_for(_PAIRS_AT_ONCE // pairs, 1)) if jax.default_backend() == "cpu" else None
    at, productivity = evaluate_batch(_improve, np.stack(starts), *shared, size=size, bytes_each=_BYTES_A_PAIR * pairs)
    return np.asarray(at[productivity.argmax(), :count]) if productivity.max() > 0 else None


def check_new(new: Layout, spacing: float, margin: float, show: Show) -> None:
    """Refuse a kind of well, or distances, that no search can use."""
    if new.at is not None or any(np.ndim(leaf) for leaf in jax.tree.leaves(new)) or new.start != 0:
        raise ValueError("the new wells have None for `at`, one value of each property, and no start")
    check_settings(new, None, show)
    for name, value in (("spacing", spacing), ("margin", margin)):
        if not 0 <= value < np.inf:
            raise InputError(f"the {name} is negative or not finite", "Give zero or more.", subject=name)


def no_room(count: int, spacing: float, margin: float, show: Show, subject: str) -> InputError:
    """The error for a count that does not fit."""
    limits = [f"{show(spacing, 'length')} apart"] * bool(spacing)
    limits += [f"{show(margin, 'length')} from the boundary"] * bool(margin)
    wells = f"{count:,} new wells" if count > 1 else "a new well"
    return InputError(
        f"no room was found for {wells} {' and '.join(limits) or 'with this radius and skin'}",
        "Ask for fewer wells, less distance, or a less negative skin.",
        subject=subject,
    )


def place(
    rectangle: Rectangle,
    new: Layout,
    count: int,
    *,
    existing: Layout | None = None,
    spacing: float = 0.0,
    margin: float = 0.0,
    restarts: int | None = None,
    seed: int = 0,
    show: Show = show_si,
) -> Layout:
    """Positions for new wells that maximise the field's J_D, by descents from the patterns and from random starts.

    It finds a local optimum, no worse than the square pattern if that is allowed. Not for use under `jit` or `grad`:
    pass the result to `productivity` for that.

    Args:
        rectangle: only its sides and anisotropy matter.
        new: the kind of well to place, with None for `at`.
        count: how many.
        existing: wells that stay put.
        spacing: the least distance from a new well to any other (m).
        margin: the least distance from a new well to the boundary (m).
        restarts: how many descents; by default from 32 for a few wells down to 3.
        seed: makes the random starts repeatable.
        show: writes a figure in an error message; SI by default.

    Returns:
        The existing wells, followed by the new ones.

    Raises:
        InputError: if the input is invalid, or there is no room.
    """
    old = Layout(np.zeros((0, 2)), 1.0) if existing is None else existing
    check_layout(rectangle, old, show)
    check_new(new, spacing, margin, show)
    total = count + np.size(old.at) // 2
    if count < 1 or total > MOST_PLACED:
        cause = f"{count:,} new wells make {total:,} in all"
        raise InputError(cause, f"Place at least one, and at most {MOST_PLACED} in all.", subject="count")
    restarts = int(np.clip(40_000 // total**2, 3, 32)) if restarts is None else restarts
    if not 1 <= restarts <= MOST_RESTARTS:
        raise InputError(f"there are {restarts:,} restarts", f"Give from 1 to {MOST_RESTARTS:,}.", subject="restarts")
    room, limits = close_room(count), {"spacing": float(spacing), "margin": float(margin)}
    at = best_positions(rectangle, old, new, count, room=room, **limits, restarts=restarts, steps=400, seed=seed)
    if at is None:
        raise no_room(count, spacing, margin, show, "count")
    return add_wells(old, dataclasses.replace(new, at=at))


def add_wells(existing: Layout, new: Layout) -> Layout:
    """Two groups of wells in a rectangle as one, with an entry for each in every array."""
    require_float64()
    both: Layout = jax.device_put(together(existing, new, np if on_host(existing, new) else jnp))
    return both
