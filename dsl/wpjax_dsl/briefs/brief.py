"""A study's part of a report, and what all kinds draw from a spec."""

import importlib
import importlib.util
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from matplotlib.figure import Figure as Picture

from wpjax import units
from wpjax.measures import UNITS
from wpjax.report import map_figure
from wpjax.report.orders import columns_of
from wpjax_dsl import graph
from wpjax_dsl.export_maps import position_unit
from wpjax_dsl.graph import Node
from wpjax_dsl.running import Outcome, Report
from wpjax_dsl.scope import Scope
from wpjax_dsl.statements.rock_cells import active_cells


@dataclass(frozen=True)
class Brief:
    """Plain text throughout.

    Attributes:
        decision: what to do or what was found, in a few sentences. The first is the headline.
        sureness: sentences on how far to trust that.
        assumptions: those of the method.
        draw: makes the figures, by name.
        leads: whether it comes first in the decision, as a study does that says what to drill.
    """

    decision: Sequence[str] = ()
    sureness: Sequence[str] = ()
    assumptions: Sequence[str] = ()
    draw: Callable[[], Mapping[str, Picture]] = dict
    leads: bool = False


def brief_of(report: Report, done: Outcome) -> Brief:
    """That of a study. A kind that has no module here has only its tables."""
    name = f"{__package__}.{done.study.clause.name}"
    found: Brief = importlib.import_module(name).brief(report, done) if importlib.util.find_spec(name) else Brief()
    return found


def place_of(report: Report, done: Outcome) -> str:
    """Words to put after a study's name, if another has the same."""
    twins = sum(each.study.name == done.study.name for each in report.outcomes) > 1
    return f", line {done.study.clause.statement.span.line}" * twins


def field_in(done: Outcome) -> Any:
    """The field that a study ran on, or None."""
    return done.study.field.value if done.study.field else None


def grid_of(scope: Scope) -> Any:
    """The spec's `wpjax.Grid`, if it has one."""
    return (clause := scope.find("grid")) and clause.built().value


def units_of(scope: Scope) -> dict[str, str]:
    """The results' units; but a deck's map keeps its own, and no map is in the inches of a well's radius."""
    length = position_unit(scope, grid_of(scope))
    if units.parse(length).size < units.ft:
        length = "ft" if length in ("in", "inch") else "m"
    return {measure: scope.display.unit(measure) for measure in UNITS} | {"length": length}


def labelling(scope: Scope) -> dict[str, Any]:
    """The `names` and `units` that figures of wells take."""
    return {"names": [well.name for well in scope.all("well")], "units": units_of(scope)}


def faults_of(scope: Scope) -> list[Any]:
    """The spec's `wpjax.Fault`s."""
    return [clause.built().value for clause in scope.all("fault")]


def active_grid(done: Outcome) -> Any:
    """A study's grid, with only the cells that hold rock active."""
    scope, span = done.study.clause.scope, done.study.clause.statement.span
    return replace(grid_of(scope), active=active_cells(scope, span).value)


def grid_map(done: Outcome, values: Any, title: str, unit: str, colours: Any) -> Picture:
    """A map of a study's columns, with the wells in place and any that it drills."""
    wells, words = getattr(field_in(done), "wells", None), labelling(done.study.clause.scope)
    words["names"] = words["names"] if wells else None
    new = columns_of(done.result[0]) if done.study.sites else ()
    return map_figure(active_grid(done), values, title, unit, colours=colours, wells=wells, new=new, **words)


def call_in(root: Node, function: str) -> Node | None:
    """The last call of a library function on the way to a result. Its arguments say what the result was made from."""
    return next((node for node in reversed(graph.upstream([root])) if node.word == function), None)
