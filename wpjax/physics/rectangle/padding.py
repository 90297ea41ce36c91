"""A rectangle's wells padded to a few sizes, so that one more needs no compiling. This runs on the host."""

import dataclasses

import numpy as np

from wpjax.physics.padding import repeating, room_for
from wpjax.physics.rectangle.field import Layout, spread


def padded_layout(wells: Layout) -> tuple[Layout, int]:
    """Spread wells, with copies of the last that are left out; and how many there were.

    The work grows as the cube of the count, so the sizes lie closer together than a grid's.
    """
    wells = spread(wells, np)
    count = len(wells.at)
    step = max(8, room_for(count) // 16)
    index = repeating(count, -(-count // step) * step)
    own = {name: values[index] for name, values in vars(wells).items() if values is not None}
    return dataclasses.replace(
        Layout(**own), start=np.where(np.arange(len(index)) < count, own["start"], np.inf)
    ), count
