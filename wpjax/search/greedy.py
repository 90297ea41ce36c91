"""One greedy step: the best of many items, scoring exactly only those that could win."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax

from wpjax.pytree import pytree

_BATCH = 8
_TIE = 1e-9


@pytree
class Choice:
    """The best item found.

    Attributes:
        item: its index. Of items that tie to nine digits, the first.
        score: its exact score; NaN if any score was, and −inf if no item was allowed.
        gap: how much higher an item that was not scored could be. Zero proves the choice.
    """

    item: Array
    score: Array
    gap: Array


def best(score: Callable[[Array], Array], estimate: Array, bound: Array, allowed: Array, most: Array) -> Choice:
    """Maximise `score`, a function of a batch of indices. Works under `jit`.

    Items are scored in order of `estimate`, until `bound` rules out the rest or `most` have been scored.
    """
    batch = min(_BATCH, len(estimate))
    priority = jnp.nan_to_num((estimate / (1e-300 + jnp.abs(estimate).max())).astype(jnp.float32))

    def near_best(scores: Array) -> Array:
        top = scores.max()
        return top - _TIE * jnp.abs(top)

    def contenders(scores: Array, waiting: Array) -> Array:
        return waiting & ~(bound < near_best(scores))

    def score_batch(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        scores, waiting, count = state
        _, items = lax.top_k(jnp.where(waiting, priority, -jnp.inf), batch)
        scores = scores.at[items].set(jnp.where(waiting[items], score(items), scores[items]))
        return scores, contenders(scores, waiting.at[items].set(False)), count + batch

    start = (jnp.full(estimate.shape, -jnp.inf), allowed, jnp.array(0))
    scores, waiting, _ = lax.while_loop(lambda state: state[1].any() & (state[2] < most), score_batch, start)
    gap = jnp.where(waiting, bound - scores.max(), 0.0).max()
    return Choice(jnp.argmax(scores >= near_best(scores)), scores.max(), jnp.maximum(gap, 0.0))
