"""Frozen pytrees and float64 kernels: the two conventions that the whole core shares."""

import dataclasses
import functools
import importlib
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeAlias, TypeVar, cast, dataclass_transform

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

Numbers: TypeAlias = Any
"""A number, a nested list of numbers, or a NumPy or JAX array, traced or not."""

T = TypeVar("T")
P = ParamSpec("P")


def static(*, default: Any = dataclasses.MISSING) -> Any:
    """Mark a field as structure: hashed by `jit`, and never traced."""
    return dataclasses.field(default=default, metadata={"static": True})


def _as_table(result: object) -> str | None:
    """How a notebook shows a result. The report layer is loaded only when one asks."""
    shown: str | None = importlib.import_module("wpjax.report.notebook").table(result)
    return shown


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(static,))
def pytree(cls: type[T]) -> type[T]:
    """Make a class a frozen dataclass whose fields, unless `static`, are JAX leaves."""
    cls._repr_html_ = _as_table  # type: ignore[attr-defined]
    return jax.tree_util.register_dataclass(dataclasses.dataclass(frozen=True, eq=False)(cls))


def require_float64() -> None:
    """Raise unless JAX computes in float64: well indices and pressures differ by twenty orders of magnitude."""
    if not jax.config.read("jax_enable_x64"):
        raise RuntimeError('wpjax needs float64. Call jax.config.update("jax_enable_x64", True) before using it.')


launcher: ContextVar[Callable[..., Any] | None] = ContextVar("launcher", default=None)
"""If set, kernels run as launcher(jitted, static names, args, kwargs, brief). The command uses it to skip tracing."""
preparer: ContextVar[Callable[..., Any] | None] = ContextVar("preparer", default=None)
"""If set, `ahead` calls it as a launcher would be called."""


def kernel(
    *static_names: str, donate: tuple[str, ...] = (), brief: bool = False
) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """`jax.jit` that keeps the signature and refuses to run in float32. Static arguments go by keyword.

    A `brief` kernel makes a few passes over its arrays, a few times in a study. Unless they are large, the command
    compiles it without optimising, which takes a quarter of the time.
    """

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        compiled = jax.jit(function, static_argnames=static_names, donate_argnames=donate)

        @functools.wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> T:
            require_float64()
            if launch := launcher.get():
                return cast(T, launch(compiled, static_names, args, kwargs, brief))
            return cast(T, compiled(*args, **kwargs))

        vars(call)["parts"] = compiled, static_names, brief
        return call

    return decorate


def ahead(function: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> T | None:
    """Say that a kernel will soon be called with arguments like these, so that the command can compile it meanwhile.

    If it starts to, this returns the shapes of the result, which may stand for arrays in a further call of `ahead`.
    """
    (compiled, static_names, brief), prepare = vars(function)["parts"], preparer.get()
    return cast(T, prepare(compiled, static_names, args, kwargs, brief)) if prepare else None


def is_traced(*trees: object) -> bool:
    """Whether any array in them stands for a value under `jit`, `vmap` or `grad`."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))


def on_host(*trees: object) -> bool:
    """Whether a call with these arguments gives concrete results."""
    probe = jax.device_put(np.int32(0))  # under `jit`, even what comes of a constant is traced
    return not is_traced(probe, trees)


def is_own(function: object) -> bool:
    """Whether it is one of the library's own: known by its name in any run, and closed over nothing."""
    module, name = getattr(function, "__module__", None) or "", getattr(function, "__qualname__", "")
    return module.startswith("wpjax.") and name.isidentifier()


def real(values: Numbers) -> Array:
    """`values` as a float64 array."""
    return jnp.asarray(values, dtype=jnp.float64)


def ratio(top: Numbers, bottom: Numbers) -> Array:
    """`top / bottom`, but zero where `bottom` is zero, and with no NaN in the gradient there."""
    empty = bottom == 0
    return jnp.where(empty, 0.0, top / jnp.where(empty, 1.0, bottom))


def root(values: Numbers) -> Array:
    """The square root, with a zero gradient at zero instead of an infinite one."""
    empty = values == 0
    return jnp.where(empty, 0.0, jnp.sqrt(jnp.where(empty, 1.0, values)))


def take(tree: T, index: Numbers) -> T:
    """Index every leaf along its first axis."""
    return cast(T, jax.tree.map(lambda leaf: leaf[index], tree))


def stack(trees: Sequence[T]) -> T:
    """Several trees as one, along a new first axis. This runs on the host."""
    return cast(T, jax.tree.map(lambda *rows: np.stack(rows), *trees))


def choose(condition: Array, yes: T, no: T) -> T:
    """`where`, leaf by leaf. The condition may run along the first axis of `no`."""

    def pick(a: Array, b: Array) -> Array:
        return jnp.where(condition.reshape(condition.shape + (1,) * (jnp.ndim(b) - condition.ndim)), a, b)

    return cast(T, jax.tree.map(pick, yes, no))
