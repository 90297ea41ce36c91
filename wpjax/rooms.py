"""The few sizes that arrays are padded to, so that one more of anything seldom needs compiling for."""

import numpy as np
from numpy.typing import NDArray


def room_for(count: int, least: int = 32) -> int:
    """The power of two to pad to."""
    return max(least, 1 << max(count - 1, 0).bit_length())


def close_room(count: int, step: int = 8, parts: int = 16) -> int:
    """For work that grows fast with the count: a multiple of `step`, or of a part of `room_for` if that is more."""
    step = max(step, room_for(count) // parts)
    return -(-count // step) * step


def repeating(count: int, size: int) -> NDArray[np.intp]:
    """`size` indices that run up to the last of `count` and stay there; none if there is nothing to repeat."""
    return np.minimum(np.arange(size if count else 0), count - 1)
