"""Published correlations for natural gas, in SI. Their constants are in oilfield units, as printed."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax

from wpjax import units
from wpjax.pytree import Numbers, kernel, real

_AIR = 28.9647  # g/mol
_GAS_CONSTANT = 8.314462618  # J/(mol K)

# Molar mass (g/mol), critical temperature (°R) and critical pressure (psia) of CO2, H2S and N2.
_IMPURITIES = ((44.010, 547.58, 1071.0), (34.081, 672.35, 1306.0), (28.013, 227.16, 493.1))
_DAK = (0.3265, -1.0700, -0.5339, 0.01569, -0.05165, 0.5475, -0.7361, 0.1844, 0.1056, 0.6134, 0.7210)


def hydrocarbon_gravity(gravity: Numbers, co2: Numbers, h2s: Numbers, n2: Numbers) -> Numbers:
    """The gravity of what is left of a gas once its impurities, given as mole fractions, are taken out."""
    mass = sum(fraction * row[0] for fraction, row in zip((co2, h2s, n2), _IMPURITIES, strict=True))
    return (gravity - mass / _AIR) / (1 - co2 - h2s - n2)


def pseudo_critical(gravity: Numbers, co2: Numbers, h2s: Numbers, n2: Numbers) -> tuple[Array, Array]:
    """Pseudo-critical temperature (K) and pressure (Pa).

    Sutton (1985) for the hydrocarbons, Kay's mixing rule for the impurities, then Wichert and Aziz (1972) for the
    acid gases.
    """
    g, share = hydrocarbon_gravity(gravity, co2, h2s, n2), 1 - co2 - h2s - n2
    temperature, pressure = share * (169.2 + 349.5 * g - 74.0 * g**2), share * (756.8 - 131.0 * g - 3.6 * g**2)
    for fraction, (_, critical_temperature, critical_pressure) in zip((co2, h2s, n2), _IMPURITIES, strict=True):
        temperature, pressure = temperature + fraction * critical_temperature, pressure + fraction * critical_pressure

    def power(fraction: Numbers, exponent: float) -> Array:  # the fit's slope is infinite at zero: take it as flat
        return jnp.where(fraction > 0, jnp.where(fraction > 0, fraction, 1.0) ** exponent, 0.0)

    shift = 120 * (power(co2 + h2s, 0.9) - power(co2 + h2s, 1.6)) + 15 * (power(h2s, 0.5) - h2s**4)
    pressure = pressure * (temperature - shift) / (temperature + h2s * (1 - h2s) * shift)
    return (temperature - shift) * units.degR, pressure * units.psi


def _z_of_density(density: Array, t: Array) -> Array:
    a = _DAK
    second = a[0] + a[1] / t + a[2] / t**3 + a[3] / t**4 + a[4] / t**5
    tail = a[6] / t + a[7] / t**2
    square = density**2
    bump = a[9] * (1 + a[10] * square) * square / t**3 * jnp.exp(-a[10] * square)
    return 1 + second * density + (a[5] + tail) * square - a[8] * tail * density**5 + bump


@kernel()
def z_factor(reduced_pressure: Numbers, reduced_temperature: Numbers) -> Array:
    """The z-factor of Dranchuk and Abou-Kassem (1975), elementwise.

    Near the critical point their equation has three roots. This is the gas root, the one of lowest density.
    """
    p, t = jnp.broadcast_arrays(real(reduced_pressure), real(reduced_temperature))

    def excess(density: Array) -> Array:
        return density * _z_of_density(density, t) - 0.27 * p / t

    def lowest_root(f: Callable[[Array], Array], low: Array) -> Array:
        width = 1 / 32
        low = lax.fori_loop(0, 160, lambda _, low: jnp.where(f(low + width) < 0, low + width, low), low)

        def halve(k: Array, low: Array) -> Array:
            middle = low + width * 0.5 ** (k + 1)
            return jnp.where(f(middle) < 0, middle, low)

        found: Array = lax.fori_loop(0, 56, halve, low)
        return found

    density = lax.custom_root(excess, jnp.zeros_like(p), lowest_root, lambda g, y: y / g(jnp.ones_like(y)))
    return _z_of_density(density, t)


def viscosity(pressure: Array, z: Array, temperature: Array, gravity: Array) -> Array:
    """Gas viscosity (Pa s) of Lee, Gonzalez and Eakin (1966), with their unrounded constants."""
    mass, rankine = _AIR * gravity, temperature / units.degR
    density = pressure * mass / (z * _GAS_CONSTANT * temperature) * 1e-6  # g/cm³
    dilute = (9.379 + 0.01607 * mass) * rankine**1.5 / (209.2 + 19.26 * mass + rankine)
    x = 3.448 + 986.4 / rankine + 0.01009 * mass
    return 1e-4 * dilute * jnp.exp(x * density ** (2.447 - 0.2224 * x)) * units.cP
