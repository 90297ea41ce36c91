"""The library's results as tables in a notebook. They are in SI and count from 0, as the attributes do."""

import operator
from typing import Any

import jax
import numpy as np

from wpjax.measures import UNITS, aligned, digits
from wpjax.report.markup import columns_table, element, pairs_table
from wpjax.report.scales import pretty

_MOST_ROWS = 60
# For each result: the attributes that stand alone, and then those of each table.
_LAYOUTS = {
    "SemiSteady": ("in_place mean_pressure undrained stabilisation_time shape_factor ok", "rate productivity"),
    "Lease": ("in_place depletion production outflow",),
    "Level": ("in_place time mean_pressure undrained stabilisation_time compartments",),
    "Plan": (
        "semi_steady_end semi_steady_cost saving optimal",
        "cell semi_steady_time after.in_place after.mean_pressure",
    ),
    "RobustPlan": ("ensemble_gain knowledge_gain", "cell gap"),
    "Replay": ("plateau_end present_cost ok", "needed time", "npv"),
    "Forecast": ("plateau_end npv balance_error ok", "time demand rate cumulative recovery mean_pressure"),
    "Worth": ("productivity npv recovery",),
    "Layout": ("", "at"),
    "Spacing": (
        "best_count limit_count best.npv best.recovery",
        "count density worth.productivity worth.recovery worth.npv",
    ),
    "Stages": ("profit ok", "demand rate wells capacity pressure cash"),
    "StagePlan": (
        "best.profit stepwise.profit",
        "best.demand best.rate best.wells best.capacity best.pressure best.cash",
    ),
    "Decision": ("rate wells capacity ok",),
    "Cover": (
        "count volume bound gap optimal best_count wells.p90 wells.p50 wells.p10",
        "wells.cell wells.radius wells.share wells.alone",
        "curve.count curve.volume curve.bound curve.profit",
    ),
    "Schedule": ("npv bound optimal ok", "site start well_npv"),
    "Match": ("misfit misfit_before iterations converged ok", "group at_limit"),
    "Simulation": ("npv balance_error", "well_npv"),
}
_NAMES_OF = {
    "volume": "in_place undrained cumulative volume share alone p90 p50 p10 Cover.bound"
    " ensemble_gain knowledge_gain RobustPlan.gap",
    "pressure": "pressure mean_pressure",
    "rate": "rate demand capacity production outflow",
    "time": "time needed start stabilisation_time semi_steady_time semi_steady_end plateau_end",
    "length": "at radius",
    "density of wells": "density",
}
_SI = {name: pretty(UNITS[measure][2]) for measure, names in _NAMES_OF.items() for name in names.split()}


def _text(value: Any) -> str:
    if np.ndim(value):
        return f"({', '.join(map(_text, value))})"
    return digits(float(value)) if np.asarray(value).dtype.kind == "f" else str(value)


def _column(values: Any) -> list[str]:
    """Its first and last entries, if it has many."""
    rows = values if len(values) <= _MOST_ROWS else np.delete(values, slice(_MOST_ROWS // 2, -_MOST_ROWS // 2), axis=0)
    finite = rows.dtype.kind == "f" and rows.ndim == 1 and np.isfinite(rows).all()
    entries = aligned(rows.tolist()) if finite else [_text(row) for row in rows]
    return entries if rows is values else [*entries[: _MOST_ROWS // 2], "…", *entries[_MOST_ROWS // 2 :]]


def _table(columns: dict[str, Any], caption: str = "") -> str:
    rows = np.arange(len(next(iter(columns.values()))))
    return columns_table(["", *columns], [_column(values) for values in (rows, *columns.values())], caption)


def table(result: object) -> str | None:
    """The HTML of a result, or of a batch of them; None for any other object, which then shows as plain text."""
    kind = type(result).__name__
    if kind not in _LAYOUTS or any(np.asarray(leaf).dtype.kind not in "biuf" for leaf in _leaves(result)):
        return None

    def read(paths: str) -> dict[str, Any]:
        found = {}
        for path in paths.split():
            name = path.rpartition(".")[2]
            if (value := operator.attrgetter(path)(result)) is not None:
                found[f"{path}\n{_SI.get(name) or _SI.get(f'{kind}.{name}', '')}"] = np.asarray(value)
        return found

    alone, *groups = map(read, _LAYOUTS[kind])
    if batch := {name: value for name, value in alone.items() if value.ndim}:
        return _table(batch, f"{kind}, for each of a batch")
    pairs = [(name.partition("\n")[0], f"{_text(value)} {name.partition(chr(10))[2]}") for name, value in alone.items()]
    tables = [_table({name: np.atleast_1d(values) for name, values in group.items()}) for group in groups if group]
    return "\n".join([element("b", kind), pairs_table(pairs), *tables]) if pairs or tables else None


def _leaves(result: object) -> list[Any]:
    """A traced leaf has no value to show, and stands as None."""
    return [None if isinstance(leaf, jax.core.Tracer) else leaf for leaf in jax.tree.leaves(result)]
