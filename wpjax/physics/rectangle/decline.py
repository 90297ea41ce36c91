"""A rectangle over time: material balance at the mean potential, with the wells in semi-steady state throughout.

What is integrated is the logarithm of the drawdown. With constant compressibility that falls in a straight line, so
the steps reproduce the exponential decline of Zhang et al. (2019, Eq. 27) exactly, however fast it is, and an explicit
method will do: Dormand and Prince's (1980), of fifth order. For a derivative, the accepted steps are retraced.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from wpjax import units
from wpjax.physics.demand import Demand
from wpjax.physics.field import initial_potential
from wpjax.physics.rectangle.interference import Inflow, margins, rates
from wpjax.physics.wells import Fluid
from wpjax.pytree import choose, pytree, ratio, real, take

_ROWS = (
    (),
    (1 / 5,),
    (3 / 40, 9 / 40),
    (44 / 45, -56 / 15, 32 / 9),
    (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
    (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
    (35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
)
_EARLIER = np.array([row + (0,) * (7 - len(row)) for row in _ROWS])
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
_TOLERANCE = 1e-9
_BRIEF = 1e-6  # of the time so far: the longest step that may hold a kink
_MOST_ATTEMPTS = 50_000


@pytree
class Depletion:
    """A closed volume and its wells.

    Attributes:
        storage: the volume that expands (m³).
        start: when each well opens (s).
        discount, horizon: production until the horizon is also summed with the weight exp(−discount × t).
    """

    fluid: Fluid
    storage: Array
    inflow: Inflow
    start: Array
    demand: Demand | None
    discount: Array
    horizon: Array


@pytree
class Moment:
    """The end of a step, or of several along a first axis. `rate` and `demand` are those just before it.

    Attributes:
        floor, drawdown: the lowest flowing potential of the open wells, and how far the mean is above it.
        decay: the sum of the falls in the drawdown's logarithm.
        met, plateau_end: whether the demand has been met; and when it then first was not, or else −1.
    """

    floor: Array
    drawdown: Array
    decay: Array
    discounted: Array
    produced: Array
    rate: Array
    demand: Array
    met: Array
    plateau_end: Array


def _first(tank: Depletion) -> Moment:
    floor, zero, none = tank.inflow.floor.max(), real(0.0), jnp.zeros_like(tank.inflow.floor)
    return Moment(floor, initial_potential(tank.fluid) - floor, zero, zero, none, none, zero, zero, real(-1.0))


def _step(tank: Depletion, before: Moment, now: Array, size: Array) -> tuple[Moment, Array, Array]:
    """The step's end, its error over the tolerance, and the fraction of it after which the rates have a kink, or 1.

    That is where the plateau ends, or a well shuts or leaves its cap. Error control alone would leave steps across
    those too long for a derivative, which jumps there.
    """
    is_open, floors = tank.start <= now, tank.inflow.floor
    floor = floors[jnp.where(is_open.any(), jnp.where(is_open, floors, jnp.inf).argmin(), floors.argmax())]
    drawdown, least = before.drawdown + (before.floor - floor), 1e-60 * initial_potential(tank.fluid)

    def stage(slopes: Array, row: tuple[Array, Array]) -> tuple[Array, tuple[Array, Array, Array]]:
        index, earlier = row
        time, left = now + size * earlier.sum(), drawdown * jnp.exp(-size * (earlier @ slopes[:, 0]))
        left = jnp.maximum(left, least)
        able = rates(tank.inflow, left - (floors - floor), is_open)
        wanted = able.sum() if tank.demand is None else tank.demand.at(time, now)
        made = able * jnp.where(wanted < able.sum(), ratio(wanted, able.sum()), 1.0)
        kinks = lax.stop_gradient(jnp.where(is_open, margins(tank.inflow, left - (floors - floor), able), 0.0))
        capacity = tank.storage * jax.jvp(tank.fluid.content, (floor + left,), (real(1.0),))[1]
        worth = (now < tank.horizon) * jnp.exp(-tank.discount * time) * made.sum()
        slope = jnp.concatenate([jnp.stack([made.sum() / left / capacity, worth]), made])
        return slopes.at[index].set(slope), (left, jnp.append(able.sum() - wanted, kinks), wanted)

    rows = (jnp.arange(7), jnp.asarray(_EARLIER))
    slopes, seen = lax.scan(stage, jnp.zeros((7, 2 + len(floors))), rows)
    left, levels, wanted = seen
    change, doubt = size * (_EARLIER[-1] @ slopes), jnp.abs(size * (_ERROR @ slopes))
    decay, discounted, produced = before.decay + change[0], before.discounted + change[1], before.produced + change[2:]
    sizes = jnp.abs(jnp.stack([jnp.minimum(decay, 1.0), discounted, produced.sum()]))
    error = ratio(jnp.append(doubt[:2], doubt[2:].sum()), sizes).max() / _TOLERANCE

    spare, (first, last) = levels[:, 0], lax.stop_gradient((levels[0], levels[-1]))
    kink = jnp.where((first > 0) != (last > 0), ratio(first, first - last), 1.0).min()
    met = jnp.where((wanted[0] > 0) & (spare[0] > 0), 1.0, before.met)
    ends = (met > 0) & (wanted[0] > 0) & (before.plateau_end < 0) & (spare[-1] <= 0)
    fraction = jnp.where(spare[0] > 0, ratio(spare[0], spare[0] - spare[-1]), 0.0)
    plateau_end = jnp.where(ends, now + size * fraction, before.plateau_end)
    after = Moment(floor, left[-1], decay, discounted, produced, slopes[-1, 2:], wanted[-1], met, plateau_end)
    return after, error, kink


@pytree
class _March:
    moment: Moment
    now: Array
    size: Array
    resumed: Array  # the size to go back to beyond the kink that is being closed in on, or zero
    stop: Array
    steps: Array
    attempts: Array
    readings: Moment
    landings: Array  # which step ended on each stop
    tape: Array  # when each step ended


def _march(tank: Depletion, stops: Array, room: int) -> _March:
    def advance(run: _March) -> _March:
        lands = run.now + 1.01 * run.size >= stops[run.stop]
        end = jnp.where(lands, stops[run.stop], run.now + run.size)
        size = end - run.now
        after, error, fraction = _step(tank, run.moment, run.now, size)
        overshot = (fraction < 1) & (size > _BRIEF * end)
        accepted = (error <= 1) & ~overshot
        scaled = size * jnp.where(jnp.isnan(error), 0.1, jnp.clip(0.9 * error**-0.2, 0.1, 5.0))
        nearer = jnp.minimum(scaled, jnp.maximum(0.98 * fraction * size, 0.5 * _BRIEF * end))
        passed = accepted & (fraction < 1)
        kept = jnp.maximum(lands * run.size, passed * run.resumed)
        return _March(
            moment=choose(accepted, after, run.moment),
            now=jnp.where(accepted, end, run.now),
            size=jnp.where(overshot, nearer, jnp.where(accepted, jnp.maximum(scaled, kept), scaled)),
            resumed=jnp.where(passed, 0.0, jnp.where(overshot, jnp.maximum(run.resumed, size / 2), run.resumed)),
            stop=run.stop + (accepted & lands),
            steps=run.steps + accepted,
            attempts=run.attempts + 1,
            readings=jax.tree.map(lambda column, value: column.at[run.stop].set(value), run.readings, after),
            landings=run.landings.at[run.stop].set(run.steps),
            tape=run.tape.at[run.steps].set(end, mode="drop"),
        )

    def unfinished(run: _March) -> Array:
        return (run.stop < len(stops)) & (run.attempts < _MOST_ATTEMPTS) & (run.size > 1e-14 * run.now + 1e-12)

    first, zero = _first(tank), jnp.array(0)
    readings = jax.tree.map(lambda leaf: jnp.full((len(stops), *leaf.shape), jnp.nan), first)
    start = _March(
        first,
        real(0.0),
        real(units.day),
        real(0.0),
        zero,
        zero,
        zero,
        readings,
        jnp.zeros(len(stops), int),
        jnp.zeros(room),
    )
    return lax.while_loop(unfinished, advance, start)


def _counted(run: _March) -> Array:
    """The number of steps, or NaN if they did not reach the end."""
    return jnp.where(run.stop == len(run.landings), run.steps, jnp.nan)


@jax.custom_jvp
def _run(tank: Depletion, stops: Array) -> tuple[Moment, Array]:
    run = _march(tank, stops, 1)
    return run.readings, _counted(run)


@_run.defjvp
def _run_jvp(primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[tuple[Moment, Array], tuple[Moment, Array]]:
    tank, stops = primals
    room = 1000 + len(stops) + 20 * len(tank.start)  # a well that shuts or leaves its cap takes some short steps
    run = _march(*lax.stop_gradient((tank, stops)), room)

    def retrace(tank: Depletion) -> Moment:
        @jax.checkpoint
        def advance(moment: Moment, row: tuple[Array, Array, Array]) -> tuple[Moment, Moment]:
            used, now, end = row
            after = lax.cond(used, lambda: _step(tank, moment, now, end - now)[0], lambda: moment)
            return after, after

        rows = (jnp.arange(room) < run.steps, jnp.append(0.0, run.tape[:-1]), run.tape)
        moments = take(lax.scan(advance, _first(tank), rows)[1], run.landings)
        spoilt: Moment = jax.tree.map(lambda leaf: jnp.where(run.steps <= room, 1.0, jnp.nan) * leaf, moments)
        return spoilt

    readings, moved = jax.jvp(retrace, (tank,), tangents[:1])
    return (readings, _counted(run)), (moved, real(0.0))


def deplete(tank: Depletion, times: Array) -> tuple[Moment, Array]:
    """The moments at ascending times, the last of which is not before the horizon; and the steps, NaN if they failed.

    The times, the wells' starts, the demand's dates and the horizon have no derivatives.
    """
    jumps = [tank.start, tank.horizon[None], *([] if tank.demand is None else tank.demand.table()[:1])]
    stops = lax.stop_gradient(jnp.clip(jnp.concatenate([times, *jumps]), 0.0, times[-1]))
    order = jnp.argsort(stops, stable=True)  # a reading comes before a jump at the same time
    moments, steps = _run(tank, stops[order])
    return take(moments, jnp.argsort(order)[: len(times)]), steps
