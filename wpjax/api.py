"""The public names. Each is reached as `wpjax.NAME`; everything else in the package may change."""

from wpjax import units
from wpjax.batch import evaluate_batch
from wpjax.errors import InputError
from wpjax.io.curves import curves_table, read_curves
from wpjax.io.deck.build import Deck, read_deck
from wpjax.io.demand_table import read_demand
from wpjax.io.export.deck import write_deck
from wpjax.io.export.schedule import write_schedule
from wpjax.io.export.timeline import Timeline, timeline
from wpjax.io.feedzones import read_feedzones
from wpjax.io.gas_table import read_gas_table
from wpjax.io.gener import gener_blocks
from wpjax.io.maps import read_map, read_realizations
from wpjax.io.oil_table import read_oil_table
from wpjax.io.sites import read_sites
from wpjax.io.surfer import write_surfer
from wpjax.physics.black_oil import OilTable
from wpjax.physics.completions import complete
from wpjax.physics.correlations import z_factor
from wpjax.physics.demand import Demand
from wpjax.physics.drainage import Drains
from wpjax.physics.ensemble import Ensemble
from wpjax.physics.faults import Fault, seal
from wpjax.physics.field import Field, initial_in_place
from wpjax.physics.gas import Gas, gas_from_gravity, gas_from_table
from wpjax.physics.geothermal.curves import Curves
from wpjax.physics.geothermal.model import Feedzones, Geothermal
from wpjax.physics.grid import Grid, Mesh, Rock, discretise, locate, rock_from_products
from wpjax.physics.leases import Lease, lease
from wpjax.physics.objects import cell_volumes, geo_objects
from wpjax.physics.oil import Oil
from wpjax.physics.rectangle.field import Layout, Rectangle, RectangleField
from wpjax.physics.rectangle.influence import influence, productivity
from wpjax.physics.reservoir import Reservoir
from wpjax.physics.semisteady import SemiSteady
from wpjax.physics.tank import Tank, tank_pressure, tank_rate
from wpjax.physics.wells import Completions, Wells
from wpjax.plan.cautions import cautions
from wpjax.plan.cover.choosing import cover
from wpjax.plan.cover.results import Cover
from wpjax.plan.economics import Compression, Economics
from wpjax.plan.either import check, forecast, solve
from wpjax.plan.forecast import Forecast
from wpjax.plan.infill import infill
from wpjax.plan.match.history import Match, match
from wpjax.plan.match.measurements import Measured
from wpjax.plan.match.unknowns import Unknown
from wpjax.plan.order import Level, Plan, evaluate_order
from wpjax.plan.realizations import each_realization
from wpjax.plan.rectangle.decline import Worth, evaluate_layout
from wpjax.plan.rectangle.place import add_wells, place
from wpjax.plan.rectangle.spacing import Spacing, spacing
from wpjax.plan.replay import Replay, replay
from wpjax.plan.robust_plan import RobustPlan
from wpjax.plan.schedule.choosing import schedule
from wpjax.plan.schedule.simulation import (
    Simulation,
    ThermalState,
    feedzone_cells,
    natural_state,
    simulate_curves,
    simulate_schedule,
)
from wpjax.plan.schedule.valuing import Schedule, npv_matrix, value_schedule
from wpjax.plan.sites import free_cells, free_columns
from wpjax.plan.spread import percentiles
from wpjax.plan.stages.development import Development, Plant, Stages, evaluate_stages
from wpjax.plan.stages.following import follow_stages
from wpjax.plan.stages.planning import StagePlan, plan_stages
from wpjax.plan.stages.policy import Decision, Policy
from wpjax.plan.stages.thesis import thesis_profit

__all__ = [
    "Completions",
    "Compression",
    "Cover",
    "Curves",
    "Decision",
    "Deck",
    "Demand",
    "Development",
    "Drains",
    "Economics",
    "Ensemble",
    "Fault",
    "Feedzones",
    "Field",
    "Forecast",
    "Gas",
    "Geothermal",
    "Grid",
    "InputError",
    "Layout",
    "Lease",
    "Level",
    "Match",
    "Measured",
    "Mesh",
    "Oil",
    "OilTable",
    "Plan",
    "Plant",
    "Policy",
    "Rectangle",
    "RectangleField",
    "Replay",
    "Reservoir",
    "RobustPlan",
    "Rock",
    "Schedule",
    "SemiSteady",
    "Simulation",
    "Spacing",
    "StagePlan",
    "Stages",
    "Tank",
    "ThermalState",
    "Timeline",
    "Unknown",
    "Wells",
    "Worth",
    "add_wells",
    "cautions",
    "cell_volumes",
    "check",
    "complete",
    "cover",
    "curves_table",
    "discretise",
    "each_realization",
    "evaluate_batch",
    "evaluate_layout",
    "evaluate_order",
    "evaluate_stages",
    "feedzone_cells",
    "follow_stages",
    "forecast",
    "free_cells",
    "free_columns",
    "gas_from_gravity",
    "gas_from_table",
    "gener_blocks",
    "geo_objects",
    "infill",
    "influence",
    "initial_in_place",
    "lease",
    "locate",
    "match",
    "natural_state",
    "npv_matrix",
    "percentiles",
    "place",
    "plan_stages",
    "productivity",
    "read_curves",
    "read_deck",
    "read_demand",
    "read_feedzones",
    "read_gas_table",
    "read_map",
    "read_oil_table",
    "read_realizations",
    "read_sites",
    "replay",
    "rock_from_products",
    "schedule",
    "seal",
    "simulate_curves",
    "simulate_schedule",
    "solve",
    "spacing",
    "tank_pressure",
    "tank_rate",
    "thesis_profit",
    "timeline",
    "units",
    "value_schedule",
    "write_deck",
    "write_schedule",
    "write_surfer",
    "z_factor",
]
