"""Any function of a field, for each realization of an ensemble."""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import jax
import numpy as np

from wpjax.batch import evaluate_batch
from wpjax.errors import InputError
from wpjax.physics.checks import Show, check_demand, check_fluid, check_grid, check_wells, show_si
from wpjax.physics.ensemble import Ensemble, realize, stacks, with_footprint, with_maps
from wpjax.physics.padding import PADDINGS
from wpjax.physics.solver import check_size, factor_bytes
from wpjax.plan.drilling import unsolvable
from wpjax.pytree import Numbers, is_traced, on_host

T = TypeVar("T")
_MOST_LISTED = 8


def numbers_of(chosen: Numbers) -> str:
    """The realizations that are true in `chosen`, in words, counting from 1."""
    numbers = [str(number + 1) for number in np.flatnonzero(chosen)]
    if len(numbers) == len(chosen) > 1:
        return f"all {len(chosen):,} realizations"
    if len(numbers) > _MOST_LISTED:
        return f"{len(numbers):,} of the {len(chosen):,} realizations ({', '.join(numbers[:_MOST_LISTED])}...)"
    listed = f"s {', '.join(numbers[:-1])} and {numbers[-1]}" if len(numbers) > 1 else f" {numbers[0]}"
    return f"realization{listed} of {len(chosen):,}"


@contextlib.contextmanager
def naming(chosen: Numbers) -> Iterator[None]:
    """Say in which realizations an error arose."""
    try:
        yield
    except InputError as error:
        cause = f"in {numbers_of(chosen)}, {error.cause}"
        raise InputError(cause, error.remedy, subject=error.subject, item=error.item) from None


def check_ensemble(ensemble: Ensemble, show: Show) -> None:
    """`check` for an ensemble."""
    check_size(ensemble.grid.shape)
    check_demand(ensemble.demand)
    check_each(ensemble, show=show)


def check_each(ensemble: Ensemble, *, dry: bool = False, show: Show = show_si) -> None:
    """`check_wells` for every realization. A fault that only some have is reported with their numbers."""
    check_fluid(ensemble.fluid, show)
    faults: dict[int, InputError] = {}
    for number in range(len(ensemble)):
        field = ensemble.field(number)
        try:
            check_wells(field.reservoir, field.fluid, field.wells, show, dry=dry)
        except InputError as error:
            faults[number] = error
    if faults:
        first = next(iter(faults.values()))
        alike = [str(faults.get(number)) == str(first) for number in range(len(ensemble))]
        with contextlib.nullcontext() if all(alike) else naming(alike):
            raise first


def refuse_failed(ensemble: Ensemble, failed: Numbers) -> None:
    """Name the realizations that have no answer, and say why the first has none."""
    if np.any(failed):
        check_demand(ensemble.demand)
        with naming(failed):
            check_grid(ensemble.field(int(np.argmax(failed))), show_si)
            raise unsolvable()


@functools.lru_cache(maxsize=32)
def _for_one(function: Callable[..., T]) -> Callable[..., T]:
    def one(item: tuple[Any, ...], ensemble: Ensemble, shared: tuple[Any, ...], keywords: dict[str, Any]) -> T:
        _, maps, own = item
        return function(realize(ensemble, maps), *own, *shared, **keywords)

    # Under the function's own name, the command can keep the compiled code between runs.
    one.__module__ = getattr(function, "__module__", "")
    one.__name__ = one.__qualname__ = f"each_{getattr(function, '__qualname__', '<>')}"
    return one


def _bytes_each(shape: tuple[int, int, int]) -> int:
    """Roughly what solving one realization takes: a few factors, and some hundreds of maps."""
    return 4 * factor_bytes(shape) + 200 * 8 * math.prod(shape)


def each_realization(
    function: Callable[..., T],
    ensemble: Ensemble,
    *shared: Any,
    own: tuple[Any, ...] = (),
    memory: int | None = None,
    progress: Callable[[float], None] | None = None,
    **keywords: Any,
) -> T:
    """`function(field, *own, *shared, **keywords)` for each realization. Every result gains a first axis.

    The work goes through `evaluate_batch`, so only one chunk of reservoirs exists at a time, under `grad` too.

    Args:
        function: one that works under `jit` and `vmap`, such as `solve`, `forecast`, `evaluate_order` or `replay`.
        ensemble: the realizations.
        shared, keywords: arguments that are the same for all.
        own: arguments that have a first axis of realizations, such as an earlier result.
        memory, progress: as in `evaluate_batch`.

    Raises:
        InputError: naming the realizations whose result is not `ok`, or has a NaN. Under `jit`, `vmap` or `grad`
            their figures are NaN instead, and so is any mean or percentile of them.
    """
    if not isinstance(ensemble, Ensemble):
        raise InputError(f"a {type(ensemble).__name__} has no realizations", "Give an `Ensemble`.", subject="ensemble")
    check_size(ensemble.grid.shape)
    if (padding := PADDINGS.get((function, len(own)))) and on_host(ensemble, own, shared, keywords):
        call = padding(ensemble.wells, *own, *shared, **keywords)
        ensemble = dataclasses.replace(ensemble, wells=call.wells)
        own, shared = call.arguments[: len(own)], call.arguments[len(own) :]
        stacked = each_realization(call.function, ensemble, *shared, own=own, memory=memory, progress=progress)
        trimmed: T = jax.device_get(call.trim(stacked, None))
        return trimmed
    count, maps = len(ensemble), stacks(ensemble)
    results: T = evaluate_batch(
        _for_one(function),
        (np.arange(count), maps, own),
        with_maps(with_footprint(ensemble), dict.fromkeys(maps)),
        shared,
        keywords,
        # A processor gains little from vmap here. Without it each realization takes its own number of steps, and
        # the compiled code does not depend on how many realizations there are.
        size=1 if jax.default_backend() == "cpu" else None,
        memory=memory,
        bytes_each=_bytes_each(ensemble.grid.shape),
        progress=progress,
    )
    if not is_traced(results):
        missing = [np.isnan(leaf).reshape(count, -1).any(axis=1) for leaf in jax.tree.leaves(results) if leaf.size]
        refuse_failed(ensemble, np.any([*missing, ~np.broadcast_to(getattr(results, "ok", True), count)], axis=0))
    return results
