"""Public names."""

from wpjax.io.maps import read_realizations
from wpjax.io.surfer import write_surfer
from wpjax.physics.drainage import Drains
from wpjax.physics.faults import Fault, seal
from wpjax.physics.objects import cell_volumes, geo_objects
from wpjax.plan.connected import Cover
from wpjax.plan.cover import cover
from wpjax.plan.sites import free_columns

__all__ = [
    "Cover",
    "Drains",
    "Fault",
    "cell_volumes",
    "cover",
    "free_columns",
    "geo_objects",
    "read_realizations",
    "seal",
    "write_surfer",
]
