"""`study stages`."""

import functools
from typing import Any

import jax
import numpy as np

from wpjax.errors import InputError
from wpjax.plan.stages.checks import checked
from wpjax.plan.stages.development import MOST_STAGES, MOST_WELLS
from wpjax_dsl import graph
from wpjax_dsl.export_tables import rows_text
from wpjax_dsl.figures import Figure, Figures, Rows
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import DURATION, Flag, Whole
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import Span, SpecError
from wpjax_dsl.statements.economics import economics_for
from wpjax_dsl.statements.tank import PerStage
from wpjax_dsl.study import NAME, Results, Study
from wpjax_dsl.table import Key, statement

KEYS = {
    "count": Key(Whole(1, MOST_STAGES), "how many stages", required=True),
    "step": Key(DURATION, "the length of a stage", required=True),
    "drilling": Key(PerStage(Whole(0, MOST_WELLS)), "the most wells that can be drilled in a stage"),
    "policy": Key(Flag(), "whether to show what to do at other pressures", default="false"),
    **NAME,
}
_USER = "`study stages`"
_WELLS = ("productivity", "bhp", "count")
_KEYS_OF = {"wells": ("wells", "count"), "count": ("study", "count"), "pressure": ("tank", "p")}


def _development(scope: Scope, clause: Clause) -> Node:
    span = clause.statement.span
    tank, wells, demand, _ = (scope.need(word, span, _USER) for word in ("tank", "wells", "demand", "economics"))
    for key in _WELLS[:2]:
        wells.one_of(key, required=True)
    for key in wells.arguments:
        if key not in _WELLS:
            scope.warn(wells.span(key), f"`{key}` has no effect on {_USER}, whose wells have only a `productivity`.")
    for other in (*scope.all("well")[:1], *scope.all("compression")):
        if other.form.title == "well" and "count" not in wells:
            cause = f"{_USER} does not count `well` statements"
            raise SpecError(other.statement.span, cause, "Give the number of wells in place as `wells count=`.")
        scope.warn(other.statement.span, f"`{other.form.title}` has no effect on {_USER}.")
    plant = scope.find("plant")
    made = graph.call(
        "wpjax.Development",
        tank=tank.built(),
        productivity=wells.get("productivity"),
        bhp=wells.get("bhp"),
        wells=wells.get("count"),
        plant=plant and plant.built(),
        demand=demand.built(),
        floor=demand.get("floor"),
        penalty=demand.get("penalty"),
        economics=economics_for(scope, clause, ["price", "well", "discount"], stages=clause.get("count")),
        **{key: clause.get(key) for key in ("count", "step", "drilling")},
    )
    return graph.named("development", made)


def _culprit(scope: Scope, clause: Clause, error: InputError) -> tuple[Span, str]:
    """The value that the library's error is about."""
    word, key = _KEYS_OF.get(error.subject, ("", error.subject))
    words = [word] if word else ["tank", "plant", "economics", "demand", "wells"]
    holders = [found for word in words if word != "study" and (found := scope.find(word)) and key in found]
    return [*holders, clause][0].span(key), ""


def _policy(plan: Any, pressures: int, *, varied: bool) -> Rows:
    """Decisions at the start of each stage: with the plan's wells and plant or, if `varied`, with others too."""
    best, setup, states = plan.best, plan.policy.setup, []
    first = np.inf if setup.plant is None else setup.plant.capacity
    low, high = plan.policy.lattice.pressure[0, [0, -1]]
    planned = (np.append(*pair)[:-1] for pair in ((setup.wells, best.wells), (first, best.capacity)))
    for stage, (wells, capacity) in enumerate(zip(*planned, strict=True)):
        others = varied and stage > 0
        counts = np.unique(np.maximum([setup.wells, wells - 1, wells, wells + 1], setup.wells)) if others else wells
        sizes = np.unique([first, capacity]) if others else capacity
        grid = np.meshgrid(stage, counts, sizes, np.linspace(high, low, pressures, endpoint=False), indexing="ij")
        states.append(np.reshape(grid, (4, -1)))
    stages, wells, capacity, pressure = np.concatenate(states, axis=1)
    found = jax.device_get(plan.policy.decide(stages, pressure, wells, np.nan_to_num(capacity, posinf=0.0)))
    columns = {
        "stage": Figure(stages.astype(int) + 1),
        "from_pressure": Figure(pressure, "pressure", smooth=False),
        "from_wells": Figure(wells.astype(int)),
        "from_capacity": Figure(setup.plant and capacity, "rate", smooth=False),
        "rate": Figure(found.rate, "rate", given=found.ok, smooth=False),
        "wells": Figure(np.nan_to_num(found.wells).astype(int), given=found.ok),
        "capacity": Figure(setup.plant and found.capacity, "rate", given=found.ok, smooth=False),
    }
    return Rows(columns)


def _stages(run: Any, found: Any, setup: Any, *, hidden: bool = False) -> Rows:
    """`found` is the concrete form of `run`."""
    label = "" if hidden else None
    shown = functools.partial(Figure, label=label, smooth=not hidden, given=np.cumsum(~np.asarray(found.kept)) == 0)
    columns = {
        "start": shown(np.arange(setup.count) * setup.step, "time", smooth=False),
        "demand": shown(run.demand, "rate"),
        "rate": shown(run.rate, "rate"),
        "wells": shown(np.asarray(found.wells).astype(int)),
        "capacity": shown(setup.plant and run.capacity, "rate"),
        "pressure": shown(run.pressure, "pressure", label="" if hidden else "end pressure"),
        "profit": shown(run.cash, "money"),
    }
    return Rows(columns, counter="stage")


def _figures(clause: Clause, results: Results, concrete: Results) -> Figures:
    run, plan = results[0], concrete[1]
    setup, myopic = plan.policy.setup, plan.stepwise
    policy = clause.get("policy") and results is concrete and {"policy": _policy(plan, 6, varied=False)}
    return {
        "stages": _stages(run, plan.best, setup),
        **(policy or {}),
        "profit": Figure(run.profit, "money"),
        "stepwise_profit": Figure(
            myopic.profit if myopic.ok else None, "money", "deciding stage by stage", smooth=False
        ),
        "stepwise_fails": Figure(
            None if myopic.ok else int(myopic.kept.argmin()) + 1, label="deciding stage by stage fails in stage"
        ),
        "cumulative": Figure(run.rate.sum() * setup.step, "volume"),
        "stepwise": _stages(myopic, myopic, setup, hidden=True),
    }


@statement("study stages", KEYS)
def stages(scope: Scope, clause: Clause) -> Study:
    """How fast to produce a tank, when to drill it and what plant to build."""
    development, show = _development(scope, clause), scope.display.show
    culprit = functools.partial(_culprit, scope, clause)
    with scope.blaming(culprit):
        checked(development.value, show)
    search = graph.attended(
        graph.call("wpjax.plan_stages", development), show=show, progress=lambda *news: scope.progress(*news)
    )
    plan = graph.held(graph.named(clause.get("name") or "plan", search))
    best = graph.attribute(plan, "best")
    printed = {name: graph.attribute(best, name) for name in ("profit", "rate", "wells", "capacity", "pressure")}

    def files(results: Results) -> dict[str, str]:
        return {"policy.csv": rows_text(_policy(results[1], 16, varied=True), scope.display)}

    return Study(
        clause,
        None,
        graph.tuple_of(best, plan),
        graph.tuple_of(graph.call("wpjax.follow_stages", development, plan), plan),
        functools.partial(_figures, clause),
        printed | {"stepwise profit": graph.attribute(graph.attribute(plan, "stepwise"), "profit")},
        culprit,
        cautions=lambda results: list(results[1].cautions),
        files=files,
    )
