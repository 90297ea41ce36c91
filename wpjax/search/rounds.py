"""A greedy step for scores that cost much for each call, and little for each item. Runs on the host."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from wpjax.pytree import Numbers
from wpjax.search.greedy import Choice

Scores = NDArray[np.float64]


def _near_best(scores: Numbers) -> float:
    """The least score that ties with the best, to nine digits."""
    top = float(np.max(scores))
    return top - 1e-9 * abs(top)


def best_in_rounds(
    score: Callable[[NDArray[np.intp]], Scores], estimate: Scores, bound: Scores, allowed: NDArray[np.bool_], most: int
) -> Choice:
    """`greedy.best` in at most two calls of `score`.

    The first takes the items whose bounds reach the best estimate, and the second any that reach the best score.
    """
    scores, waiting = np.full(len(estimate), -np.inf), allowed.copy()
    ranked, bar = np.argsort(-estimate, kind="stable"), np.max(estimate, where=allowed, initial=-np.inf)
    contenders = waiting & ((bound >= _near_best(bar)) | (estimate == bar))
    while len(items := ranked[contenders[ranked]][:most]):
        scores[items], waiting[items], most = score(items), False, most - len(items)
        contenders = waiting & (bound >= _near_best(scores))
    top: Numbers = scores.max()
    gap: Numbers = np.max(bound[waiting], initial=top) - top if top > -np.inf else 0.0
    first: Numbers = np.argmax(scores >= _near_best(scores))
    return Choice(first, top, gap)
