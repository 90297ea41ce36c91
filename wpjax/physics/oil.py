"""Slightly compressible oil."""

from jax import Array

from wpjax.pytree import Numbers, pytree, real


@pytree
class Oil:
    """Oil above its bubble point. Its potential is p / (μB), and its content is linear in pressure.

    Attributes:
        viscosity: Pa s.
        volume_factor: B, reservoir volume per surface volume.
        compressibility: the total for oil, water and rock, per unit of pore volume (1/Pa).
        initial_pressure: the uniform pressure at time zero (Pa).
    """

    viscosity: Numbers
    volume_factor: Numbers
    compressibility: Numbers
    initial_pressure: Numbers

    def content(self, potential: Array) -> Array:
        """Surface volume per unit of pore volume, were the pores full of oil."""
        return real(
            (1 + self.compressibility * (self.pressure(potential) - self.initial_pressure)) / self.volume_factor
        )

    def pressure(self, potential: Array) -> Array:
        """Pressure (Pa) at a potential."""
        return real(potential * self.viscosity * self.volume_factor)

    def potential(self, pressure: Array) -> Array:
        """Potential (1/s) at a pressure."""
        return real(pressure / (self.viscosity * self.volume_factor))

    def storage(self, pore_volume: Array, saturation: Array) -> Array:
        """The pore volume that expands as pressure falls: all of it, since the compressibility is the total."""
        return pore_volume
