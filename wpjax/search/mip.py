"""Mixed-integer programmes, by HiGHS. This runs on the host."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wpjax.pytree import Numbers


@dataclass(frozen=True)
class Solution:
    """What the solver had when it stopped.

    Attributes:
        x: the best point, or None if it found none.
        bound: no feasible point gains more. It is −inf if there is none, and +inf if time ran out too soon to say.
        optimal: whether `x` is proven best.
    """

    x: NDArray[np.float64] | None
    bound: float
    optimal: bool


def maximise(
    gain: Numbers,
    rows: Any,
    lower: Numbers,
    upper: Numbers,
    *,
    whole: Numbers,
    seconds: float = np.inf,
    within: tuple[Numbers, Numbers] = (0, 1),
    nodes: int | None = None,
    gap: float = 1e-9,
    unit: float | None = None,
    known: float | None = None,
) -> Solution:
    """Maximise gain @ x for lower ≤ rows @ x ≤ upper, where `rows` may be sparse.

    Args:
        whole: which of x must be whole numbers.
        seconds, nodes: limits on the search. One on nodes gives every machine the same answer.
        within: the bounds on x.
        gap: how near, relatively, the bound must come for `optimal`.
        unit: the gain that HiGHS sees as 1, since its tolerances are absolute; by default 1e-4 of the largest.
        known: the gain of a feasible point that is likely the best. What is left is then a proof, so nothing below
            it is explored, and no time goes on trial solves to choose the branches.
    """
    from scipy import optimize  # a third of a second, which most studies need not wait for

    scale = unit or (float(np.abs(gain).max(initial=0.0)) or 1.0) / 1e4
    integral = np.broadcast_to(whole, np.shape(gain)).astype(bool)
    options: Any = {"time_limit": max(seconds, 1e-3), "node_limit": nodes, "mip_rel_gap": gap}
    if known is not None:
        options |= {"objective_bound": (1e-6 * abs(known) - known) / scale + 0.01, "mip_pscost_minreliable": 0}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unrecognized options")  # by SciPy, which passes them on to HiGHS
        found = optimize.milp(
            -np.asarray(gain, float) / scale,
            integrality=integral.astype(int),
            bounds=optimize.Bounds(*within),
            constraints=optimize.LinearConstraint(rows, lower, upper),
            options=options,
        )
    if found.x is None:
        return Solution(None, -np.inf if found.status == 2 else np.inf, False)
    least = found.mip_dual_bound if integral.any() else found.fun if found.status == 0 else None
    bound = np.inf if least is None else -scale * float(least)
    return Solution(np.where(integral, np.round(found.x), found.x), bound, found.status == 0)
