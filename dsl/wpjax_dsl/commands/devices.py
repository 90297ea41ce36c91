"""`wpjax devices`."""

import json

from wpjax_dsl.cluster import Coordinator, Processes, ProcessId, is_first, join
from wpjax_dsl.commands.common import Json


def devices(
    coordinator: Coordinator = None, processes: Processes = None, process_id: ProcessId = None, as_json: Json = False
) -> None:
    """Show the devices that batches are spread over."""
    from wpjax_dsl import runtime

    runtime.start()
    join(coordinator, processes, process_id)
    import jax

    from wpjax.devices import memory_budget

    found = [{"process": d.process_index, "platform": d.platform, "kind": d.device_kind} for d in jax.devices()]
    if not is_first():
        return
    if as_json:
        print(json.dumps({"format": 1, "devices": found, "memory": {"value": memory_budget(), "unit": "B"}}))
        return
    print("device  process  platform  kind")
    for number, device in enumerate(found):
        print(f"{number:<8}{device['process']:<9}{device['platform']:<10}{device['kind']}")
    print(f"\nA batch takes up to {memory_budget() / 2**30:.3g} GiB on each device, unless one item needs more.")
    if jax.default_backend() == "cpu":
        print("No GPU was found. For an NVIDIA one, install wpjax with its `cuda` extra.")
