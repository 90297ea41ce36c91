"""The rate that the field is asked for, over time."""

from typing import Literal

import jax.numpy as jnp
from jax import Array

from wpjax import units
from wpjax.pytree import Numbers, kernel, pytree, ratio, real, static


def continuous_rate(rate: Numbers, compounding: str) -> Array:
    """The rate (1/s) that, compounded continuously, equals `rate` compounded as stated."""
    if compounding not in ("annual", "continuous"):
        raise ValueError(f'compounding is "annual" or "continuous", not {compounding!r}')
    return jnp.log1p(real(rate) * units.yr) / units.yr if compounding == "annual" else real(rate)


def accumulated(rate: Array, time: Array) -> Array:
    """The integral of exp(rate × t) from 0 to `time`, smooth through a rate of zero."""
    x = rate * time
    return time * jnp.where(jnp.abs(x) < 1e-6, 1 + x / 2, ratio(jnp.expm1(x), x))


@pytree
class Demand:
    """The field's required rate: constant, growing, or following a table.

    Attributes:
        rate: standard volume per second (m³/s); with `times`, one for each.
        growth: not negative (1/s): 5% a year is `0.05 / units.yr`.
        times: ascending from zero (s). Each rate holds from its time until the next, and the last for ever.
        compounding: of the growth: "annual" or "continuous".
    """

    rate: Numbers
    growth: Numbers = None
    times: Numbers = None
    compounding: Literal["annual", "continuous"] = static(default="annual")

    @property
    def varies(self) -> bool:
        """Whether it has growth or a table."""
        return self.growth is not None or self.times is not None

    def table(self) -> tuple[Array, Array]:
        """(times, rates); one row unless there is a table."""
        times, rates = real(0.0 if self.times is None else self.times), real(self.rate)
        if times.shape != rates.shape or times.ndim > 1 or (self.times is not None and self.growth is not None):
            raise ValueError("a demand has one rate and perhaps a growth, or lists of rates and times of one length")
        return times.reshape(-1), rates.reshape(-1)

    def exponent(self) -> Array:
        """The growth, compounded continuously (1/s)."""
        return continuous_rate(0.0 if self.growth is None else self.growth, self.compounding)

    def at(self, time: Numbers, since: Numbers = None) -> Array:
        """The rate at a time. If `since` is given, it is that time's row of the table that applies."""
        times, rates = self.table()
        rate = rates[(times[1:] <= (time if since is None else since)).sum()]
        return rate if self.growth is None else rate * jnp.exp(self.exponent() * time)

    def time_to_produce(self, volume: Numbers) -> Array:
        """When the total demanded reaches a volume (s); infinite if it never does."""
        (times, rates), volume = self.table(), jnp.maximum(volume, 0.0)
        if self.growth is not None:
            x = self.exponent() * volume / rates[0]
            return real(volume / rates[0] * jnp.where(x < 1e-6, 1 - x / 2, ratio(jnp.log1p(x), x)))
        totals = jnp.cumsum(jnp.append(0.0, rates[:-1] * jnp.diff(times)))
        row = (totals[1:] <= volume).sum()
        return jnp.where(rates[row] > 0, times[row] + ratio(volume - totals[row], rates[row]), jnp.inf)

    @kernel(brief=True)
    def is_valid(self) -> Array:
        """Whether it starts above zero, and has no negative rate or growth and no times out of order."""
        times, rates = self.table()
        return (
            (rates[0] > 0) & (rates >= 0).all() & (times[0] == 0) & (jnp.diff(times) > 0).all() & (self.exponent() >= 0)
        )
