"""The devices that a batch is spread over, and how much of their memory it may take."""

import os

import jax
import numpy as np
from jax.sharding import AxisType, Mesh

HOST_BUDGET = 2**31
_HOST_CHUNK = 2**25


def local_mesh() -> Mesh:
    """This process's devices, along one axis called "batch"."""
    return Mesh(np.array(jax.local_devices()), ("batch",), axis_types=(AxisType.Auto,))


def memory_budget() -> int:
    """The bytes that a batch may take on each device: half of an accelerator's, or a share of 2 GiB of the host's."""
    limit = (jax.local_devices()[0].memory_stats() or {}).get("bytes_limit")
    return int(limit) // 2 if limit else HOST_BUDGET // jax.local_device_count()


def chunk_budget() -> int:
    """The bytes of one chunk on each device. A processor gains nothing from a chunk much larger than its cache."""
    return min(memory_budget(), _HOST_CHUNK) if jax.default_backend() == "cpu" else memory_budget()


def cores() -> int:
    """How many this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def side_by_side(chunk_bytes: int, memory: int | None = None) -> int:
    """How many chunks to run at a time. JAX shows a processor as one device, which small kernels leave mostly idle."""
    if jax.default_backend() != "cpu" or jax.local_device_count() > 1:
        return 1
    return max(1, min(cores(), (memory or memory_budget()) // max(chunk_bytes, 1)))
