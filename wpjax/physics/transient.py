"""A transient run as a differentiable function.

The run itself is an adaptive loop, which cannot be reversed. For a derivative its accepted steps are taped and then
retraced with their sizes held, each stage by the implicit function theorem. An event moves by −δ(margin) / (its rate of
change), and carries the state with it. That gives first derivatives, in either mode, to the accuracy of the run.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from wpjax.physics.control import Preconditioner, Setting, System, amount, precondition, surplus
from wpjax.physics.field import initial_potential
from wpjax.physics.marching import Entry, Reading, Run, march, read
from wpjax.physics.stepping import GAMMA, State, margin_at_end, nudge, step
from wpjax.pytree import Numbers, choose, kernel, ratio, real, take

TAPE = 400  # steps, beyond two for each stop


def initial_state(system: System) -> State:
    """The field at time zero."""
    potential = jnp.full(system.field.reservoir.pore_volume.size, initial_potential(system.field.fluid))
    return State(real(0.0), potential, amount(system.field, potential), jnp.zeros_like(system.start), real(0.0))


def _refine(jacobian: Callable[[Array], Array], right: Array, kept: Preconditioner) -> Array:
    """Solve with the true Jacobian, by iterating on the approximate one. NaN if that does not converge."""

    def improve(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        solution, _, count = carry
        update = kept.solve(jacobian(solution) - right)
        return solution + update, jnp.abs(update).max() > 1e-8 * jnp.abs(solution + update).max(), count + 1

    start = (jnp.zeros_like(right), jnp.array(True), jnp.array(0))
    solution, failed, _ = lax.while_loop(lambda carry: carry[1] & (carry[2] < 100), improve, start)
    return jnp.where(failed, jnp.nan, solution)


def _retake(system: System, state: State, entry: Entry) -> State:
    lag = GAMMA * entry.size

    def solve(stage: Array, time: Array, base: Array, _: Array) -> tuple[Array, None]:
        kept = precondition(system, entry.setting, entry.stages[stage], time, lag)

        def tangent_solve(jacobian: Callable[[Array], Array], right: Array) -> Any:
            return lax.custom_linear_solve(
                jacobian, right, lambda a, b: _refine(a, b, kept), lambda a, b: _refine(a, b, kept.transposed())
            )

        def residual(potential: Array) -> Array:
            return surplus(system, entry.setting, potential, time, base, lag)

        return lax.custom_root(residual, entry.stages[stage], lambda _, known: known, tangent_solve), None

    taken, _ = step(system, entry.setting, state, entry.size, jnp.zeros_like(state.potential), solve)
    spare, slope = margin_at_end(system, entry.setting, taken)
    to_stop = jnp.where(entry.stop, entry.end - taken.state.time, 0.0)
    return nudge(taken, jnp.where(entry.event, -ratio(spare, lax.stop_gradient(slope)), to_stop))


def _retrace(system: System, state: State, times: Array, run: Run, tape: Entry) -> tuple[State, Reading, Array]:
    """The last state, the readings and the end of the plateau, again."""
    used = jnp.arange(len(tape.size)) < run.steps
    tape = choose(used, tape, jax.tree.map(lambda leaf: jnp.broadcast_to(leaf[0], leaf.shape), tape))

    @jax.checkpoint
    def advance(state: State, row: tuple[Array, Entry]) -> tuple[State, tuple[Reading, Array]]:
        def retake() -> tuple[State, tuple[Reading, Array]]:
            after = _retake(system, state, row[1])
            return after, (read(system, row[1].setting, after), after.time)

        outcome: tuple[State, tuple[Reading, Array]] = lax.cond(row[0], retake, lambda: (state, (first, state.time)))
        return outcome

    first = read(system, Setting(lax.stop_gradient(state.time), real(1.0)), state)
    last, (readings, clock) = lax.scan(advance, state, (used, tape))
    at_report, at_end = used & (tape.end == times[:, None]), used & (tape.end == run.plateau_end)
    readings = choose(~at_report.any(axis=1), first, take(readings, at_report.argmax(axis=1)))
    plateau_end = jnp.where(at_end.any(), clock[at_end.argmax()], state.time)
    return last, readings, jnp.where(jnp.isfinite(run.plateau_end), plateau_end, 0.0)


@jax.custom_jvp
def _run(system: System, state: State, times: Array, aim: Array, size: Array) -> Run:
    return march(system, state, times, aim, size, 0)[0]


@_run.defjvp
def _run_jvp(primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[Run, Run]:
    system, state, times, aim, size = primals
    room = TAPE + 2 * (len(times) + len(system.field.demand.table()[0]))
    run, tape = march(*lax.stop_gradient((system, state, times, aim, size)), room)
    spoil = jnp.where(run.steps <= room, 1.0, jnp.nan)
    _, moved = jax.jvp(lambda *both: _retrace(*both, times, run, tape), (system, state), tangents[:2])  # type: ignore[call-arg]
    last, readings, plateau_end = jax.tree.map(lambda leaf: spoil * leaf, moved)
    none: Numbers = np.zeros((), jax.dtypes.float0)
    return run, dataclasses.replace(
        run, state=last, readings=readings, plateau_end=plateau_end, step=real(0.0), met=none, steps=none, ok=none
    )


@kernel()
def run_field(system: System, state: State, times: Numbers, aim: Numbers, size: Numbers) -> Run:
    """`marching.march`, with derivatives. The stops (`times`, wells' starts, the demand's dates) have none."""
    return _run(system, state, real(times), jnp.asarray(aim), real(size))
