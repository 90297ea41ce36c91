"""What `study infill` reports."""

import dataclasses
from typing import Any

import numpy as np

from wpjax.plan.order import Plan
from wpjax.plan.realizations import numbers_of
from wpjax.plan.replay import Replay
from wpjax.plan.spread import mean_of_worst
from wpjax_dsl.ensembles import bands, spread
from wpjax_dsl.figures import Figure, Figures, Rows
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.study import Results, in_place_key


def _last(plan: Plan, name: str) -> Any:
    """A figure of the level once every step is in."""
    return getattr(plan.after, name)[..., -1] if plan.order.size else getattr(plan.before, name)


def _steps(scope: Scope, clause: Clause, plan: Plan, replay: Replay | None, found: Plan) -> Rows:
    is_well, compression = found.cell[:, 0] >= 0, scope.find("compression")
    pressures = None if is_well.all() or not compression else compression.built().value.bhp[np.cumsum(~is_well) - 1]
    steps = {
        "cell": Figure(found.cell + 1, given=is_well),
        "compression": Figure(pressures, "pressure", "compress to", given=~is_well, smooth=False),
        "time": Figure(replay and replay.time, "time"),
        "needed": Figure(replay and replay.needed, "time", None if "rig" in clause else ""),
        "semi_steady_time": Figure(plan.semi_steady_time, "time", "semi-steady time"),
        in_place_key(scope): Figure(plan.after.in_place, "volume"),
        "mean_pressure": Figure(plan.after.mean_pressure, "pressure"),
        "gap": Figure(found.gap, "volume", "", smooth=False),
    }
    return Rows(steps, counter="order")


def _figures(scope: Scope, clause: Clause, results: Results, found: Plan, best: int | None) -> Figures:
    """`found` has the search's choices, and `best` is the number of steps that pays best."""
    (plan, replay), is_well = results, found.cell[:, 0] >= 0
    wells = np.cumsum(np.append(0, is_well))
    counts = {
        "count": Figure([] if best is None else wells, label="new wells"),
        "compression_steps": Figure(np.arange(len(wells)) - wells, label="" if is_well.all() else None),
        "npv": Figure(replay and replay.npv, "money", "NPV"),
    }
    return {
        "plan": _steps(scope, clause, plan, replay, found),
        "counts": Rows(counts),
        "count": Figure(wells[-1], label="new wells"),
        "plateau_end": Figure(replay and replay.plateau_end, "time", "end of plateau"),
        "present_cost": Figure(replay and replay.present_cost, "money"),
        "best_count": Figure(None if best is None else wells[best], label="best number of wells"),
        "npv": Figure(None if best is None else replay.npv[best], "money", "NPV of that number"),
        "semi_steady_end": Figure(plan.semi_steady_end, "time", "semi-steady end of plateau"),
        "semi_steady_cost": Figure(plan.semi_steady_cost, "money", "semi-steady cost"),
        "saving": Figure(found.saving, "money", "saved on the greedy order", smooth=False),
        "optimal": Figure(found.optimal, label="proven cheapest" if clause.get("method") != "greedy" else ""),
        "stabilisation_time": Figure(_last(plan, "stabilisation_time"), "time"),
        "balance_error": Figure(replay and replay.balance_error, label=""),
        "gain": Figure(None if found.gain is None else found.gain.T, "volume", ""),
    }


def infill_figures(scope: Scope, clause: Clause, results: Results, concrete: Results) -> Figures:
    """The figures of one field."""
    found, dated = concrete
    return _figures(scope, clause, results, found, None if not dated or dated.npv is None else int(dated.npv.argmax()))


def _worst(clause: Clause) -> float:
    return float(clause.get("worst").value) if "worst" in clause else 1.0


def _comparison(clause: Clause, robust: Any) -> Figures:
    made, base = robust is not None and robust.produced is not None, f"realization {clause.get('realization')}"
    label = "produced on plateau" + (", in the worst" if _worst(clause) < 1 else "")
    plans = {
        "name": Figure([base, "all realizations", "perfect knowledge"] if made else [], label="planned on"),
        "produced": Figure(mean_of_worst(robust.produced.T, _worst(clause)) if made else None, "volume", label),
        "semi_steady_end": Figure(robust.end.mean(axis=1) if made else None, "time", "mean semi-steady end"),
    }
    return {
        "comparison": Rows({key: dataclasses.replace(column, smooth=False) for key, column in plans.items()}),
        "worst": Figure(_worst(clause), "number", "worst fraction" if "worst" in clause else "", smooth=False),
        "ensemble_gain": Figure(robust and robust.ensemble_gain, "volume", f"gain over {base}'s plan", smooth=False),
        "knowledge_gain": Figure(robust and robust.knowledge_gain, "volume", "perfect knowledge adds", smooth=False),
    }


def ensemble_figures(scope: Scope, clause: Clause, results: Results, concrete: Results) -> Figures:
    """The figures of an ensemble. Each realization has its own dates, but all stop at one best number of steps."""
    (plan, replay, _), (each, dated, robust) = results, concrete
    found = dataclasses.replace(each, cell=each.cell[0], gain=robust and robust.gain, gap=robust and robust.gap)
    best = None if not dated or dated.npv is None else int(mean_of_worst(dated.npv, _worst(clause)).argmax())
    own = {
        in_place_key(scope): Figure(_last(plan, "in_place"), "volume"),
        "mean_pressure": Figure(_last(plan, "mean_pressure"), "pressure"),
        "semi_steady_end": Figure(plan.semi_steady_end, "time", "semi-steady end"),
        "semi_steady_cost": Figure(plan.semi_steady_cost, "money", "" if replay else "semi-steady cost"),
        "plateau_end": Figure(replay and replay.plateau_end, "time", "end of plateau"),
        "present_cost": Figure(replay and replay.present_cost, "money"),
        "npv": Figure(None if best is None else replay.npv[:, best], "money", "NPV"),
    }
    steps = bands("time", replay and replay.time, "time", shown=True)
    steps |= bands("semi_steady_time", plan.semi_steady_time, "time")
    counts = bands("npv", replay and replay.npv, "money", shown=True)
    figures = spread(
        lambda one: _figures(scope, clause, one, found, best), (plan, replay), own, plan=steps, counts=counts
    )
    return {**figures, **_comparison(clause, robust)}


def ensemble_cautions(scope: Scope, clause: Clause, results: Results) -> list[str]:
    """Where the means hide something that bears on the decision."""
    (plan, _, robust), title, texts = results, f"study {clause.get('name') or 'infill'}", []
    if (until := (clause.get("until") or {}).get("until_time")) and (short := plan.semi_steady_end < until.value).any():
        texts.append(
            f"By semi-steady state, the plan of {title} falls short before {scope.display.show(until.value, 'time')} "
            f"in {numbers_of(short)}. `until` holds for a mean; a smaller `worst` makes it hold for more of them."
        )
    if robust and robust.ensemble_gain is not None and robust.ensemble_gain < -1e-9 * robust.produced.max():
        texts.append(
            f"In {title}, the plan for realization {clause.get('realization')} alone happens to do better over the "
            "ensemble: a greedy order is best at each step, and not always at the last."
        )
    return texts
