"""The ways that a number can be varied: sequences, whose values are all taken, and distributions, which are sampled."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from wpjax.errors import InputError

Floats = NDArray[np.float64]
MOST_SAMPLES = 1_000_000


@dataclass(frozen=True)
class Spread:
    """A function of `--vary`.

    Attributes:
        arguments: their names. A `count` has no unit, and a `step` or an `sd` is a difference.
        rule: what `holds` asks of them, in words.
        make: gives the values from the arguments; for a `random` one, from probabilities and then the arguments.
    """

    arguments: tuple[str, ...]
    rule: str
    holds: Callable[..., bool]
    make: Callable[..., Floats]
    random: bool = False


def check_count(count: float) -> None:
    """Refuse more samples than a sweep takes."""
    if not count <= MOST_SAMPLES:
        raise InputError(f"this makes {count:,.0f} samples, and the limit is {MOST_SAMPLES:,}", "Take fewer values.")


def _stepped(first: float, last: float, step: float) -> Floats:
    steps = np.floor((last - first) / step + 1e-9)
    check_count(steps + 1)
    return np.asarray(first + step * np.arange(steps + 1))


def _normal(chance: Floats) -> Floats:
    return np.fromiter(map(NormalDist().inv_cdf, chance.tolist()), float)


def _lognormal(chance: Floats, low: float, high: float) -> Floats:
    return np.asarray(low * (high / low) ** (0.5 + 0.5 * _normal(chance) / NormalDist().inv_cdf(0.9)))


def _triangular(chance: Floats, least: float, mode: float, most: float) -> Floats:
    rising = least + np.sqrt(chance * (most - least) * (mode - least))
    falling = most - np.sqrt((1 - chance) * (most - least) * (most - mode))
    return np.where(chance * (most - least) < mode - least, rising, falling)


SPREADS = {
    "range": Spread(
        ("first", "last", "step"),
        "a step that leads from the first value to the last",
        lambda a, b, step: step != 0 and (b - a) / step > 1 - 1e-9,
        _stepped,
    ),
    "linspace": Spread(("first", "last", "count"), "two different values", lambda a, b, _: a != b, np.linspace),
    "geomspace": Spread(
        ("first", "last", "count"), "two different values above zero", lambda a, b, _: 0 < a != b > 0, np.geomspace
    ),
    "uniform": Spread(("least", "most"), "least < most", lambda a, b: a < b, lambda p, a, b: a + (b - a) * p, True),
    "loguniform": Spread(
        ("least", "most"), "0 < least < most", lambda a, b: 0 < a < b, lambda p, a, b: a * (b / a) ** p, True
    ),
    "normal": Spread(("mean", "sd"), "sd > 0", lambda _, sd: sd > 0, lambda p, mean, sd: mean + sd * _normal(p), True),
    "lognormal": Spread(("P90", "P10"), "0 < P90 < P10, the low case first", lambda a, b: 0 < a < b, _lognormal, True),
    "triangular": Spread(
        ("least", "mode", "most"), "least <= mode <= most", lambda a, m, b: a <= m <= b and a < b, _triangular, True
    ),
}


def stratified(count: int, seed: int, name: str) -> Floats:
    """One probability from each of `count` equal strata, shuffled. Several names make a Latin hypercube.

    Each name has its own stream, so adding a number to a sweep leaves the others' samples as they were.
    """
    random = np.random.default_rng([seed, *name.encode()])
    return np.clip((random.permutation(count) + random.random(count)) / count, 1e-15, 1 - 1e-15)
