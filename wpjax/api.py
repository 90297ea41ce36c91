"""The public names. Each is reached as `wpjax.NAME`; everything else in the package may change."""

from wpjax import public_cover, public_schedule, public_stages, units
from wpjax.errors import InputError
from wpjax.io.deck.build import Deck, read_deck
from wpjax.io.demand_table import read_demand
from wpjax.io.gas_table import read_gas_table
from wpjax.io.maps import read_map
from wpjax.io.sites import read_sites
from wpjax.physics.completions import complete
from wpjax.physics.correlations import z_factor
from wpjax.physics.demand import Demand
from wpjax.physics.field import Field, initial_in_place
from wpjax.physics.gas import Gas, gas_from_gravity, gas_from_table
from wpjax.physics.grid import Grid, Mesh, Rock, discretise, locate, rock_from_products
from wpjax.physics.leases import Lease, lease
from wpjax.physics.oil import Oil
from wpjax.physics.rectangle.field import Layout, Rectangle, RectangleField
from wpjax.physics.rectangle.influence import influence, productivity
from wpjax.physics.reservoir import Reservoir
from wpjax.physics.semisteady import SemiSteady
from wpjax.physics.wells import Completions, Wells
from wpjax.plan.cautions import cautions
from wpjax.plan.decline import Worth, evaluate_layout
from wpjax.plan.economics import Compression, Economics
from wpjax.plan.either import check, forecast, solve
from wpjax.plan.forecast import Forecast
from wpjax.plan.infill import infill
from wpjax.plan.order import Level, Plan, evaluate_order
from wpjax.plan.place import add_wells, place
from wpjax.plan.replay import Replay, replay
from wpjax.plan.sites import free_cells
from wpjax.plan.spacing import Spacing, spacing
from wpjax.public_cover import *  # noqa: F403
from wpjax.public_schedule import *  # noqa: F403
from wpjax.public_stages import *  # noqa: F403

__all__ = [
    "Completions",
    "Compression",
    "Deck",
    "Demand",
    "Economics",
    "Field",
    "Forecast",
    "Gas",
    "Grid",
    "InputError",
    "Layout",
    "Lease",
    "Level",
    "Mesh",
    "Oil",
    "Plan",
    "Rectangle",
    "RectangleField",
    "Replay",
    "Reservoir",
    "Rock",
    "SemiSteady",
    "Spacing",
    "Wells",
    "Worth",
    "add_wells",
    "cautions",
    "check",
    "complete",
    "discretise",
    "evaluate_layout",
    "evaluate_order",
    "forecast",
    "free_cells",
    "gas_from_gravity",
    "gas_from_table",
    "infill",
    "influence",
    "initial_in_place",
    "lease",
    "locate",
    "place",
    "productivity",
    "read_deck",
    "read_demand",
    "read_gas_table",
    "read_map",
    "read_sites",
    "replay",
    "rock_from_products",
    "solve",
    "spacing",
    "units",
    "z_factor",
]
__all__ += public_cover.__all__
__all__ += public_schedule.__all__
__all__ += public_stages.__all__
