"""Vertical sealing faults."""

import dataclasses
import itertools
from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np

from wpjax.geometry import crosses
from wpjax.physics.reservoir import Reservoir
from wpjax.pytree import Numbers, kernel, pytree, real, static

# A centre that lies on a trace has to belong to one side of it, or fluid would pass through that cell.
_NUDGE = np.array([1e-6, 0.6180339887e-6])


@pytree
class Fault:
    """A vertical surface that nothing crosses.

    Attributes:
        trace: (points, 2) its line in plan (m).
        layers: the first and the last layer that it cuts, from 0; all by default.
    """

    trace: Numbers
    layers: tuple[int, int] | None = static(default=None)


def separates(
    fault: Fault, trace: Numbers, centres: tuple[Numbers, Numbers], layers: tuple[Numbers, Numbers]
) -> Numbers:
    """Whether a fault lies between pairs of cells, by their centres in plan (m) and their layers.

    `trace` is the fault's, as a NumPy or a JAX array. A centre on the trace goes to one side of it.
    """
    a, b = (centre + _NUDGE for centre in centres)
    between = False
    for start, end in itertools.pairwise(trace):
        between = between | crosses(a, b, start, end)
    first, last = fault.layers or (0, np.inf)
    # A diagonal neighbour past the fault's top or base is still reached only round its edge.
    return between & (((layers[0] >= first) & (layers[0] <= last)) | ((layers[1] >= first) & (layers[1] <= last)))


@kernel()
def seal(reservoir: Reservoir, faults: Sequence[Fault]) -> Reservoir:
    """The reservoir with no flow between two cells whose centres are on opposite sides of a fault."""
    column, layer = jnp.divmod(reservoir.pairs.T, reservoir.shape[2])
    centre, transmissibility = reservoir.centre.reshape(-1, 2)[column], reservoir.transmissibility
    for fault in faults:
        cut = separates(fault, real(fault.trace), (centre[0], centre[1]), (layer[0], layer[1]))
        transmissibility = jnp.where(cut, 0.0, transmissibility)
    return dataclasses.replace(reservoir, transmissibility=transmissibility)
