"""Public names."""

from wpjax.io.curves import curves_table, read_curves
from wpjax.io.feedzones import read_feedzones
from wpjax.io.gener import gener_blocks
from wpjax.physics.curves import Curves
from wpjax.physics.geothermal import Feedzones, Geothermal
from wpjax.plan.schedule import schedule
from wpjax.plan.simulation import (
    Simulation,
    ThermalState,
    feedzone_cells,
    natural_state,
    simulate_curves,
    simulate_schedule,
)
from wpjax.plan.valuing import Schedule, npv_matrix, value_schedule

__all__: list[str] = [
    "Curves",
    "Feedzones",
    "Geothermal",
    "Schedule",
    "Simulation",
    "ThermalState",
    "curves_table",
    "feedzone_cells",
    "gener_blocks",
    "natural_state",
    "npv_matrix",
    "read_curves",
    "read_feedzones",
    "schedule",
    "simulate_curves",
    "simulate_schedule",
    "value_schedule",
]
