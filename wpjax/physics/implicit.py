"""Derivatives of a solution that was found without any."""

from collections.abc import Callable

from jax import Array, lax

from wpjax.pytree import real


def implicit(surplus: Callable[[Array], Array], solution: Array, solve: Callable[[Array], Array]) -> Array:
    """Give derivatives of any order to a known root of `surplus`. `solve` inverts minus its symmetric Jacobian."""

    def tangent_solve(jacobian: Callable[[Array], Array], right: Array) -> Array:
        return real(lax.custom_linear_solve(jacobian, right, lambda _, b: -solve(b), symmetric=True))

    return real(lax.custom_root(surplus, solution, lambda _, known: known, tangent_solve))
