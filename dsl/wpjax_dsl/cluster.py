"""Several processes as one, through `jax.distributed`. Nothing here imports JAX until it is called."""

import hashlib
import os
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from wpjax_dsl.source import SpecError

Coordinator = Annotated[
    str | None, typer.Option(metavar="HOST:PORT", help="For several machines: where process 0 listens.")
]
Processes = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="How many processes there are. 1 runs alone, even under Slurm.")
]
ProcessId = Annotated[int | None, typer.Option(metavar="K", min=0, help="Which of them this is, from 0.")]


def join(coordinator: str | None, processes: int | None, process_id: int | None, *, slurm: bool = True) -> None:
    """Join the other processes, if the flags, or if heeded Slurm's `srun`, say that there are any."""
    import jax

    given = [flag is not None for flag in (coordinator, processes, process_id)]
    tasks = os.environ.get("SLURM_NTASKS", "1") if slurm and "SLURM_STEP_NODELIST" in os.environ else "1"
    if (processes == 1 and not process_id) or (tasks == "1" and not any(given)):
        return
    if tasks == "1" and not all(given):
        raise SpecError(None, "--coordinator, --processes and --process-id go together", "Give all three.")
    if processes is not None and (process_id or 0) >= processes:
        raise SpecError(None, f"--process-id is {process_id}", f"Give a number from 0 to {processes - 1}.")
    address = re.fullmatch(r"([\w.-]+|\[[\da-fA-F:]+\]):(\d{1,5})", coordinator or "")
    if coordinator is not None and not (address and 0 < int(address[2]) < 2**16):
        raise SpecError(None, f"--coordinator is `{coordinator}`", "Give a host and a port, as in node1:12345.")
    # JAX listens on every interface, which a run on one machine has no need of.
    local = address is not None and address[1] in ("localhost", "127.0.0.1", "[::1]")
    _keep_output_apart()
    try:
        jax.distributed.initialize(
            coordinator, processes, process_id, coordinator_bind_address=coordinator if local else None
        )
    except (RuntimeError, ValueError) as error:
        cause = f"the processes could not be joined: {str(error).splitlines()[0]}"
        raise SpecError(None, cause, "Check the address, and that every process has been started.") from None
    _gathered(0)  # the first exchange has a short time limit, so make it while all are in step


def _keep_output_apart() -> None:
    """Give Python's standard output a descriptor of its own. Gloo prints to the usual one, from its own threads."""
    sys.stdout.flush()
    sys.stdout = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding, errors="replace")
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), 1)


def is_first() -> bool:
    """Whether this is the process that prints and writes."""
    import jax

    return bool(jax.process_index() == 0)


def _gathered(number: int) -> list[int]:
    import jax
    import numpy as np

    if jax.process_count() == 1:
        return [number]
    from jax.experimental import multihost_utils

    return [int(each) for each in multihost_utils.process_allgather(np.int64(number))]


def require_alike(text: str) -> None:
    """Refuse unless every process has the same text."""
    if len(set(_gathered(int(hashlib.sha256(text.encode()).hexdigest()[:15], 16)))) > 1:
        remedy = "Give each the same, or to run them apart under Slurm, add --processes 1."
        raise SpecError(None, "the processes have different specs, files or options", remedy)


def from_first(work: Callable[[], int]) -> int:
    """What `work` gives in the first process, which is not negative. If that refuses, all do."""
    try:
        number = work() if is_first() else 0
    except SpecError:
        _gathered(-1)
        raise
    if (number := _gathered(number)[0]) < 0:
        raise SpecError(None, "process 0 has stopped", "See its message.")
    return number
