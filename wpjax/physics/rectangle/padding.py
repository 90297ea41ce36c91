"""A rectangle's wells padded to a few sizes, so that one more needs no compiling. This runs on the host."""

import dataclasses

import numpy as np

from wpjax.physics.rectangle.field import Layout, spread
from wpjax.rooms import close_room, repeating


def padded_layout(wells: Layout) -> tuple[Layout, int]:
    """Spread wells, with copies of the last that are left out; and how many there were."""
    wells = spread(wells, np)
    count = len(wells.at)
    index = repeating(count, close_room(count))
    own = {name: values[index] for name, values in vars(wells).items() if values is not None}
    return dataclasses.replace(
        Layout(**own), start=np.where(np.arange(len(index)) < count, own["start"], np.inf)
    ), count
