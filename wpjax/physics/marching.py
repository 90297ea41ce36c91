"""Run a field in time: choose the steps, land on every stop, and find the end of the plateau. Not differentiable."""

import dataclasses
from typing import TypeVar, cast

import jax
import jax.numpy as jnp
from jax import Array, lax

from wpjax import units
from wpjax.physics.control import Preconditioner, Setting, System, blank, margin, precondition, rates
from wpjax.physics.field import in_place, initial_potential, mean_pressure
from wpjax.physics.newton import MOST_ITERATIONS, attempt
from wpjax.physics.stepping import GAMMA, State, margin_at_end, nudge
from wpjax.pytree import choose, pytree, ratio

T = TypeVar("T")
_MOST_REJECTIONS, _MOST_STEPS = 60, 100_000
IGNORE, FIND, HALT = range(3)
_FIRST_STEP = 10 * units.day


@pytree
class Reading:
    """What is reported at one time, or along a first axis at several. Rates are those just before it."""

    rate: Array
    produced: Array
    demand: Array
    in_place: Array
    mean_pressure: Array


@pytree
class Run:
    """The outcome of marching.

    Attributes:
        state: at the last time, or at the end of the plateau if the run halts there.
        plateau_end: when the field first falls short after meeting the demand; infinite if it does not.
        met: whether it ever met the demand.
        step: the size that the next step should try.
    """

    state: State
    readings: Reading
    plateau_end: Array
    met: Array
    step: Array
    steps: Array
    ok: Array


@pytree
class Entry:
    """An accepted step, as it takes to retrace it. It ends at `end`, on a `stop` or an `event` or neither."""

    setting: Setting
    size: Array
    end: Array
    stop: Array
    event: Array
    stages: Array


@pytree
class _Loop:
    run: Run
    tape: Entry
    trend: Array
    foreseen: Array  # how soon the plateau seems to end
    kept: Preconditioner
    kept_size: Array  # the step that `kept` was made for; zero once it is stale
    rejections: Array


def read(system: System, setting: Setting, state: State) -> Reading:
    """Take the readings."""
    field, potential = system.field, state.potential
    made = rates(system, Setting(setting.since, jnp.ones(())), potential, state.time).sum(axis=1)
    demand = field.demand.at(state.time, setting.since)
    return Reading(made, state.produced, demand, in_place(field, potential).sum(), mean_pressure(field, potential))


def _look(system: System, run: Run) -> Run:
    """Note whether the demand is met now. It can fail with no event to locate: at the start, or as the demand jumps."""
    state = run.state
    spare = margin(system, Setting(state.time, jnp.ones(())), state.potential, state.time)
    wanted = system.field.demand.at(state.time) > 0
    ends = run.met & wanted & (spare <= 0) & jnp.isinf(run.plateau_end)
    return dataclasses.replace(
        run, met=run.met | (wanted & (spare > 0)), plateau_end=jnp.where(ends, state.time, run.plateau_end)
    )


def _kept_open(system: System, now: Array, ahead: Array) -> Array:
    """Potentials to take the Jacobian at, in which a connection that is open, or all but open, does not shut.

    Newton's method diverges if it takes an open connection for shut, and is only slow the other way round.
    """
    cell, floor = system.wells.cell, system.wells.floor
    near = now[cell] > floor - 1e-7 * (initial_potential(system.field.fluid) - floor)
    return ahead.at[cell].max(jnp.where(near & (system.wells.index > 0), floor * (1 + 1e-15), -jnp.inf))


def _advance(system: System, times: Array, loop: _Loop) -> _Loop:
    """Try one step."""
    run, state, now = loop.run, loop.run.state, loop.run.state.time
    armed = run.met & jnp.isinf(run.plateau_end) & (system.field.demand.at(now) > 0)
    setting = Setting(now, jnp.where(armed, 2.0, 1.0))
    jumps = jnp.concatenate([system.start, system.field.demand.table()[0]])
    stops = jnp.concatenate([times, jumps, system.horizon[None]])
    stop = jnp.where(stops > now, stops, jnp.inf).min()

    # Exponentials in time are integrated to 1e-5 if no step spans more than a quarter of their scale.
    pace = jnp.maximum(jnp.abs(system.discount) * (now < system.horizon), system.field.demand.exponent())
    size = jnp.minimum(run.step, 0.25 / jnp.maximum(pace, 1e-300))

    def parts(size: Array) -> Array:
        return jnp.maximum(jnp.ceil((stop - now) / size - 0.05), 1)

    def suits_kept(size: Array) -> Array:
        return (size > 0.75 * loop.kept_size) & (size < 1.3 * loop.kept_size)

    # A step is held back to the size of the kept factor, if that does save making another.
    held = (size > loop.kept_size) & (size < 2.5 * loop.kept_size) & suits_kept((stop - now) / parts(loop.kept_size))
    pieces = parts(jnp.where(held, loop.kept_size, size))
    # To aim just short of a stop would leave a sliver of a step.
    hunting = armed & (loop.foreseen < jnp.where(loop.rejections > 0, 1.0, 0.98) * (stop - now) / pieces)
    size, lands = jnp.where(hunting, loop.foreseen, (stop - now) / pieces), ~hunting & (pieces == 1)

    # Wells that have just ceased to meet the demand may still seem to, by rounding. The Jacobian must not think so.
    jumped = ~loop.trend.any()
    expected = Setting(now, jnp.where(jumped & ~armed, 0.999, setting.limit))
    fresh, ahead = ~suits_kept(size), _kept_open(system, state.potential, state.potential + size / 2 * loop.trend)
    kept = lax.cond(
        fresh, lambda: precondition(system, expected, ahead, now + size / 2, GAMMA * size), lambda: loop.kept
    )
    tried = attempt(system, setting, state, size, loop.trend, kept)
    taken, converged = tried.taken, tried.iterations <= MOST_ITERATIONS

    # The plateau's end counts as found once it is so near that a tangent reaches it to a thousandth of a step.
    before, (after, slope) = margin(system, setting, state.potential, now), margin_at_end(system, setting, taken)
    beyond = jnp.where(slope < 0, -ratio(after, slope), jnp.where(after > 0, jnp.inf, -size))
    event = armed & (jnp.abs(beyond) < 0.04 * size) & (now + size + beyond < stop)
    overshot = armed & (after <= 0) & ~event & ~(lands & (after == 0))
    # An error near the wells dies away within a few steps, so it counts by how near the step is to where a figure is
    # taken. At the plateau's end that is a date, on which it has more leverage the slower the margin falls.
    demand = system.field.demand.at(now)
    leverage = jnp.clip(ratio(demand, -slope * (now + size)), 0.0, 100.0)
    to_date = leverage * jnp.where(event, 1.0, 0.3 * size / (size + jnp.abs(beyond)))
    # The first step after a jump has an error that hardly falls with its size, and a slope that cannot be trusted. It
    # must end well short of the plateau's end, or be brief beside the time that has passed.
    wary = jnp.minimum(100 * size / (now + size), 0.02 * (demand + after) / jnp.maximum(after, 1e-9 * demand + 1e-300))
    weight = jnp.maximum(jnp.where(lands, 1.0, 0.3 * size / (stop - now)), armed * jnp.where(jumped, wary, to_date))
    error = jnp.maximum(tried.cell_error * jnp.where(jumped & ~lands, 0.1, 1.0), tried.well_error * weight)
    accepted = converged & (error <= 1) & ~overshot

    scale = jnp.clip(0.85 * error ** jnp.where(jumped & (error > 1), -1.0, -1 / 3), 0.15, 6.0)
    shortened = accepted & (scale > 1) & (hunting | lands)
    retry = jnp.where(converged, size * jnp.minimum(scale, 0.6), jnp.where(fresh, size / 4, run.step))
    next_step = jnp.where(shortened, jnp.maximum(run.step, size * scale), size * scale)
    next_step = jnp.where(accepted, next_step, jnp.where(converged & overshot & (error <= 1), run.step, retry))
    # Time as a parabola in the margin, through both ends and with the slope of the last.
    crossing = size + beyond - ratio(after, before - after) ** 2 * (size + ratio(before - after, slope))
    crossing = jnp.where(
        (slope < 0) & (crossing > 0) & (crossing < size), crossing, size * ratio(before, before - after)
    )
    foreseen = jnp.where(converged & overshot, jnp.clip(crossing, 0.02 * size, 0.995 * size), loop.foreseen)

    reached = nudge(taken, jnp.where(event, beyond, 0.0))
    stopped = lands & ~event
    reached = dataclasses.replace(reached, time=jnp.where(stopped, stop, reached.time))
    readings = choose(times == reached.time, read(system, setting, reached), run.readings)
    plateau_end = jnp.where(event, reached.time, run.plateau_end)
    moved = _look(
        system, dataclasses.replace(run, state=reached, readings=readings, plateau_end=plateau_end, steps=run.steps + 1)
    )
    entry = Entry(setting, size, reached.time, stopped, event, taken.stages)
    changed = accepted & (event | (jumps == reached.time).any())
    rejections = jnp.where(accepted, 0, loop.rejections + 1)
    ok = (rejections < _MOST_REJECTIONS) & (run.steps < _MOST_STEPS)
    return _Loop(
        run=dataclasses.replace(choose(accepted, moved, run), step=next_step, ok=ok),
        tape=jax.tree.map(lambda tape, value: tape.at[run.steps].set(value) if len(tape) else tape, loop.tape, entry),
        trend=jnp.where(accepted, ~changed * taken.slope.potential, loop.trend),
        foreseen=jnp.where(accepted, jnp.where(changed | ~(beyond > 0), jnp.inf, beyond), foreseen),
        kept=kept,
        kept_size=jnp.where(changed | (tried.iterations > 5), 0.0, jnp.where(fresh, size, loop.kept_size)),
        rejections=rejections,
    )


def march(system: System, state: State, times: Array, aim: Array, step: Array, room: int) -> tuple[Run, Entry]:
    """March to the last of `times`, taping the first `room` steps. `step` is the size to try first, or zero.

    `aim` is IGNORE not to look for the plateau's end, FIND to find it, or HALT to stop once the demand is not met.
    """
    halt = aim == HALT
    setting, zero, no = Setting(state.time, jnp.ones(())), jnp.zeros_like(state.potential), jnp.array(False)

    def repeat(tree: T, count: int) -> T:
        return cast(T, jax.tree.map(lambda leaf: jnp.broadcast_to(leaf, (count, *leaf.shape)), tree))

    readings, never = repeat(read(system, setting, state), len(times)), jnp.full((), jnp.inf, float)
    end, step = jnp.where(aim == IGNORE, -1.0, never), jnp.where(step > 0, step, _FIRST_STEP)
    run = Run(state, readings, end, halt, step, jnp.zeros((), int), ~no)
    tape = repeat(Entry(setting, state.time, state.time, no, no, jnp.stack([zero] * 3)), room)

    def unfinished(loop: _Loop) -> Array:
        return loop.run.ok & (loop.run.state.time < times[-1]) & ~(halt & jnp.isfinite(loop.run.plateau_end))

    start = _Loop(_look(system, run), tape, zero, never, blank(system), jnp.zeros(()), jnp.zeros((), int))
    last = lax.while_loop(unfinished, lambda loop: _advance(system, times, loop), start)
    return last.run, last.tape
