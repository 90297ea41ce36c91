"""Refuse compiled code that cannot fit in memory, before it takes any. The system would end the run without a word."""

import contextlib
import functools
import math
from pathlib import Path
from typing import Any

import jax

from wpjax.errors import InputError

_PARTS = ("temp", "argument", "output", "alias")


def host_bytes(root: Path = Path("/")) -> float:
    """The machine's memory, or the limit of this container or job, with any swap. Infinite unless Linux says."""
    limits, swap, groups = [math.inf], 0, root / "sys/fs/cgroup"
    with contextlib.suppress(OSError, ValueError, KeyError):
        sizes = dict(line.split()[:2] for line in (root / "proc/meminfo").read_text().splitlines())
        limits, swap = [1024 * int(sizes["MemTotal:"])], 1024 * int(sizes["SwapTotal:"])
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, kind, group = line.split(":", 2)
            name = {"": "memory.max", "memory": "memory.limit_in_bytes"}.get(kind)
            for folder in (Path(group.strip("/")), *Path(group.strip("/")).parents) if name else ():
                with contextlib.suppress(OSError, ValueError):  # no such file, or "max"
                    limits.append(int((groups / kind / folder / str(name)).read_text()))
    return min(limits) + swap


@functools.cache
def _device_bytes() -> float:
    return float((jax.local_devices()[0].memory_stats() or {}).get("bytes_limit") or host_bytes())


def bytes_needed(compiled: Any) -> int:
    """What a compiled function's arguments, results and working arrays take; zero if XLA does not say."""
    sizes = compiled.memory_analysis()
    taken, given, made, shared = (getattr(sizes, f"{part}_size_in_bytes", 0) for part in _PARTS)
    return taken + given + made - shared


def check_fits(needed: int) -> None:
    """Refuse to take more bytes than the device has."""
    if needed > (most := _device_bytes()):
        raise InputError(
            f"this needs at least {needed / 1e9:.1f} GB of memory, and there is only {most / 1e9:.1f} GB",
            "Use fewer layers or larger cells, or a machine with more memory.",
            subject="memory",
        )
