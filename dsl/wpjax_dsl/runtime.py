"""JAX's and the process's settings for the command. The library itself sets none."""

import contextlib
import ctypes
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from wpjax_dsl.cache import users_cache

# With XLA's older code generator, and no loop unrolled, these kernels compile in a third of the time and run as fast.
_FLAGS = ("--xla_cpu_use_fusion_emitters=false", "--xla_backend_extra_options=xla_cpu_disable_loop_unrolling=true")


def start() -> None:
    """Turn on float64 and the compile cache. No device is touched yet, so `jax.distributed` can still start."""
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    import jaxlib.version

    # An unknown flag is fatal, so they are set only for releases that are known to have them.
    if jaxlib.version.__version__.startswith("0.10."):
        os.environ.setdefault("XLA_FLAGS", " ".join(_FLAGS))
    import jax

    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_include_full_tracebacks_in_locations", False)  # they are a tenth of a compilation
    jax.config.update("jax_traceback_in_locations_limit", 0)
    from wpjax.pytree import launcher, preparer
    from wpjax_dsl.executables import Executables, share_with_jax

    cache = users_cache()
    share_with_jax(cache)
    launcher.set(executables := Executables(cache))
    preparer.set(executables.prepare)


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """Drop what compiled code prints. HiGHS now and then writes a line of its own, which would break the JSON."""
    if os.name != "posix":
        yield
        return
    sys.stdout.flush()
    kept = os.dup(1)
    try:
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)
