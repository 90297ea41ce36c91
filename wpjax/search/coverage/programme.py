"""A coverage problem as a mixed-integer programme."""

from typing import Any

import numpy as np

from wpjax.search.coverage.relaxation import Relaxation
from wpjax.search.coverage.sets import Sets
from wpjax.search.mip import maximise

# HiGHS does not look at the clock while it prepares a matrix, so the matrix is sized to the time that there is.
_ENTRIES_A_SECOND, _ENTRIES, _MOST_SETS = 25_000, (100_000, 5_000_000), 5000


def _incidence(sets: Sets) -> Any:
    """(elements, sets), sparse."""
    from scipy.sparse import csr_array

    first = np.append(0, np.cumsum(sets.stop - sets.start))[sets.first]
    return csr_array((np.ones(first[-1]), sets.members(0, len(sets) - 1), first), (len(sets), sets.size)).T


def programme(relaxation: Relaxation, seconds: float) -> tuple[list[int], float]:
    """The names of the best sets that HiGHS finds among those not ruled out, and a bound on all choices among those.

    If the sets are too many it is given the dearest, and the relaxation bounds the choices that hold any other.
    """
    from scipy import sparse

    whole = relaxation.problem
    order = np.flatnonzero(relaxation.allowed)[np.argsort(-relaxation.price[relaxation.allowed], kind="stable")]
    entries = whole.sets.sums(np.ones(whole.sets.size))
    entries += 0.0 if whole.room is None else 2 * whole.room.sums(np.ones(whole.room.size))
    fit = np.cumsum(entries[order]) <= np.clip(_ENTRIES_A_SECOND * seconds, *_ENTRIES)
    given = np.zeros_like(relaxation.allowed)
    given[order[: np.clip(fit.sum(), 1, _MOST_SETS)]] = True
    outside = relaxation.ceilings(relaxation.base, relaxation.price)[relaxation.allowed & ~given].max(initial=0.0)
    problem, _ = whole.narrowed(given, np.ones(whole.sets.size))
    count, elements, most = len(problem.sets), problem.sets.size, int(problem.quota.sum())

    # The unknowns are whether each set is chosen, then whether each element is covered.
    rows: list[Any] = [[-_incidence(problem.sets), sparse.eye_array(elements)]]
    rows.append([sparse.csr_array(problem.kind == np.arange(len(problem.quota))[:, None]), None])
    upper: list[Any] = [np.zeros(elements), problem.quota]
    clashes = sparse.csr_array(np.array([problem.clashes(index) for index in range(count)]))
    if clashes.nnz > count:
        # A chosen set uses up its own row, which leaves nothing for those that clash with it.
        rows.append([clashes + (most - 1.0) * sparse.eye_array(count), None])
        upper.append(np.full(count, most))
    if problem.room is not None:
        rows.append([_incidence(problem.room), None])
        upper.append(np.ones(problem.room.size))
    gain = np.append(np.zeros(count), problem.weight)
    matrix = sparse.block_array(rows, format="csr", dtype=np.float64)
    found = maximise(gain, matrix, -np.inf, np.concatenate(upper), whole=np.arange(len(gain)) < count, seconds=seconds)
    choice = [] if found.x is None else np.flatnonzero(found.x[:count]).tolist()
    bound = problem.value(choice) if found.optimal else max(found.bound, 0.0)
    return problem.name[choice].tolist(), max(bound, float(outside))
