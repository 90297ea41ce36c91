"""The public names for realizations."""

from wpjax.physics.ensemble import Ensemble
from wpjax.plan.realizations import each_realization
from wpjax.plan.robust_plan import RobustPlan
from wpjax.plan.spread import percentiles

__all__ = ["Ensemble", "RobustPlan", "each_realization", "percentiles"]
