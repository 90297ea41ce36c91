"""Reasons to doubt the results of an ensemble. This runs on the host."""

import re
from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np

from wpjax.physics.ensemble import Ensemble
from wpjax.physics.field import Field
from wpjax.physics.semisteady import SemiSteady
from wpjax.plan.forecast import Forecast
from wpjax.plan.order import Plan
from wpjax.plan.realizations import numbers_of
from wpjax.plan.replay import Replay
from wpjax.pytree import take

_FIGURE = re.compile(r"-?\d[\d,.]*(e[-+]?\d+)?")


def about_ensemble(ensemble: Ensemble, result: Any, about_one: Callable[[Field, Any], list[str]]) -> list[str]:
    """Each realization's cautions, with those that differ only in their figures said once; then those on the means."""
    general = about_one(ensemble.field(0), None)
    if not isinstance(result, SemiSteady | Forecast | Plan | Replay):
        return general
    result, alike = jax.device_get(result), dict[str, dict[int, str]]()
    for number in range(len(ensemble)):
        for text in about_one(ensemble.field(number), take(result, number)):
            alike.setdefault(_FIGURE.sub("", text), {})[number] = text
    found = []
    for texts in alike.values():
        (first, text), same = next(iter(texts.items())), len(set(texts.values())) == 1
        if not (same and len(texts) == len(ensemble)):
            which = numbers_of([number in texts for number in range(len(ensemble))])
            text = f"In {which}: {text}" + ("" if same else f" These figures are those of realization {first + 1}.")
        found.append(text)
    return [*found, *_dry_holes(result), *_endless(result)]


def _dry_holes(result: Any) -> Iterator[str]:
    if isinstance(result, Plan):
        levels = np.column_stack([result.before.in_place, result.after.in_place])
        idle = (np.abs(np.diff(levels)) <= 1e-12 * levels[:, 1:]) & (result.cell[..., 0] >= 0)
        for step in np.flatnonzero(np.any(idle, axis=0)):
            yield (
                f"Step {step + 1} of the plan adds nothing in {numbers_of(idle[:, step])}: the well finds no rock "
                "there, or cannot flow. It is paid for all the same."
            )


def _endless(result: Any) -> Iterator[str]:
    """A time that some realizations never reach has no mean, though its low percentiles may be known."""
    if isinstance(result, SemiSteady):
        return
    end, what = result.semi_steady_end if isinstance(result, Plan) else result.plateau_end, "never ends"
    if isinstance(result, Forecast):
        what = "outlasts the forecast"
    if 0 < np.isinf(end).sum() < len(end):
        yield (
            f"The {'semi-steady ' * isinstance(result, Plan)}plateau {what} in {numbers_of(np.isinf(end))}, so its "
            "end has no mean, and nor has any other time that is not reached in all. See the percentiles."
        )
