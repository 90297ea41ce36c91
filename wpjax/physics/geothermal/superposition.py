"""The production of any set of wells, each with its own start, from the K runs. Exact for a linear reservoir.

Call a site's drive what it could produce, were it not for its own drawdown, as a fraction of what it can at time zero.
In run a the drive of a steps from 0 to 1, so that run's curves are the responses to a unit step. By Duhamel's
principle, any other history of the drive gives their convolution with its changes, and the drives of the open wells
solve one lower-triangular system:

    drive_b = 1 − Σ_{a ≠ b} loss_ba ∗ d(drive_a),      flow_b = main_b ∗ d(drive_b).

This is q_b = q_b(0) − Σ_a H_ba ∗ q_a with H deconvolved in closed form, so nothing is divided by a measured series
and noise is not amplified. Curves enter as exact means over equal steps, which keeps a transient shorter than a step.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from wpjax.physics.dense import eliminate
from wpjax.physics.geothermal.curves import Curves, at_rest, integral
from wpjax.pytree import Numbers, kernel, pytree, ratio, real


@pytree
class Response:
    """Responses to a unit step of a site's drive, as means over each step of time.

    Attributes:
        edges: (steps + 1,) the times between the steps (s).
        main: (K, steps) the site's own flow (kg/s).
        loss: (K, K, steps) [b, a] is what b's drive loses to a; zero for b = a.
        cooling: (K, K, steps + 1) the spectrum of what b's enthalpy loses to a (J/kg).
        drive, enthalpy: (K, steps) with no well open.
    """

    edges: Array
    main: Array
    loss: Array
    cooling: Array
    drive: Array
    enthalpy: Array


@kernel("steps")
def respond(curves: Curves, horizon: Numbers, *, steps: int) -> Response:
    """Resample the runs, and take any drift out of them."""
    curves, sites = jax.tree.map(real, curves), len(curves.names)
    edges, own = jnp.linspace(0.0, horizon, steps + 1), jnp.eye(sites, dtype=bool)

    def means(time: Array, values: Array) -> Array:
        return jnp.diff(integral(time, values, edges)) / edges[1]

    def undisturbed(values: Array) -> Array:
        # Every run starts from the same state, so the mean over the runs has the least noise.
        observed = ~jnp.eye(len(values), sites, dtype=bool) | (len(values) == 1)
        return (values[:, :, 0] * observed).sum(axis=0)[:, None] / observed.sum(axis=0)[:, None]

    def resting(values: Array) -> Array:
        return undisturbed(values) + means(curves.time[-1], at_rest(curves, values, curves.time[-1]))

    flow, enthalpy = (jax.vmap(means)(curves.time, part)[:sites] for part in (curves.flow, curves.enthalpy))
    first, rest = undisturbed(curves.flow), resting(curves.enthalpy)
    drive = 1 + ratio(resting(curves.flow) - first, first)
    loss = jnp.where(own[:, :, None], 0.0, ratio(resting(curves.flow) - flow, first))
    responses = jnp.concatenate([flow[own.nonzero(size=sites)][:, None], loss, rest - enthalpy], axis=1)
    if len(curves.time) > sites:
        responses = jax.vmap(_deconvolve)(responses, jnp.diff(drive, prepend=0.0))
    main, loss, cooling = responses[:, 0], responses[:, 1 : sites + 1], responses[:, sites + 1 :]
    return Response(edges, main, loss.swapaxes(0, 1), jnp.fft.rfft(cooling.swapaxes(0, 1), 2 * steps), drive, rest)


def _deconvolve(curves: Array, changes: Array) -> Array:
    """The responses to a unit step, from those to a drive with these changes. The first is near 1, the rest small."""
    lag = jnp.arange(len(changes))[:, None] - jnp.arange(len(changes))
    return eliminate(jnp.where(lag == 0, jnp.maximum(changes[0], 1e-3), (lag > 0) * changes[lag]), curves.T).T


def produce(response: Response, site: Array, start: Array) -> tuple[Array, Array]:
    """The mean flow (kg/s) and enthalpy (J/kg) of wells over each step, (wells, steps).

    A well that starts within a step is open for a share of it. One whose drive is used up shuts.
    """
    edges, main, loss = response.edges, response.main[site], response.loss[site[:, None], site]
    wells, steps = main.shape
    share = jnp.clip((edges[1:] - start[:, None]) / edges[1], 0.0, 1.0)
    own, effects = jnp.eye(wells), loss.swapaxes(0, 1)

    def advance(state: tuple[Array, Array], now: tuple[Array, Array]) -> tuple[tuple[Array, Array], Array]:
        """`ahead` has what past changes do to each drive and then to each flow, from this step on."""
        (ahead, drive), (opened, resting) = state, now
        lost, flow = jnp.split(ahead[:, 0], 2)
        wanted = opened * (resting - lost) - drive
        shut = flow + main[:, 0] * wanted < 0
        matrix = own + jnp.where(shut, 0.0, opened)[:, None] * loss[:, :, 0]
        change = eliminate(matrix, jnp.where(shut, -ratio(flow, main[:, 0]), wanted)[:, None])[:, 0]
        ahead += jnp.concatenate([jnp.tensordot(change, effects, 1), change[:, None] * main])
        return (jnp.pad(ahead[:, 1:], ((0, 0), (0, 1))), drive + change), jnp.stack(
            [change, flow + main[:, 0] * change]
        )

    nothing = (jnp.zeros((2 * wells, steps)), jnp.zeros(wells))
    changes, flow = lax.scan(advance, nothing, (share.T, response.drive[site].T))[1].swapaxes(0, 1)
    spectrum = (response.cooling[site[:, None], site] * jnp.fft.rfft(changes.T, 2 * steps)).sum(axis=1)
    return jnp.maximum(flow.T, 0.0), response.enthalpy[site] - jnp.fft.irfft(spectrum)[:, :steps]
