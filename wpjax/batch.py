"""One way to evaluate many cases: in chunks that fit in memory, spread over every device and process."""

import collections
import contextvars
import functools
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.sharding import NamedSharding, PartitionSpec

from wpjax.devices import chunk_budget, local_mesh, side_by_side
from wpjax.pytree import is_own, kernel, on_host, require_float64, take
from wpjax.rooms import repeating

T = TypeVar("T")
_MOST_AT_ONCE = 2**16


def bytes_for_one(function: Callable[..., Any], items: Any, *shared: Any) -> int:
    """An estimate of the memory that one item takes, by tracing the function."""
    from wpjax.footprint import peak_bytes  # most runs never need jax.extend, which is slow to import

    item = jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape[1:], leaf.dtype), items)
    given = sum(8 * leaf.size for leaf in jax.tree.leaves(item))
    return int(given + peak_bytes(jax.make_jaxpr(function)(item, *shared).jaxpr))


def chunk_size(count: int, bytes_each: int, memory: int | None = None) -> int:
    """How many of a device's `count` items to take at once, so that the chunks fit and are as even as can be."""
    most = min(max((memory or chunk_budget()) // max(bytes_each, 1), 1), _MOST_AT_ONCE)
    return -(-count // -(-count // most))


def chunking(count: int, bytes_each: int, memory: int | None = None) -> tuple[int, int]:
    """The `size` and the `threads` to give `chunks` for this many items in all."""
    size = chunk_size(-(-count // jax.device_count()), bytes_each, memory)
    return size, side_by_side(size * bytes_each, memory)


def _length(items: Any) -> int:
    lengths = {np.shape(leaf)[:1] for leaf in jax.tree.leaves(items)}
    if len(lengths) != 1 or lengths <= {(), (0,)}:
        raise ValueError(f"every array of a batch needs a first axis of one length above zero, not {sorted(lengths)}")
    return int(lengths.pop()[0])


def _over(function: Callable[..., T], items: Any, *shared: Any) -> T:
    if _length(items) == 1:  # without vmap, branches stay branches and loops need no masks
        return cast(T, jax.tree.map(lambda leaf: jnp.asarray(leaf)[None], function(take(items, 0), *shared)))
    return jax.vmap(lambda item: function(item, *shared))(items)


@functools.lru_cache(maxsize=32)
def _compiled(function: Callable[..., T], sharded: bool) -> Any:
    def run(items: Any, shared: tuple[Any, ...]) -> T:
        return _over(function, items, *shared)

    if sharded:  # by hand, so that a loop on one device never waits for the others
        split = PartitionSpec("batch")
        return jax.jit(
            jax.shard_map(run, mesh=local_mesh(), in_specs=(split, PartitionSpec()), out_specs=split, check_vma=False)
        )
    if not is_own(function):
        return jax.jit(run)
    # The library's own functions are known by name, so the command can keep their code between runs.
    run.__module__, run.__name__ = function.__module__, f"{function.__name__}_batch"
    return kernel()(run)


def _can_overlap(jitted: Any, *arguments: Any) -> bool:
    from wpjax.footprint import calls_lapack

    return not calls_lapack(jitted.trace(*arguments).jaxpr.jaxpr)


def _in_order(work: Callable[[int], T], starts: range, threads: int) -> Iterator[T]:
    """`map`, with a few calls under way at a time."""
    with ThreadPoolExecutor(threads) as pool:
        waiting: collections.deque[Future[T]] = collections.deque()
        for start in starts:
            waiting.append(pool.submit(contextvars.copy_context().run, work, start))
            if len(waiting) > threads:
                yield waiting.popleft().result()
        yield from (future.result() for future in waiting)


def chunks(function: Callable[..., T], items: Any, *shared: Any, size: int, threads: int = 1) -> Iterator[T]:
    """The results of each chunk in turn, on the host. A chunk has `size` items for each device of each process.

    Up to `threads` chunks run at a time, once the first has been compiled.
    """
    require_float64()
    count, devices, processes = _length(items), jax.local_device_count(), jax.process_count()
    run, here, items = _compiled(function, devices > 1), size * devices, jax.tree.map(np.asarray, items)
    starts = range(0, count, here * processes)
    rows = repeating(count, len(starts) * starts.step)
    if devices > 1:
        shared = jax.device_put(shared, NamedSharding(local_mesh(), PartitionSpec()))
    elif len(starts) > 1:
        shared = jax.device_put(shared)

    def own_items(start: int) -> Any:
        return take(items, rows[start + here * jax.process_index() :][:here])

    def work(start: int) -> T:
        return cast(T, jax.device_get(run(own_items(start), shared)))

    def results() -> Iterator[T]:
        yield work(0)
        if threads > 1 and len(starts) > 2 and (is_own(function) or _can_overlap(run, own_items(0), shared)):
            yield from _in_order(work, starts[1:], threads)
        else:
            yield from map(work, starts[1:])

    for start, found in zip(starts, results(), strict=True):
        if processes > 1:
            from jax.experimental import multihost_utils

            found = multihost_utils.process_allgather(found, tiled=True)
        yield take(found, slice(count - start))


def _is_traced(function: Callable[..., Any], *arguments: Any) -> bool:
    """Whether a transformation is under way. Arguments need not show it: a caller's function may close over a value."""
    if is_own(function):
        return not on_host(arguments)
    from jax.extend import core

    now = core.get_opaque_trace_state()
    with jax.core.eval_context():
        return bool(now != core.get_opaque_trace_state())


def _traced(function: Callable[..., T], items: Any, shared: tuple[Any, ...], size: int) -> T:
    count, items = _length(items), jax.tree.map(jnp.asarray, items)
    if count <= size:
        return _over(function, items, *shared)
    rows = repeating(count, -(-count // size) * size).reshape(-1, size)
    # As arrays, numbers come into the loop from outside, and are not written into its code.
    shared = jax.tree.map(lambda leaf: jax.device_put(leaf) if isinstance(leaf, float) else leaf, shared)
    # Without the checkpoint, reverse mode would keep the working arrays of every chunk.
    results = lax.map(jax.checkpoint(lambda some: _over(function, some, *shared)), take(items, rows))
    return cast(T, jax.tree.map(lambda leaf: leaf.reshape(rows.size, *leaf.shape[2:])[:count], results))


def evaluate_batch(
    function: Callable[..., T],
    items: Any,
    *shared: Any,
    size: int | None = None,
    memory: int | None = None,
    bytes_each: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> T:
    """`function(item, *shared)` for each item, stacked as by `vmap`, but in chunks and on every device.

    It compiles once. Every process of a `jax.distributed` run must make the same call, and gets all the results, as
    NumPy arrays. Under `jit`, `vmap` or `grad` it is a loop over the chunks, on one device.

    Args:
        function: a pure function of arrays.
        items: a pytree whose arrays all have a first axis of items: well sets, parameters or realizations.
        shared: pytrees that every item uses. Passing them here keeps them out of the compiled code.
        size: how many items each device takes at once; by default, as many as fit in `memory`.
        memory: the most to take on each device (bytes). By default it is half of an accelerator's; a processor
            takes chunks of about 32 MiB, one on each core, up to 2 GiB in all.
        bytes_each: what one item takes; by default it is estimated, by tracing `function`.
        progress: called with the fraction done, unless the call is being traced.
    """
    if any(limit is not None and limit < 1 for limit in (size, memory)):
        raise ValueError("size and memory must be at least 1")
    items = jax.tree.map(lambda leaf: leaf if hasattr(leaf, "dtype") else np.asarray(leaf), items)
    count = _length(items)
    traced = _is_traced(function, items, shared)
    if size is None:
        bytes_each = bytes_for_one(function, items, *shared) if bytes_each is None else bytes_each
        size = chunk_size(count, bytes_each, memory) if traced else chunking(count, bytes_each, memory)[0]
    if traced:
        return _traced(function, items, shared, size)
    parts, threads = [], 1 if bytes_each is None else side_by_side(size * bytes_each, memory)
    for part in chunks(function, items, *shared, size=size, threads=threads):
        parts.append(part)
        if progress:
            progress(min(len(parts) * size * jax.device_count() / count, 1.0))
    return cast(T, jax.tree.map(lambda *rows: np.concatenate(rows), *parts))
