"""The rules of a geothermal schedule, and the refusal of what no search could do. This runs on the host."""

from typing import Literal, get_args

import numpy as np

from wpjax import units
from wpjax.errors import InputError
from wpjax.physics.geothermal.curves import MOST_SITES
from wpjax.plan.economics import Economics
from wpjax.plan.schedule.valuing import MODELS, check_priced, steps_for
from wpjax.pytree import Numbers
from wpjax.search.selection.rules import Rules, Values, how_many

Method = Literal["auto", "mip", "enumerate", "greedy", "anneal"]
METHODS: tuple[str, ...] = get_args(Method)
MOST_OPTIONS = 1100
MOST_WELLS = 60
MOST_PLANS = 200_000_000
_MOST_WORK = 40_000_000  # plans × wells² × calibrations under superposition, at 60 steps


def _refuse(*faults: tuple[Numbers, str, str, str]) -> None:
    for fine, subject, cause, remedy in faults:
        if not np.all(fine):
            raise InputError(cause, remedy, subject=subject)


def check_economics(economics: Economics, sites: int, starts: Values, subject: str) -> None:
    """Refuse economics that cannot value wells with these starts."""
    check_priced(economics)
    single = [economics.discount, economics.price, economics.opex, economics.upkeep, economics.efficiency]
    shaped = np.shape(economics.well) in ((), (sites,)) and not any(map(np.ndim, [*single, economics.horizon]))
    _refuse((shaped, "economics", "the economics hold a list", "Give single values; only `well` may differ by site."))
    amounts, horizon = np.append(economics.well, single), float(economics.horizon)
    _refuse(
        (
            (amounts >= 0) & (amounts < np.inf) & (0 < horizon < np.inf) & (economics.efficiency <= 1),
            "economics",
            "a cost, the price, the discount rate, the efficiency or the horizon is out of range",
            "Give zero or more, an efficiency of at most 1, and a horizon above zero.",
        ),
        (
            (starts >= 0) & (starts < horizon),
            subject,
            f"a well cannot start before time zero, or at or after the horizon of {horizon / units.yr:.4g} yr",
            "Change that start, or the horizon.",
        ),
    )


def make_rules(
    sites: int,
    economics: Economics,
    starts: Values,
    per_start: int | None,
    count: int | None,
    budget: float | None,
    spacing: float,
    position: Numbers,
) -> Rules:
    """The limits of `schedule`, checked. `starts` ascend."""
    check_economics(economics, sites, starts, "starts")
    _refuse(
        (0 < sites <= MOST_SITES, "curves", f"there are {sites:,} sites", f"Keep 1 to {MOST_SITES}."),
        (len(starts) and np.diff(starts) > 0, "starts", "a start is given twice, or none is", "List each once."),
        (
            sites * len(starts) <= MOST_OPTIONS,
            "starts",
            f"{sites} sites at {len(starts)} starts are more than the limit of {MOST_OPTIONS:,} choices",
            "Use fewer starts or sites.",
        ),
        (count is None or (count >= 0 and count % 1 == 0), "count", f"the count is {count}", "Give 0, 1, 2 or more."),
        (
            per_start is None or (per_start >= 1 and per_start % 1 == 0),
            "per_start",
            f"per_start is {per_start}",
            "Give 1, 2 or more.",
        ),
        (budget is None or budget >= 0, "budget", "the budget is negative", "Give zero or more."),
        (spacing >= 0, "spacing", "the spacing is negative", "Give zero or more."),
        (
            not spacing or (np.ndim(position) == 2 and len(position) == sites and np.isfinite(position).all()),
            "spacing",
            "a spacing needs the position of every site",
            "Give their coordinates.",
        ),
    )
    clash = np.eye(sites, dtype=bool)
    if spacing:
        clash |= np.linalg.norm(np.asarray(position)[:, None] - np.asarray(position), axis=2) < (1 - 1e-9) * spacing
    cost, allowed = np.zeros(sites) + np.asarray(economics.well), np.inf if budget is None else (1 + 1e-12) * budget
    affordable = int((np.cumsum(np.sort(cost)) <= allowed).sum())
    most = int(min(affordable, sites if count is None else count, (per_start or sites) * len(starts)))
    _refuse((most <= MOST_WELLS, "count", f"a plan could have {most} wells", f"Give a count of at most {MOST_WELLS}."))
    return Rules(most, len(starts), int(min(per_start or most, most)), cost, allowed, clash)


def check_search(
    rules: Rules, economics: Economics, shares: Values, model: str, method: str, time_limit: float | None
) -> None:
    """Refuse bad weights, and an enumeration that would take more than a minute or two."""
    if model not in MODELS or method not in METHODS:
        raise ValueError(f"model is one of {MODELS}, and method one of {METHODS}")
    _refuse(
        (shares >= 0, "weights", "a weight is negative, or all are zero", "Give zero or more, and one above zero."),
        (time_limit is None or time_limit > 0, "time_limit", "the time limit is not positive", "Give some seconds."),
    )
    work = max(rules.count, 1) ** 2 * len(shares) * (steps_for(economics) // 60) ** 2
    most = MOST_PLANS if model == "scaling" else _MOST_WORK // work
    if method == "enumerate" and (plans := how_many(rules)) > most:
        raise InputError(
            f"there are too many plans to enumerate: {float(plans):.3g}, and the limit here is {most:,}",
            "Leave out `method`, or use method=mip or anneal, or allow fewer wells, starts or sites.",
            subject="method",
        )
