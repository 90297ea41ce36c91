"""Real gas, tabulated against its potential so that the solvers never search a table."""

import dataclasses
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax

from wpjax import units
from wpjax.physics import correlations
from wpjax.physics.interpolation import count_up_to, cubic, cubic_coefficients, hermite, pchip_slopes, piece
from wpjax.physics.stress import in_range
from wpjax.pytree import Numbers, kernel, pytree, real

STANDARD = (14.696 * units.psia, units.to_si(60.0, "degF"))
_INTERVALS = 1024


@pytree
class Correlated:
    """What a correlated gas was made from, kept to tell whether the correlations were in range."""

    temperature: Array
    hydrocarbon_gravity: Array
    co2: Array
    h2s: Array
    critical_temperature: Array
    critical_pressure: Array


@pytree
class Gas:
    """A real gas. Make one with `gas_from_table` or `gas_from_gravity`.

    Its potential is Φ = T_s / (p_s T) ∫ p / (zμ) dp, so that a transmissibility times a difference in Φ is a standard
    volume per second. Its content is T_s / (p_s T) p / z, standard volume per pore volume. Both pressure and content
    are cubics in √Φ, in which they are nearly straight. Above the table they continue linearly in Φ; below it, z and
    μ keep their first values.

    Attributes:
        initial_pressure: the uniform pressure at time zero (Pa).
        pressure_range: the lowest and the highest pressure of the table (Pa).
    """

    initial_pressure: Array
    pressure_range: Array
    _roots: Array  # the least √Φ of the table, its step, and one over that
    _pressure: Array
    _content: Array
    _correlated: Correlated | None = None

    def _look_up(self, coefficients: Array, potential: Array) -> Array:
        low, _, density = self._roots
        position = (jnp.sqrt(jnp.maximum(potential, 1e-30 * low**2)) - low) * density + 1
        interval = jnp.clip(position, 0, _INTERVALS + 1).astype(jnp.int32)
        return cubic(coefficients, interval, position - interval)

    @jax.jit
    def content(self, potential: Array) -> Array:
        """Standard volume per unit of gas-filled pore volume."""
        return self._look_up(self._content, potential)

    @jax.jit
    def pressure(self, potential: Array) -> Array:
        """Pressure (Pa) at a potential."""
        return self._look_up(self._pressure, potential)

    @jax.jit
    def potential(self, pressure: Array) -> Array:
        """Potential (1/s) at a pressure."""
        low, step, _ = self._roots
        interval = count_up_to(self._pressure[0, 1:], pressure)
        a, b, c, d = piece(self._pressure, interval)
        # Hermite's cubic for the inverse of this one piece.
        rise, above = b + c + d, interval > _INTERVALS
        s, first, last = (pressure - a) / rise, rise / b - 1, rise / (b + 2 * c + 3 * d) - 1
        root = low + step * (interval - 1 + jnp.where(above, 0.0, s + s * (1 - s) * (first - s * (first + last))))
        return real(root**2 + jnp.where(above, 2 * root * step * (pressure - a) / b, 0.0))

    def storage(self, pore_volume: Array, saturation: Array) -> Array:
        """The pore volume that expands as pressure falls: the part that holds gas."""
        return pore_volume * saturation


def _pieces(values: Array, slopes: Array, low: Array, step: Array) -> Array:
    """The cubics between knots at even steps of √Φ, and one more at each end, so that a look-up has no branches."""
    high = low + _INTERVALS * step
    below = values[0] * jnp.stack([1 - step / low, step / low, 0, 0])
    above = jnp.stack([values[-1], slopes[-1], slopes[-1] * step / (2 * high), 0])
    return jnp.column_stack([below, cubic_coefficients(values, slopes[:-1], slopes[1:]), above])


def _tabulate(
    properties: Callable[[Array], tuple[Array, Array]],
    low: Array,
    high: Array,
    initial: Array,
    factor: Array,
    stress: Numbers,
) -> Gas:
    """Tabulate a gas whose `properties` give (z, zμ) at pressures from `low` to `high`."""
    if stress is not None:
        stress, plain = in_range(stress, initial), properties
        # Above the initial pressure the potential soars, and would take up most of the table.
        high = jnp.minimum(high, initial + 1 / lax.stop_gradient(stress))

        def properties(p: Array) -> tuple[Array, Array]:
            z, z_mu = plain(p)
            return z, z_mu * jnp.exp(stress * (initial - p))

    # Simpson's rule on pressures that crowd towards the low end, where the potential bends most.
    edges = jnp.linspace(jnp.sqrt(low), jnp.sqrt(high), 2 * _INTERVALS + 1) ** 2
    samples = jnp.concatenate([edges, (edges[1:] + edges[:-1]) / 2])
    at_edges, at_middles = jnp.split(factor * samples / properties(samples)[1], [len(edges)])
    pieces = jnp.diff(edges) / 6 * (at_edges[:-1] + 4 * at_middles + at_edges[1:])
    roots = jnp.sqrt(jnp.cumsum(jnp.append(at_edges[0] * low / 2, pieces)))

    knots = jnp.linspace(roots[0], roots[-1], _INTERVALS + 1)
    p = hermite(roots, edges, 2 * roots / at_edges, knots)
    (z, z_mu), (dz, _) = jax.jvp(properties, (p,), (jnp.ones_like(p),))
    step = (roots[-1] - roots[0]) / _INTERVALS
    dp = 2 * knots * z_mu / (factor * p) * step
    d_content = factor * (z - p * dz) / z**2 * dp
    return Gas(
        initial,
        jnp.stack([low, high]),
        jnp.stack([roots[0], step, 1 / step]),
        *jax.vmap(_pieces, (0, 0, None, None))(
            jnp.stack([p, factor * p / z]), jnp.stack([dp, d_content]), roots[0], step
        ),
    )


@kernel(brief=True)
def gas_from_table(
    pressure: Numbers,
    z: Numbers,
    viscosity: Numbers,
    *,
    temperature: Numbers,
    initial_pressure: Numbers,
    standard: tuple[Numbers, Numbers] = STANDARD,
    stress: Numbers = None,
) -> Gas:
    """A gas from measured properties. z and zμ are interpolated against pressure with PCHIP.

    Args:
        pressure: two or more ascending pressures (Pa).
        z: the z-factor at each.
        viscosity: the viscosity at each (Pa s).
        temperature: of the reservoir (K).
        initial_pressure: at time zero (Pa).
        standard: the pressure (Pa) and temperature (K) of a standard volume.
        stress: α (1/Pa) of a rock whose permeability is k exp(−α (initial pressure − p)).
    """
    p, z, z_mu = real(pressure), real(z), real(z) * real(viscosity)
    if p.ndim != 1 or len(p) < 2 or not p.shape == z.shape == z_mu.shape:
        raise ValueError("pressure, z and viscosity must be lists of one length, two or more")
    both = jnp.stack([z, z_mu])
    slopes = jax.vmap(pchip_slopes, (None, 0))(p, both)

    def properties(query: Array) -> tuple[Array, Array]:
        z, z_mu = jax.vmap(hermite, (None, 0, 0, None))(p, both, slopes, query)
        return z, z_mu

    low = jnp.where((jnp.diff(p) > 0).all(), jnp.maximum(p[0], 1e-6 * p[-1]), jnp.nan)
    return _tabulate(
        properties, low, p[-1], real(initial_pressure), real(standard[1] / (standard[0] * temperature)), stress
    )


@kernel()
def gas_from_gravity(
    gravity: Numbers,
    *,
    temperature: Numbers,
    initial_pressure: Numbers,
    co2: Numbers = 0.0,
    h2s: Numbers = 0.0,
    n2: Numbers = 0.0,
    standard: tuple[Numbers, Numbers] = STANDARD,
    stress: Numbers = None,
) -> Gas:
    """A gas from correlations, tabulated up to twice the initial pressure. `cautions` says if they are out of range.

    Args:
        gravity: of the whole gas, impurities included, with air as 1.
        temperature: of the reservoir (K).
        initial_pressure: at time zero (Pa).
        co2, h2s, n2: mole fractions.
        standard: the pressure (Pa) and temperature (K) of a standard volume.
        stress: α (1/Pa) of a rock whose permeability is k exp(−α (initial pressure − p)).
    """
    gravity, temperature, initial, co2, h2s, n2 = map(real, (gravity, temperature, initial_pressure, co2, h2s, n2))
    critical_temperature, critical_pressure = correlations.pseudo_critical(gravity, co2, h2s, n2)

    def properties(p: Array) -> tuple[Array, Array]:
        z = correlations.z_factor(p / critical_pressure, temperature / critical_temperature)
        return z, z * correlations.viscosity(p, z, temperature, gravity)

    gas = _tabulate(properties, 1e-4 * initial, 2 * initial, initial, standard[1] / (standard[0] * temperature), stress)
    lean = correlations.hydrocarbon_gravity(gravity, co2, h2s, n2)
    source = Correlated(temperature, lean, co2, h2s, critical_temperature, critical_pressure)
    return dataclasses.replace(gas, _correlated=source)
