"""What `study schedule` reports, and warns of."""

from wpjax_dsl.figures import Figure, Figures, Rows
from wpjax_dsl.scope import Clause
from wpjax_dsl.statements.curves import Source
from wpjax_dsl.statements.feedzones import Simulated
from wpjax_dsl.study import Results

_LARGE_ERROR = 0.05


def _error(results: Results) -> float | None:
    plan, direct = results
    return float(plan.npv / direct.npv - 1) if direct is not None and direct.npv else None


def figures_of(clause: Clause, source: Source, model: Simulated | None, results: Results, concrete: Results) -> Figures:
    """The figures. Those of the search and of the direct simulation have no gradient."""
    plan, (found, direct), searched = results[0], concrete, "plan" not in clause
    names, several = (source.curves.value if model else source.curves.value[0]).names, len(found.calibrations) > 1
    both = None if clause.get("model") == "superposition" and found.pairwise_npv is not None else ""
    wells = {
        "site": Figure([names[site] for site in found.site]),
        "cell": Figure(model and model.cells.value[found.site] + 1, label=""),
        "start": Figure(found.start, "time", smooth=False),
        "npv": Figure(plan.well_npv, "money", "NPV"),
        "simulated_npv": Figure(direct and direct.well_npv, "money", "simulated NPV", smooth=False),
    }
    return {
        "plan": Rows(wells),
        "realizations": Rows({"npv": Figure(plan.calibrations if several else [], "money", "NPV")}, "calibration"),
        "model": Figure(clause.get("model")),
        "sites": Figure(len(names), label="candidate sites"),
        "count": Figure(len(found.site), label="wells"),
        "npv": Figure(plan.npv, "money", "expected NPV" if several else "NPV"),
        "bound": Figure(found.bound, "money", smooth=False),
        "optimal": Figure(found.optimal, label="proven best under this model" if searched else ""),
        "pairwise_npv": Figure(
            found.pairwise_npv, "money", both if both == "" else "best NPV by scaling", smooth=False
        ),
        "pairwise_bound": Figure(found.pairwise_bound, "money", "", smooth=False),
        "pairwise_optimal": Figure(found.pairwise_optimal, label=both if both == "" else "proven best by scaling"),
        "simulated_npv": Figure(direct and direct.npv, "money", "simulated NPV", smooth=False),
        "surrogate_error": Figure(_error(concrete), "number", "NPV / simulated NPV - 1", smooth=False),
        "balance_error": Figure(direct and direct.balance_error, label=""),
        "time": Figure(found.time, "time", ""),
        "power": Figure(plan.power, "power", ""),
    }


def cautions_of(clause: Clause, model: Simulated | None, results: Results) -> list[str]:
    """What is doubtful in the simulations and in the plan."""
    plan, direct = results
    said = [*model.state.value.cautions, *model.source.curves.value.cautions] if model else []
    said += direct.end.cautions if direct else []
    only_a_start = clause.get("model") == "superposition" and clause.get("method") == "auto"
    if plan.pairwise_npv is not None and not (plan.pairwise_optimal or only_a_start):
        said.append("The time limit ended the search under production scaling before a proof. Raise `time_limit`.")
    if not len(plan.site):
        said.append("The plan is empty: no well pays for itself" + " within the budget" * ("budget" in clause) + ".")
    if abs(error := _error(results) or 0.0) > _LARGE_ERROR:
        remedy = "model=superposition is usually closer" if clause.get("model") == "scaling" else "trust the simulation"
        said.append(f"The model's NPV is {error:+.1%} off direct simulation, so another plan may be better; {remedy}.")
    return said
