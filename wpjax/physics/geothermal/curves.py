"""The K main-and-observer runs of Adiga, O'Sullivan and Philpott, and integrals of their curves."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from wpjax import units
from wpjax.errors import InputError
from wpjax.pytree import Numbers, pytree, ratio, static

MOST_SITES = 200
SLACK = 1e-3
"""A curve may end this fraction short of the horizon, as one in years of 365 days does. Its last value is held."""


@pytree
class Curves:
    """What every site could produce while one of them, the main well, does. Curves are linear between samples.

    Run a has site a as its main well. There may be one more run, with no main well: it shows how the reservoir
    drifts when left alone. Without it the reservoir is taken to be at rest.

    Attributes:
        names: of the K sites.
        time: (runs, samples), ascending from zero (s). A run with fewer samples repeats its last.
        flow: (runs, K, samples), positive for production, with observers scaled up to the full productivity (kg/s).
        enthalpy: (runs, K, samples) (J/kg).
        cautions: sentences on what is doubtful in them.
    """

    names: tuple[str, ...] = static()
    time: Numbers
    flow: Numbers
    enthalpy: Numbers
    cautions: tuple[str, ...] = static(default=())


def check_curves(curves: Curves, horizon: float) -> None:
    """Raise `InputError` unless concrete curves are whole and reach the horizon."""
    sites, time = len(curves.names), np.asarray(curves.time)
    shape = (len(time), sites, time.shape[-1])
    if (
        time.ndim != 2
        or len(time) - sites not in (0, 1)
        or {np.shape(curves.flow), np.shape(curves.enthalpy)} != {shape}
    ):
        raise InputError(
            f"the curves do not hold one run for each of their {sites} sites",
            "Give time as (runs, samples), and flow and enthalpy as (runs, sites, samples).",
            subject="curves",
        )
    if not 0 < sites <= MOST_SITES:
        raise InputError(f"the curves have {sites} sites", f"Keep 1 to {MOST_SITES}.", subject="curves")
    finite = np.isfinite(np.asarray(curves.flow) * np.asarray(curves.enthalpy)).all(axis=(1, 2))
    for faulty, cause, remedy in (
        (~finite, "has a value that is missing or infinite", "Give numbers."),
        ((time[:, 0] != 0) | ~(np.diff(time) >= 0).all(axis=1), "does not ascend from time zero", "Sort it."),
        (np.asarray(curves.flow)[:, :, 0].sum(axis=1) < 0, "has negative flows", "Give production as positive."),
        (
            time[:, -1] < (1 - SLACK) * horizon,
            f"is shorter than the horizon of {horizon / units.yr:.4g} yr",
            "Run it for longer, or shorten the horizon.",
        ),
    ):
        if faulty.any():
            main = (*curves.names, "no main well")[faulty.argmax()]
            raise InputError(f"the run of {main} {cause}", remedy, subject="curves")


def segment(table: Array, row: Numbers, at: Array) -> tuple[Array, Array]:
    """In an ascending row, the samples that begin the segments holding `at`, and how far along them it lies, up to 1.

    It bisects in place: under `vmap`, `searchsorted` would copy the row for every point.
    """
    last = table.shape[1] - 2

    def halve(turn: Array, before: Array) -> Array:
        further = jnp.minimum(before + (2 ** last.bit_length() >> turn + 1), last)
        return jnp.where(table[row, further] <= at, further, before)

    before = lax.fori_loop(0, last.bit_length(), halve, jnp.zeros(jnp.shape(at), int))
    return before, jnp.clip(ratio(at - table[row, before], table[row, before + 1] - table[row, before]), 0.0, 1.0)


def trapezoids(time: Array, values: Array) -> Array:
    """The area under each segment of curves, (..., samples − 1)."""
    return jnp.diff(time) * (values[..., 1:] + values[..., :-1]) / 2


def running_total(time: Array, values: Array) -> Array:
    """The integral of curves from zero to each of their samples."""
    return jnp.cumsum(jnp.concatenate([0 * values[..., :1], trapezoids(time, values)], axis=-1), axis=-1)


def integral(time: Array, values: Array, at: Array) -> Array:
    """The integral of curves, (..., samples), from zero to each of the times `at`."""
    before, along = segment(time[None], 0, at)
    reached = values[..., before] + along * (values[..., before + 1] - values[..., before])
    return running_total(time, values)[..., before] + (at - time[before]) * (values[..., before] + reached) / 2


def at_rest(curves: Curves, values: Array, time: Array) -> Array:
    """How far `values`, a flow or an enthalpy, drift by `time` with no main well: (K, samples)."""
    if len(values) == len(curves.names):
        return jnp.zeros((len(values), len(time)))
    (before, along), drift = segment(curves.time, -1, time), values[-1] - values[-1, :, :1]
    return drift[:, before] + along * (drift[:, before + 1] - drift[:, before])
