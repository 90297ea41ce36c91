"""Anneal a coverage problem by Wang and Deutsch's move: one well steps a random way.

A chain visits its wells in turn. It marks what the others cover once for each visit, and then each move of the visit
costs one window's population count.
"""

from collections.abc import Iterator

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import sequential_vmap

from wpjax.geometry import clash
from wpjax.pytree import Numbers, pytree
from wpjax.rooms import close_room, repeating
from wpjax.search.anneal import Chain, advance, anneal
from wpjax.search.coverage.bitsets import BitSets
from wpjax.search.coverage.sets import Coverage, Integers

VISITS, MOVES = 16, 32
"""The visits in a round, and the moves in a visit."""


@pytree
class Ground:
    """What the chains move over. The sets are padded. Number `empty` is the empty one, which clashes with none.

    Attributes:
        bits: the sets.
        nearest: (kinds, variants, nx, ny) the set of each kind and variant that stands nearest to each column.
        spot: (padded sets, 3) the variant and the column of each.
        ends, spacing: as in the problem.
    """

    bits: BitSets
    nearest: Numbers
    spot: Numbers
    ends: Numbers
    spacing: Numbers
    empty: Numbers


def _mark(bits: BitSets, count: Array, choice: Array) -> Array:
    """What the first `count` sets of a choice cover."""

    def add(k: Array, covered: Array) -> Array:
        corner = bits.corner[choice[k]]
        both = lax.dynamic_slice(covered, corner, bits.windows.shape[1:]) | bits.windows[choice[k]]
        return lax.dynamic_update_slice(covered, both, corner)

    return jnp.asarray(lax.fori_loop(0, count, add, bits.blank))


def _round(
    numbered: tuple[Array, Chain[Array]],
    ground: Ground,
    kinds: Numbers,
    count: Numbers,
    temperatures: Numbers,
    seed: Numbers,
) -> Chain[Array]:
    """`temperatures` are (visits, chains). A chain's energy is minus the bits that its first `count` sets hold."""
    bits, (_, variants, nx, ny) = ground.bits, ground.nearest.shape
    empty, window = ground.empty, bits.windows.shape[1:]
    number, start = numbered

    def visit(chain: Chain[Array], turn: tuple[Array, Array, Array]) -> tuple[Chain[Array], None]:
        well, temperature, key = turn
        others, here = chain.state.at[well].set(empty), chain.state[well]
        # One chain at a time, because for many at once each update would be a slow scatter.
        covered, standing = sequential_vmap(_mark)(bits, count, others), ground.ends[others]

        def gain(index: Array) -> Array:
            taken = lax.dynamic_slice(covered, bits.corner[index], window)
            return lax.population_count(bits.windows[index] & ~taken).sum().astype(float)

        rest = chain.energy + gain(here)

        def energy(index: Array) -> Array:
            blocked = (clash(standing, ground.ends[index], ground.spacing) & (others != empty)).any()
            return jnp.where(blocked, jnp.inf, rest - gain(index))

        def propose(key: Array, index: Array) -> Array:
            drawn = jax.random.bits(key, dtype=jnp.uint64)
            a, b, far, turn = (((drawn >> shift) % 2**16 + 0.5) / 2**16 for shift in (0, 16, 32, 48))
            variant, i, j = ground.spot[index]
            # The paper's `space` is drawn too, from one cell to the whole grid: short steps settle, long ones escape.
            space = 0.5 + jnp.exp(far**3 * np.log(max(nx, ny)))
            i, j = (
                jnp.clip(jnp.rint(k + (2 * r - 1) * space), 0, n - 1).astype(int)
                for k, r, n in ((i, a, nx), (j, b, ny))
            )
            variant = jnp.where(turn < 0.25, (4 * turn * variants).astype(int), variant)
            return jnp.asarray(ground.nearest[kinds[well], variant, i, j])

        schedule = jnp.broadcast_to(temperature, (MOVES, len(temperature)))
        moved = anneal(energy, propose, Chain(here, chain.energy, here, chain.best_energy), number, schedule, key)
        best = jnp.where(moved.best_energy < chain.best_energy, others.at[well].set(moved.best), chain.best)
        return Chain(others.at[well].set(moved.state), moved.energy, best, moved.best_energy), None

    # On a CPU the default generator would take longer than the rest of a move.
    keys = jax.random.split(jax.random.fold_in(jax.random.key(seed[0], impl="philox4x32"), seed[1]), VISITS)
    return lax.scan(visit, start, ((seed[1] * VISITS + jnp.arange(VISITS)) % count, temperatures, keys))[0]


def ground_of(problem: Coverage, bits: BitSets, spot: Integers) -> Ground:
    """`spot` is (sets, 3): each set's variant, such as a direction, and its column."""
    from scipy.ndimage import distance_transform_edt

    nearest = np.full((problem.kind.max() + 1, *(spot.max(axis=0) + 1)), -1, np.int32)
    nearest[problem.kind, *spot.T] = np.arange(len(spot))
    for kind in nearest:
        for plan in kind:
            plan[...] = plan if plan.max() >= 0 else kind.max(axis=0)
            i, j = np.asarray(distance_transform_edt(plan < 0, return_distances=False, return_indices=True))
            plan[...] = plan[i, j]
    empty, rows = np.int32(len(spot)), repeating(len(spot) + 1, len(bits.windows))
    spot = np.vstack([spot, spot.max(axis=0) // 2]).astype(np.int32)[rows]
    ends = np.concatenate([problem.ends, problem.ends[:1]])[rows]
    ground: Ground = jax.device_put(Ground(bits, nearest, spot, ends, np.float64(problem.spacing), empty))
    return ground


def wander(
    ground: Ground, problem: Coverage, start: list[int], *, chains: int, rounds: int, seed: int
) -> Iterator[Integers]:
    """After each round, the best choice of each chain, the best of all first, padded with the empty set.

    One chain starts from `start`, and the others with no well placed.
    """
    empty, count = len(problem.sets), int(problem.quota.sum())
    spare = problem.quota - np.bincount(problem.kind[start], minlength=len(problem.quota))
    # Padding lets one compiled kernel serve several counts.
    kinds, states = np.zeros(close_room(count), np.int32), np.full((chains, close_room(count)), empty, np.int32)
    kinds[:count] = np.append(problem.kind[start], np.repeat(np.arange(len(spare)), spare))
    states[0, : len(start)] = start
    bits = jax.device_get(ground.bits)
    covered, (rows, words) = bits.blank.copy(), bits.windows.shape[1:]
    for (i, j), window in zip(bits.corner[start], bits.windows[start], strict=True):
        covered[i : i + rows, j : j + words] |= window
    energy = np.append(-float(np.bitwise_count(covered).sum()), np.zeros(chains - 1))
    now: Chain[Numbers] = Chain(states, energy, states, energy)
    # The chains start from 2% to 60% of a well's mean share, so that some suit the problem, and all cool 200-fold.
    hottest = -energy[0] / count * np.geomspace(0.02, 0.6, chains)
    for number, cooling in enumerate(np.split(np.geomspace(1, 0.005, rounds * VISITS), rounds)):
        temperatures, key = cooling[:, None] * hottest, np.array([seed, number])
        now = advance(_round, now, ground, kinds, np.int32(count), temperatures, key)
        yield now.best[np.argsort(now.best_energy, kind="stable")]
