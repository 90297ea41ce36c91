"""Compiled kernels kept from one run of the command to the next.

JAX's own cache is looked up by a kernel's lowered text, so every run still traces and lowers it, which takes longer
than a search. This one is looked up by the kernel's name, the shapes of its arguments and the library's source.
"""

import contextlib
import hashlib
import os
import pickle
import platform
import tempfile
import zlib
from pathlib import Path
from typing import Any

import jax
import jaxlib.version
from jax.experimental import serialize_executable
from jax.experimental.compilation_cache import compilation_cache

import wpjax


def _environment() -> bytes:
    """A digest of everything but its arguments that decides what a kernel compiles to."""
    digest = hashlib.sha256()
    for path in sorted(Path(wpjax.__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    processor = platform.node()
    with contextlib.suppress(OSError, StopIteration), Path("/proc/cpuinfo").open() as lines:
        processor = next(line for line in lines if line.startswith(("flags", "Features")))
    settings = sorted(item for item in os.environ.items() if item[0].startswith(("JAX_", "XLA_")))
    devices = [(device.platform, device.device_kind) for device in jax.devices()]
    digest.update(repr((jax.__version__, jaxlib.version.__version__, processor, settings, devices)).encode())
    return digest.digest()


class Executables:
    """A launcher for `wpjax.pytree.kernel`. `folder` must be one that only this user can write to."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._environment = folder, _environment()
        self._loaded: dict[object, Any] = {}

    def __call__(self, jitted: Any, static: tuple[str, ...], args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        dynamic = {name: value for name, value in kwargs.items() if name not in static}
        leaves, structure = jax.tree.flatten((args, dynamic))
        if any(isinstance(leaf, jax.core.Tracer) for leaf in leaves):
            return jitted(*args, **kwargs)
        key = (jitted.__module__, jitted.__name__, structure, *map(kwargs.get, static), *map(jax.typeof, leaves))
        if key not in self._loaded:
            path = (
                self._folder / f"{jitted.__name__}-{hashlib.sha256(self._environment + repr(key).encode()).hexdigest()}"
            )
            self._loaded[key] = _load(path) or _save(path, jitted.lower(*args, **kwargs))
        return self._loaded[key](*args, **dynamic)


def _load(path: Path) -> Any:
    with contextlib.suppress(Exception):  # missing or damaged, which zlib's checksum tells: compile it again
        code, inputs, outputs = pickle.loads(zlib.decompress(path.read_bytes()))
        return serialize_executable.deserialize_and_load(code, inputs, outputs, execution_devices=jax.devices()[:1])
    return None


def _use_jax_cache(enabled: bool) -> None:
    jax.config.update("jax_enable_compilation_cache", enabled)
    compilation_cache.reset_cache()


def _save(path: Path, lowered: Any) -> Any:
    # Code that came out of JAX's cache serialises without its kernels, so this has to be a fresh compilation.
    _use_jax_cache(False)
    try:
        compiled = lowered.compile()
    finally:
        _use_jax_cache(True)
    with contextlib.suppress(Exception), tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        whole = Path(scratch) / path.name
        whole.write_bytes(zlib.compress(pickle.dumps(serialize_executable.serialize(compiled)), 1))
        whole.replace(path)
    return compiled
