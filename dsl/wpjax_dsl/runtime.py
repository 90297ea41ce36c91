"""JAX's and the process's settings for the command. The library itself sets none."""

import contextlib
import ctypes
import os
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path


def cache_folder() -> Path | None:
    """A folder for compiled code that only this user can write to, or None if there can be none."""
    chosen = os.environ.get("WPJAX_CACHE")
    with contextlib.suppress(OSError, RuntimeError):
        folder = Path(chosen) if chosen else Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "wpjax"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        found = folder.stat()
        # The cache holds machine code, so nobody else may be able to put any there.
        if os.name != "posix" or (found.st_uid == os.getuid() and not found.st_mode & 0o022):
            return folder
    return None


def start() -> None:
    """Turn on float64 and the persistent compile cache."""
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    import jaxlib.version

    # XLA's older code generator compiles these kernels in half the time, and they run as fast. An unknown flag is
    # fatal, so it is set only for releases that are known to have it.
    if jaxlib.version.__version__.startswith("0.10."):
        os.environ.setdefault("XLA_FLAGS", "--xla_cpu_use_fusion_emitters=false")
    import jax

    jax.config.update("jax_enable_x64", True)
    if folder := cache_folder():
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
        warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
        from wpjax.pytree import launcher
        from wpjax_dsl.executables import Executables

        launcher.set(Executables(folder))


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
