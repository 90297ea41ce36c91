"""Public names."""

from wpjax.io.oil_table import read_oil_table
from wpjax.physics.black_oil import OilTable
from wpjax.physics.tank import Tank, tank_pressure, tank_rate
from wpjax.plan.stages.development import Development, Plant, Stages, evaluate_stages
from wpjax.plan.stages.following import follow_stages
from wpjax.plan.stages.planning import StagePlan, plan_stages
from wpjax.plan.stages.policy import Decision, Policy
from wpjax.plan.stages.thesis import thesis_profit

__all__ = [
    "Decision",
    "Development",
    "OilTable",
    "Plant",
    "Policy",
    "StagePlan",
    "Stages",
    "Tank",
    "evaluate_stages",
    "follow_stages",
    "plan_stages",
    "read_oil_table",
    "tank_pressure",
    "tank_rate",
    "thesis_profit",
]
