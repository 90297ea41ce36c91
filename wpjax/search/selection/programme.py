"""The best selection under a pairwise model, as a mixed-integer programme. This runs on the host.

These are the programmes of Adiga, O'Sullivan and Philpott, with one continuous y for each pair that can occur. Their
y ≥ x_i + x_j − 1 is enough only for a negative penalty, so a positive one gets y ≤ x_i and y ≤ x_j. Each limit on a
group of options is also multiplied by 1 − x_i (Sherali and Adams, 1990), which cuts off no plan and tightens the bound.
"""

import numpy as np

from wpjax.pytree import Numbers
from wpjax.search.mip import maximise
from wpjax.search.selection.branch import Proof, pair_value
from wpjax.search.selection.rules import Plans, Rules, Values


def programme(matrix: Values, rules: Rules, plan: Plans, seconds: float) -> Proof:
    """Maximise `pair_value`. `plan` is kept if time runs out before a better one is found."""
    from scipy import sparse

    options = len(matrix)
    start, site = np.divmod(np.arange(options), rules.sites)
    clash = rules.clash[np.ix_(site, site)]
    i, j = np.nonzero(np.triu(~clash & ((start[:, None] != start) | (rules.per_start > 1))))
    gain = np.append(np.diag(matrix), (matrix + matrix.T)[i, j])
    unit = sparse.eye_array(len(gain), format="csr")
    x, y, good = unit[:options], unit[options:], gain[options:] > 0
    rows: list[tuple[Numbers, Numbers]] = [(x[i] + x[j] - y, 1), ((y - x[i])[good], 0), ((y - x[j])[good], 0)]

    def total(group: Numbers) -> Numbers:
        return sparse.csr_array(np.atleast_2d(group).astype(float)) @ x

    near, far = (np.arange(rules.sites)[side, None] == site for side in np.nonzero(np.triu(rules.clash)))
    rows.append((total(near | far), 1))
    if np.isfinite(rules.budget):
        scale = rules.cost.max() or 1.0
        rows.append((total(rules.cost[site] / scale), rules.budget / scale))
    groups = [(start == period, rules.per_start) for period in range(rules.starts) if rules.per_start < rules.count]
    for group, most in [*groups, (start >= 0, rules.count)]:
        partners = x[i][:, :options].T.multiply(group[j]) @ y + x[j][:, :options].T.multiply(group[i]) @ y
        others = total(group & ~np.eye(options, dtype=bool))
        rows += [(total(group), most), (others + most * x - partners, most)]

    upper = np.concatenate([np.full(block.shape[0], most, float) for block, most in rows])
    whole = np.arange(len(gain)) < options
    stacked, known = sparse.vstack([block for block, _ in rows]), pair_value(matrix, plan)
    found = maximise(gain, stacked, -np.inf, upper, whole=whole, seconds=seconds, known=known)
    solved = None if found.x is None else rules.padded(np.flatnonzero(found.x[:options]))
    # The solver's tolerance could let a plan overspend by a millionth.
    if solved is not None and rules.allow(solved):
        plan = max(solved, plan, key=lambda each: pair_value(matrix, each))
    optimal = found.optimal and solved is not None and bool(rules.allow(solved))
    value = pair_value(matrix, plan)
    return Proof(plan, value if optimal else max(found.bound, value), optimal)
