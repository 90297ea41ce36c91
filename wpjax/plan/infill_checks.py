"""Refuse an infill search that cannot succeed. This runs on the host."""

import dataclasses

import numpy as np

from wpjax.errors import InputError
from wpjax.physics.checks import Show, check_grid, check_wells
from wpjax.physics.ensemble import Ensemble
from wpjax.physics.field import Field
from wpjax.physics.wells import Wells
from wpjax.plan.cheaper import MOST_EXACT_SITES, refuse_exact
from wpjax.plan.coats import MOST_WELLS
from wpjax.plan.economics import Compression, Economics
from wpjax.plan.realizations import check_each, check_ensemble


def check_fields(field: Field | Ensemble, sites: Wells, show: Show) -> None:
    """Refuse a field, or any realization of it, that cannot be solved with its wells or with the sites."""
    if isinstance(field, Field):
        check_grid(field, show)
        check_wells(field.reservoir, field.fluid, sites, show)
        return
    check_ensemble(field, show)
    check_each(dataclasses.replace(field, wells=sites), dry=True, show=show)


def check_objective(field: Field | Ensemble, worst: float, compare: int | None) -> None:
    """Refuse a `worst` or a `compare` that does not suit the field's realizations."""
    if not 0 < worst <= 1:
        raise InputError(f"the worst fraction is {worst:g}", "Give one above 0, and at most 1.", subject="worst")
    if worst < 1 and not isinstance(field, Ensemble):
        cause = "`worst` is a fraction of the realizations, but the field has only one"
        raise InputError(cause, "Leave it out, or give a map with several.", subject="worst")
    count = len(field) if isinstance(field, Ensemble) else 1
    if compare is not None and (isinstance(compare, bool) or compare not in range(count)):
        remedy = f"Give a realization from 0 to {count - 1}, or None."
        raise InputError(f"`compare` cannot be {compare!r}", remedy, subject="compare")


def check_request(
    field: Field | Ensemble,
    sites: int,
    count: int | None,
    method: str,
    economics: Economics | None,
    compression: Compression | None,
    show: Show,
) -> None:
    """Refuse what no search could do, before any is started."""
    if count is not None and not 0 <= count <= MOST_WELLS:
        raise InputError(f"the count is {count}", f"Give a count from 0 to {MOST_WELLS}.", subject="count")
    if not sites:
        raise InputError("there is no site to drill", "Allow at least one.", subject="sites")
    if method != "greedy" and isinstance(field, Ensemble):
        cause = f"method={method} takes one realization, and this field has {len(field):,}"
        raise InputError(cause, "Use method=greedy, which plans for all of them.", subject="method")
    if method == "exact" and sites > MOST_EXACT_SITES:
        raise refuse_exact(f"takes at most {MOST_EXACT_SITES} sites, and there are {sites:,}")
    if economics is None and (method != "greedy" or compression is not None):
        user = f"method={method}" if compression is None else "choosing between wells and compression"
        raise InputError(
            f"{user} goes by cost, but there are no economics",
            "Give a well's cost and a discount rate.",
            subject="method",
        )
    if economics is not None and not (economics.well >= 0 and economics.discount >= 0):
        raise InputError(
            "the cost of a well or the discount rate is negative", "Give zero or more.", subject="economics"
        )
    if method != "greedy" and field.demand.varies:
        raise InputError(
            f"method={method} needs a constant demand", "Use method=greedy, which follows any demand.", subject="method"
        )
    if compression is not None:
        pressures = np.append(field.fluid.initial_pressure, compression.bhp)
        if not ((np.diff(pressures) < 0).all() and pressures[-1] >= 0 and np.all(np.asarray(compression.cost) >= 0)):
            raise InputError(
                f"compression does not descend from {show(pressures[0], 'pressure')}, or has a negative cost",
                "List their pressures from the highest to the lowest.",
                subject="compression",
            )
