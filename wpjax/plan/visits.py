"""What is computed in each realization at a step of the search for an ensemble's plan."""

import jax.numpy as jnp
from jax import Array, lax

from wpjax.physics.field import Field, initial_in_place
from wpjax.physics.plateau import last_state
from wpjax.physics.survey import Kept, renew, respond_again, screen_sites, solve_sites
from wpjax.physics.wells import Connections, Wells, compress, connect, join, switch
from wpjax.plan.order import Level, level_of
from wpjax.pytree import Numbers, pytree, static, take


@pytree
class Drilled:
    """The wells that are in, as `rows` of the sites followed by the wells in place; they are padded unless `on`."""

    sites: Wells
    rows: Numbers
    on: Numbers
    ceiling: Numbers

    def connected(self, field: Field) -> tuple[Connections, Connections]:
        """(the sites, the wells that are in)."""
        sites, old = (
            compress(connect(field.reservoir, field.fluid, w), self.ceiling) for w in (self.sites, field.wells)
        )
        every = join(sites, old)
        vertical = take(every, (slice(len(sites.cell)), slice(field.reservoir.shape[2])))
        return vertical, switch(take(every, self.rows), self.on)


@pytree
class Errand:
    """What a visit is for. One kernel serves all three tasks, so that the solver is compiled once.

    Attributes:
        exact: the screening is exact, so no site has to be solved.
        newest: the site that has come in since the last screening, or −1.
        items, count: the sites to solve.
    """

    linear: bool = static()
    exact: bool = static()
    screens: Numbers
    allowed: Numbers
    newest: Numbers
    items: Numbers
    count: Numbers


@pytree
class Survey:
    """What a visit to a realization finds. `gain` is each site's: an estimate, unless it has been solved."""

    level: Level
    initial: Numbers
    rate: Numbers
    kept: Kept
    gain: Numbers
    bound: Numbers
    wet: Numbers


def visit(field: Field, kept: Kept, gain: Array, rate: Array, drilled: Drilled, errand: Errand) -> Survey:
    """Factor a realization with its wells in, at a rate, and run the errand. `gain` is the last screening's."""
    sites, wells = drilled.connected(field)
    response, state = respond_again(field, wells, rate, kept, linear=errand.linear)

    def screened() -> tuple[Kept, Array, Array]:
        renewed, now = renew(response, kept, switch(take(sites, errand.newest[None]), errand.newest[None] >= 0))
        return now, *screen_sites(renewed, sites, errand.allowed)

    def solved() -> tuple[Kept, Array, Array]:
        return kept, gain if errand.exact else solve_sites(response, sites, errand.items, errand.count, gain), gain

    initial = initial_in_place(field.reservoir, field.fluid)
    level = level_of(state, jnp.maximum(initial - state.in_place, 0.0) / rate)
    kept_now, gains, bounds = lax.cond(errand.screens, screened, solved)
    return Survey(level, initial, rate, kept_now, gains, bounds, wet=(sites.index > 0).any(axis=1))


def failure(field: Field, drilled: Drilled) -> tuple[Level, Array]:
    """The level, and the demand, at the moment that the wells fall short."""
    state, rate, time = last_state(field, drilled.connected(field)[1], True)
    return level_of(state, time), rate
