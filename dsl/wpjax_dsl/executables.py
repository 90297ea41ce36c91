"""Compiled kernels kept from one run of the command to the next.

JAX's own cache is looked up by a kernel's lowered text, so every run still traces and lowers it, which takes longer
than a search. This one is looked up by the kernel's name, the shapes of its arguments and the library's source.
"""

import contextlib
import functools
import hashlib
import math
import os
import pickle
import platform
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import jax
import jaxlib.version
from jax.experimental import serialize_executable

import wpjax
from wpjax.devices import cores
from wpjax.pytree import is_own
from wpjax_dsl.cache import Cache
from wpjax_dsl.memory import bytes_needed, check_fits

Kept = tuple[Any, int]
"""Compiled code, and the memory that it needs."""
_MOST_BRIEF = 100_000  # numbers in one array
_thread = threading.local()


class _ForJax:
    """The cache as JAX sees it. JAX's own writes files in place, never mends one, and can be shared only by locks."""

    def __init__(self, cache: Cache) -> None:
        self._cache = cache

    def get(self, name: str) -> bytes | None:
        return None if getattr(_thread, "afresh", False) else self._cache.get(name)

    def put(self, name: str, data: bytes) -> None:
        if not getattr(_thread, "afresh", False):
            self._cache.put(name, data)


def _private(module: str) -> dict[str, Any]:
    """The names of a module that JAX may change. Without them the command is slower, and no more."""
    return getattr(sys.modules.get(f"jax._src.{module}"), "__dict__", {})


def share_with_jax(cache: Cache) -> None:
    """Also keep what is compiled outside any kernel, as a gradient is. JAX has no public way to be given a store."""
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    if "_cache" in (names := _private("compilation_cache")):
        names.update(_cache=_ForJax(cache), _cache_initialized=True)


@functools.cache
def _environment() -> bytes:
    """A digest of everything but its arguments that decides what a kernel compiles to."""
    digest = hashlib.sha256()
    for path in sorted(str(path) for path in Path(wpjax.__file__).parent.rglob("*.py")):
        digest.update(Path(path).read_bytes())
    processor = platform.node()
    with contextlib.suppress(OSError, StopIteration), Path("/proc/cpuinfo").open() as lines:
        processor = next(line for line in lines if line.startswith(("flags", "Features")))
    settings = sorted(item for item in os.environ.items() if item[0].startswith(("JAX_", "XLA_")))
    devices = [(device.id, device.platform, device.device_kind) for device in jax.local_devices()]
    digest.update(repr((jax.__version__, jaxlib.version.__version__, processor, settings, devices)).encode())
    return digest.digest()


def _is_elsewhere(leaf: Any) -> bool:
    """Whether a value is traced, or is held on any device but the first."""
    if isinstance(leaf, jax.core.Tracer):
        return True
    return isinstance(leaf, jax.Array) and leaf.committed and leaf.devices() != {jax.local_devices()[0]}


def _key(jitted: Any, static: tuple[str, ...], args: tuple[Any, ...], kwargs: dict[str, Any]) -> tuple[Any, ...] | None:
    """All that the code for a call depends on; None if it has to be left to `jit`."""
    leaves, structure = jax.tree.flatten((args, _dynamic(static, kwargs)))
    if any(map(_is_elsewhere, leaves)):
        return None
    return jitted.__module__, jitted.__name__, structure, *map(kwargs.get, static), *map(jax.typeof, leaves)


def _dynamic(static: tuple[str, ...], kwargs: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in kwargs.items() if name not in static}


def _functions(structure: Any) -> Iterator[Any]:
    """The functions of the `Partial`s in a tree."""
    if (node := structure.node_data()) and node[0] is jax.tree_util.Partial:
        yield getattr(node[1], "fun", node[1])
    for child in structure.children():
        yield from _functions(child)


def _name(key: tuple[Any, ...]) -> str | None:
    """An entry's name; None if the key holds something that another run would not know for the same."""
    text = repr(key)
    for function in _functions(key[2]) if "<function " in text else ():
        if is_own(function):
            text = text.replace(repr(function), f"{function.__module__}.{function.__qualname__}")
    return None if " at 0x" in text else f"{key[1]}-{hashlib.sha256(_environment() + text.encode()).hexdigest()}"


def _options(lowered: Any, brief: bool) -> dict[str, int] | None:
    """For a processor. Optimising past the first level gains nothing, and nor do more parts than cores."""
    if jax.default_backend() != "cpu":
        return None
    largest = max(math.prod(leaf.shape) for leaf in jax.tree.leaves((lowered.args_info, lowered.out_info)))
    level, parts = (0, 1) if brief and largest <= _MOST_BRIEF else (1, min(cores(), 8))
    return {"xla_backend_optimization_level": level, "xla_cpu_parallel_codegen_split_count": parts}


class Executables:
    """A launcher for `wpjax.pytree.kernel`."""

    def __init__(self, cache: Cache) -> None:
        self._cache, self._workers = cache, ThreadPoolExecutor(4)
        self._loaded: dict[object, Any] = {}
        self._coming: dict[object, Future[Kept]] = {}

    def __call__(
        self, jitted: Any, static: tuple[str, ...], args: tuple[Any, ...], kwargs: dict[str, Any], brief: bool
    ) -> Any:
        if (key := _key(jitted, static, args, kwargs)) is None:
            return jitted(*args, **kwargs)
        if key not in self._loaded:
            if (name := _name(key)) is None:
                return jitted(*args, **kwargs)
            found = self._coming[key].result() if key in self._coming else self._load(name)
            compiled, needed = found or self._compile(name, jitted.lower(*args, **kwargs), brief)
            check_fits(needed)
            self._loaded[key] = compiled
        return self._loaded[key](*args, **_dynamic(static, kwargs))

    def prepare(
        self, jitted: Any, static: tuple[str, ...], args: tuple[Any, ...], kwargs: dict[str, Any], brief: bool
    ) -> Any:
        """For `wpjax.pytree.ahead`. Tracing holds Python's lock and compiling does not, so the two can overlap."""
        key = _key(jitted, static, args, kwargs)
        if key is None or key in self._loaded or key in self._coming:
            return None
        if (name := _name(key)) is None or self._cache.has(name):
            return None
        lowered = jitted.lower(*args, **kwargs)
        self._coming[key] = self._workers.submit(self._compile, name, lowered, brief)
        return jitted.eval_shape(*args, **kwargs)

    def _load(self, name: str) -> Kept | None:
        with contextlib.suppress(Exception):  # whatever the cause, it can be compiled again
            if data := self._cache.get(name):
                (needed, code, given, made), devices = pickle.loads(data), jax.local_devices()[:1]
                if b"lapack_" in code:  # JAX links LAPACK when it first lowers a call; without that, this one crashes
                    jax.jit(jax.lax.linalg.cholesky).lower(jax.ShapeDtypeStruct((1, 1), "float32"))
                return serialize_executable.deserialize_and_load(code, given, made, execution_devices=devices), needed
        return None

    def _compile(self, name: str, lowered: Any, brief: bool) -> Kept:
        # Code that came out of JAX's cache serialises without its kernels, so this has to be a fresh compilation.
        _thread.afresh = True
        try:
            with _private("config").get("persistent_cache_min_compile_time_secs", contextlib.nullcontext)(math.inf):
                compiled = lowered.compile(_options(lowered, brief))
        finally:
            _thread.afresh = False
        needed = bytes_needed(compiled)
        with contextlib.suppress(Exception):
            self._cache.put(name, pickle.dumps((needed, *serialize_executable.serialize(compiled))))
        return compiled, needed
