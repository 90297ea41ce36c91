"""The public names. Each is reached as `wpjax.NAME`; everything else in the package may change."""

from wpjax import units
from wpjax.errors import InputError
from wpjax.io.gas_table import read_gas_table
from wpjax.io.maps import read_map
from wpjax.io.sites import read_sites
from wpjax.physics.checks import check
from wpjax.physics.correlations import z_factor
from wpjax.physics.demand import Demand
from wpjax.physics.field import Field, initial_in_place
from wpjax.physics.gas import Gas, gas_from_gravity, gas_from_table
from wpjax.physics.grid import Grid, Rock, discretise, locate, rock_from_products
from wpjax.physics.oil import Oil
from wpjax.physics.reservoir import Reservoir
from wpjax.physics.semisteady import SemiSteady, solve
from wpjax.physics.wells import Wells
from wpjax.plan.cautions import cautions
from wpjax.plan.economics import Economics
from wpjax.plan.infill import infill
from wpjax.plan.order import Level, Plan, evaluate_order
from wpjax.plan.sites import free_cells

__all__ = [
    "Demand",
    "Economics",
    "Field",
    "Gas",
    "Grid",
    "InputError",
    "Level",
    "Oil",
    "Plan",
    "Reservoir",
    "Rock",
    "SemiSteady",
    "Wells",
    "cautions",
    "check",
    "discretise",
    "evaluate_order",
    "free_cells",
    "gas_from_gravity",
    "gas_from_table",
    "infill",
    "initial_in_place",
    "locate",
    "read_gas_table",
    "read_map",
    "read_sites",
    "rock_from_products",
    "solve",
    "units",
    "z_factor",
]
