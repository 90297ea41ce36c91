"""Slightly compressible oil."""

import jax.numpy as jnp
from jax import Array

from wpjax.physics.demand import accumulated
from wpjax.physics.stress import in_range
from wpjax.pytree import Numbers, pytree, ratio, real


@pytree
class Oil:
    """Oil above its bubble point. Its potential is p / (μB), and its content is linear in pressure.

    Attributes:
        viscosity: Pa s.
        volume_factor: B, reservoir volume per surface volume.
        compressibility: the total for oil, water and rock, per unit of pore volume (1/Pa).
        initial_pressure: the uniform pressure at time zero (Pa).
        stress: α (1/Pa) of a rock whose permeability is k exp(−α (initial pressure − p)). The potential is then the
            integral of that factor over μB.
    """

    viscosity: Numbers
    volume_factor: Numbers
    compressibility: Numbers
    initial_pressure: Numbers
    stress: Numbers = None

    def content(self, potential: Array) -> Array:
        """Surface volume per unit of pore volume, were the pores full of oil."""
        return real(
            (1 + self.compressibility * (self.pressure(potential) - self.initial_pressure)) / self.volume_factor
        )

    def pressure(self, potential: Array) -> Array:
        """Pressure (Pa) at a potential."""
        plain = real(potential * self.viscosity * self.volume_factor)
        if self.stress is None:
            return plain
        plain *= jnp.exp(self.stress * self.initial_pressure)
        x = self.stress * jnp.maximum(plain, 0.0)  # straight below zero, where only an iterate can go
        return plain * jnp.where(x < 1e-6, 1 - x / 2, ratio(jnp.log1p(x), x))

    def potential(self, pressure: Array) -> Array:
        """Potential (1/s) at a pressure."""
        if self.stress is not None:
            stress = in_range(self.stress, self.initial_pressure)
            pressure = jnp.exp(-stress * self.initial_pressure) * accumulated(stress, pressure)
        return real(pressure / (self.viscosity * self.volume_factor))

    def storage(self, pore_volume: Array, saturation: Array) -> Array:
        """The pore volume that expands as pressure falls: all of it, since the compressibility is the total."""
        return pore_volume
