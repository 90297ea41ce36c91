"""The material balance of oil, dissolved gas and a gas cap (Ebnolnassir 1970, Appendix B).

    We + Qi − Wp = Q F(p) + Gp H(p) − N E(p)

Between the rows of a table, Bo, Rs and 1/Bg are straight lines, which keeps the corner at the bubble point.
"""

import jax.numpy as jnp
from jax import Array, lax

from wpjax.physics.interpolation import bracket
from wpjax.pytree import Numbers, pytree, ratio, real


@pytree
class OilTable:
    """Oil and its gas against pressure, above and below the bubble point. Each attribute has one value for each row.

    Attributes:
        pressure: ascending (Pa).
        bo: reservoir volume per stock-tank volume of oil.
        rs: standard volume of dissolved gas per stock-tank volume of oil.
        bg: reservoir volume per standard volume of gas.
    """

    pressure: Numbers
    bo: Numbers
    rs: Numbers
    bg: Numbers

    def rows(self) -> Array:
        """(rows, 4): p, Bo, Rs and 1/Bg."""
        return jnp.stack([real(self.pressure), real(self.bo), real(self.rs), 1 / real(self.bg)], axis=1)

    def at(self, pressure: Numbers) -> tuple[Array, Array, Array]:
        """(Bo, Rs, Bg) at one pressure; beyond the table, those of its end."""
        row, t = bracket(real(self.pressure), real(pressure))
        low, high = lax.dynamic_slice_in_dim(self.rows(), row, 2)
        _, bo, rs, shrinkage = low + jnp.where(t < 0, 0.0, jnp.where(t > 1, 1.0, t)) * (high - low)
        return bo, rs, 1 / shrinkage


@pytree
class Contents:
    """What a reservoir held at discovery.

    Attributes:
        oil: stock-tank volume (m³).
        gas: standard volume, dissolved and free (m³).
        room: the reservoir volume that they filled (m³).
    """

    table: OilTable
    oil: Array
    gas: Array
    room: Array

    def free_gas(self, pressure: Numbers, oil: Numbers, gas: Numbers) -> Array:
        """The standard volume of gas out of solution, once this oil and gas have been produced."""
        return real(self.gas - gas - (self.oil - oil) * self.table.at(pressure)[1])

    def water_in(self, pressure: Numbers, oil: Numbers, gas: Numbers) -> Array:
        """The net volume of water that has entered, if producing this oil and gas has left this pressure."""
        bo, _, bg = self.table.at(pressure)
        return real(self.room - (self.oil - oil) * bo - self.free_gas(pressure, oil, gas) * bg)

    def oil_out(self, pressure: Numbers, gor: Numbers, water: Numbers) -> Array:
        """The oil that has been produced, at a mean gas-oil ratio, if this water has entered and left this pressure."""
        bo, rs, bg = self.table.at(pressure)
        return real((water - self.water_in(pressure, 0.0, 0.0)) / (bo + (gor - rs) * bg))

    def pressure(self, oil: Array, gas: Array, water: Array, aquifer: Array) -> Array:
        """The pressure p at which the balance holds with a net `water` − `aquifer` × p of water in.

        Between two rows the balance times 1/Bg is a quadratic, so there is nothing to iterate.
        """

        def balance(rows: Array) -> tuple[Array, Array]:
            """(the room that gas must fill, the standard volume of free gas)."""
            p, bo, rs, _ = rows.T
            return self.room - (self.oil - oil) * bo - water + aquifer * p, self.gas - gas - (self.oil - oil) * rs

        # Only the two rows that are found are differentiated, which keeps gradients quick to compile.
        rows = self.table.rows()
        gap, free = balance(rows[1:-1])
        row = jnp.where(gap * rows[1:-1, 3] <= free, jnp.arange(1, len(rows) - 1), 0).max(initial=0)
        pair = lax.dynamic_slice_in_dim(rows, row, 2)
        gap, free = balance(pair)
        (g, dg), (f, df), (s, ds), (e, de), (low, width) = (
            (column[0], column[1] - column[0])
            for column in (gap, free, pair[:, 3], gap - free / pair[:, 3], pair[:, 0])
        )
        inside = (e <= 0) & (e + de >= 0)
        a, b, c = dg * ds, g * ds + dg * s - df, g * s - f
        root = jnp.sqrt(jnp.where(inside, b * b - 4 * a * c, 1.0))
        # Outside the table the answer is refused later. Until then it only has to keep falling with production.
        return real(low + width * jnp.where(inside, ratio(-2 * c, b + root), ratio(-e, jnp.abs(de))))


def contents(table: OilTable, oil: Numbers, discovery: Numbers, gas_cap: Numbers) -> Contents:
    """`gas_cap` is m, the gas cap's reservoir volume over the oil's."""
    bo, rs, bg = table.at(discovery)
    return Contents(table, real(oil), oil * (rs + gas_cap * bo / bg), oil * bo * (1 + gas_cap))
