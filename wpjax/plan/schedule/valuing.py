"""What a geothermal drilling plan is worth, from the K runs."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from wpjax import units
from wpjax.errors import InputError, nearest
from wpjax.physics.demand import accumulated
from wpjax.physics.geothermal.curves import SLACK, Curves
from wpjax.physics.geothermal.superposition import Response, produce, respond
from wpjax.physics.padding import with_trimmed
from wpjax.plan.economics import Economics, discount_factor, discount_rate, operating_value
from wpjax.plan.schedule.scaling import discounted_heat
from wpjax.pytree import Numbers, is_traced, kernel, on_host, pytree, real, static
from wpjax.rooms import close_room

MODELS = ("superposition", "scaling")
Model = Literal["superposition", "scaling"]


@pytree
class Schedule:
    """A plan and its value. With several calibrations, every figure but `calibrations` is an expectation.

    Attributes:
        site, start: (wells,) indices into the curves' names, and when each is drilled and opens (s).
        npv: under the model asked for.
        well_npv: (wells,) each well's own revenue less its own costs.
        calibrations: the NPV under each.
        time, power: under superposition, the middle of each step (s) and the mean power sold over it (W).
        ok: false, with NaN figures, if the plan, the curves or the economics are not valid.
        bound: from a search: no plan is worth more under the model asked for. None if nothing is proven.
        optimal: whether the plan reaches `bound`.
        pairwise_npv, pairwise_bound, pairwise_optimal: the same of the best plan found under production scaling.
    """

    site: Array
    start: Array
    npv: Array
    well_npv: Array
    calibrations: Array
    time: Array | None
    power: Array | None
    ok: Array
    bound: Numbers = None
    optimal: bool = static(default=False)
    pairwise_npv: Numbers = None
    pairwise_bound: Numbers = None
    pairwise_optimal: bool = static(default=False)


def calibrations_of(curves: Curves | Sequence[Curves], weights: Numbers) -> tuple[tuple[Curves, ...], Array]:
    """Curves with their sites in the order of the first, and weights that add up to 1."""
    sets = (curves,) if isinstance(curves, Curves) else tuple(curves)
    shares = np.ones(len(sets)) if weights is None else real(weights).ravel()
    if not sets or len(shares) != len(sets):
        cause = f"there are {len(sets)} calibrations and {len(shares)} weights"
        raise InputError(cause, "Give at least one calibration, and one weight for each.", subject="weights")

    def aligned(number: int, other: Curves) -> Curves:
        if other.names == (names := sets[0].names):
            return other
        if odd := sorted(set(other.names) ^ set(names)):
            cause = f"the site {odd[0]} is in only one of calibrations 1 and {number}"
            raise InputError(cause, "Give every calibration the same sites.", subject="curves")
        wells = np.array([other.names.index(name) for name in names])
        runs = np.append(wells, len(names))[: len(other.time)]
        return Curves(names, other.time[runs], other.flow[runs][:, wells], other.enthalpy[runs][:, wells])

    return tuple(aligned(number, other) for number, other in enumerate(sets, 1)), real(shares / shares.sum())


def check_priced(economics: Economics) -> None:
    """Refuse economics that give no NPV."""
    if economics.price is None or economics.horizon is None:
        raise InputError("a schedule's economics need a price and a horizon", "Give both.", subject="economics")


def steps_for(economics: Economics) -> int:
    """60 steps for every 30 years, so that none is over half a year, up to 240; or 60 if the horizon is traced."""
    if is_traced(economics.horizon):
        return 60
    return 60 * math.ceil(float(np.clip(np.nan_to_num(float(economics.horizon) / units.yr / 30.001), 1, 4)))


def _nameless(curves: Curves) -> Curves:
    """Names and cautions are structure, so a kernel would be compiled again for others."""
    return dataclasses.replace(curves, names=("",) * len(curves.names), cautions=())


def responses_of(sets: Sequence[Curves], economics: Economics) -> tuple[Response, ...]:
    """The step responses of each calibration."""
    return tuple(respond(_nameless(curves), real(economics.horizon), steps=steps_for(economics)) for curves in sets)


def net_value(economics: Economics, heat: Numbers, site: Numbers, start: Numbers) -> Array:
    """Each well's NPV from its discounted heat (J). The cost of a well is one for all sites, or one for each."""
    cost = real(economics.well)
    earned = operating_value(economics, economics.efficiency * heat, start[:, None], real(economics.horizon))
    return earned - (cost[site] if cost.ndim else cost) * discount_factor(economics, start)


def superposed(response: Response, economics: Economics, site: Array, start: Array) -> tuple[Array, Array]:
    """Each well's NPV, and the heat flow of all over each step (W)."""
    flow, enthalpy = produce(response, site, start)
    discounted = (flow * enthalpy * jnp.diff(accumulated(-discount_rate(economics), response.edges))).sum(axis=1)
    return net_value(economics, discounted, site, start), (flow * enthalpy).sum(axis=0)


@kernel()
def pair_values(curves: Curves, economics: Economics, site: Array, start: Array) -> Array:
    """The paper's matrix C for these wells."""
    heat = discounted_heat(curves, site, start, discount_rate(economics), real(economics.horizon))
    margin = (real(economics.price) - economics.opex) * economics.efficiency
    return jnp.where(jnp.eye(len(site)), net_value(economics, jnp.diag(heat), site, start), margin * heat)


@kernel()
def _matrix(sets: tuple[Curves, ...], shares: Array, economics: Economics, times: Array) -> Array:
    sites = len(sets[0].names)
    site, start = jnp.tile(jnp.arange(sites), times.size), jnp.repeat(times.ravel(), sites)
    return jnp.tensordot(shares, jnp.stack([pair_values(each, economics, site, start) for each in sets]), 1)


def npv_matrix(
    curves: Curves | Sequence[Curves], economics: Economics, starts: Numbers = 0.0, *, weights: Numbers = None
) -> Array:
    """The paper's matrix C, (starts × K, starts × K), whose sum over a plan's wells is its NPV by production scaling.

    Well `m * K + a` is site a at start m. C[i, i] is the NPV of i alone, and C[i, j] the penalty of j on i.
    """
    (sets, shares), times = calibrations_of(curves, weights), real(starts)
    check_priced(economics)
    return _matrix(tuple(map(_nameless, sets)), shares, jax.tree.map(real, economics), times)


def site_indices(names: Sequence[str], site: Numbers) -> Numbers:
    """Sites as indices, whether they are given so or by name."""
    listed = [site] if isinstance(site, str) else site
    if not (isinstance(listed, list | tuple) and listed and all(isinstance(name, str) for name in listed)):
        return site
    for item, name in enumerate(listed):
        if name not in names:
            remedy = nearest(name, names) + f"The sites are {', '.join(names[:8])}{', ...' * (len(names) > 8)}."
            raise InputError(f"there is no site `{name}`", remedy, subject="site", item=item)
    return [names.index(name) for name in listed]


def padded_plan(site: Numbers, start: Numbers, economics: Economics) -> tuple[Numbers, Numbers]:
    """With wells that open only at the horizon. On the host."""
    more = (0, close_room(len(site), 4) - len(site))
    return np.pad(site, more), np.pad(start, more, constant_values=float(economics.horizon))


@kernel()
def _value(
    times: tuple[Array, ...],
    parts: tuple[Response, ...] | tuple[Array, ...],
    shares: Array,
    sites: int,
    economics: Economics,
    site: Array,
    start: Array,
    count: Numbers,
) -> Schedule:
    """`parts` has each calibration's responses, or its matrix for these wells, of which `count` are not padding."""
    horizon, time, power, drilled = real(economics.horizon), None, None, jnp.arange(len(site)) < count
    stacked = jax.tree.map(lambda *each: jnp.stack(each), *parts)
    if isinstance(stacked, Response):
        values, heat = jax.vmap(lambda response: superposed(response, economics, site, start))(stacked)
        time, power = (stacked.edges[0, 1:] + stacked.edges[0, :-1]) / 2, economics.efficiency * shares @ heat
    else:
        values = stacked.sum(axis=2, where=drilled)
    values, once = jnp.where(drilled, values, 0.0), (site[:, None] == site).sum(axis=1, where=drilled) == 1
    ok = ((site >= 0) & (site < sites) & once & (start >= 0) & (start < horizon)).all(where=drilled)
    ok &= (shares >= 0).all() & jnp.isfinite(values).all()
    for each in times:
        ok &= ((each[:, 0] == 0) & (each[:, -1] >= (1 - SLACK) * horizon)).all()
    values, power = jax.tree.map(lambda part: jnp.where(ok, part, jnp.nan), (values, power))
    return Schedule(site, start, shares @ values.sum(axis=1), shares @ values, values.sum(axis=1), time, power, ok)


def value_schedule(
    curves: Curves | Sequence[Curves],
    economics: Economics,
    site: Numbers,
    start: Numbers = 0.0,
    *,
    model: Model = "superposition",
    weights: Numbers = None,
) -> Schedule:
    """The value of a given plan. Works under `jit`, `vmap` and `grad`.

    Args:
        curves: of one reservoir, or of several calibrations of it.
        economics: with a price per joule sold, an efficiency and a horizon. `well` may have one cost for each site.
        site: (wells,) names, or indices into the curves' names; each at most once.
        start: one time for all wells, or one for each, from zero and before the horizon (s).
        model: "superposition", or "scaling" for the paper's sum of pairwise penalties.
        weights: how likely each calibration is; all alike by default.
    """
    sets, shares = calibrations_of(curves, weights)
    if model not in MODELS or np.shape(economics.well) not in ((), (len(sets[0].names),)):
        raise ValueError(f"model is one of {MODELS}, and a well has one cost, or one for each site")
    check_priced(economics)
    site, money = site_indices(sets[0].names, site), jax.tree.map(real, economics)
    arrays: Any = np if on_host(sets, economics, site, start, shares) else jnp
    site = arrays.asarray(site, int).ravel()
    start, count = arrays.broadcast_to(arrays.asarray(start, float), site.shape), len(site)
    if arrays is np:
        site, start = padded_plan(site, start, economics)
    parts: tuple[Response, ...] | tuple[Array, ...] = (real(np.zeros((0, 0))),) * len(sets)
    if len(site) and model == "scaling":
        parts = tuple(pair_values(_nameless(each), money, site, start) for each in sets)
    elif len(site):
        parts = responses_of(sets, economics)
    found = _value(tuple(each.time for each in sets), parts, shares, len(sets[0].names), money, site, start, count)
    plan: Schedule = with_trimmed(found, "site start well_npv", count) if arrays is np else found
    return plan
