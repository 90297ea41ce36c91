"""A finished sweep, as tables, JSON and CSV."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wpjax import units
from wpjax.io.export.sheets import csv_text
from wpjax.measures import aligned, digits
from wpjax.plan.spread import percentiles
from wpjax_dsl.figures import Figure
from wpjax_dsl.json_output import to_json
from wpjax_dsl.measures import Display
from wpjax_dsl.running import Report
from wpjax_dsl.source import printable
from wpjax_dsl.sweep.inputs import Varied
from wpjax_dsl.sweep.spreads import Floats
from wpjax_dsl.tabulating import Table

MOST_SHOWN = 50
Columns = dict[str, tuple[Floats, str]]
"""By name, the values as they are shown, and their unit."""


@dataclass(frozen=True)
class Swept:
    """The samples and their figures. A sample that `failed` has NaN for all; a time that is not reached is infinite."""

    inputs: Columns
    results: Columns
    failed: NDArray[np.bool_]
    resumed: int


def swept(
    inputs: Sequence[Varied], figures: Mapping[str, Figure], rows: Floats, display: Display, resumed: int
) -> Swept:
    """In the units to be shown."""

    def column(values: Any, unit: str) -> tuple[Floats, str]:
        return np.asarray(units.from_si(values, unit)), unit

    failed = np.asarray(np.isnan(rows).any(axis=1))
    return Swept(
        {varied.path: column(varied.values, varied.unit) for varied in inputs},
        {
            path: column(np.where(failed, np.nan, values), display.unit(figure.measure or "number"))
            for (path, figure), values in zip(figures.items(), rows.T, strict=True)
        },
        failed,
        resumed,
    )


def failures(sweep: Swept) -> str:
    """Which samples have no answer."""
    numbers = np.flatnonzero(sweep.failed)
    listed = ", ".join(str(number + 1) for number in numbers[:10]) + ", ..." * (len(numbers) > 10)
    first = ", ".join(f"{path}={digits(v[numbers[0]])} {unit}".strip() for path, (v, unit) in sweep.inputs.items())
    return f"{len(numbers):,} of the {len(sweep.failed):,} samples have no answer ({listed}). The first has {first}"


def _statistics(values: Floats) -> dict[str, float]:
    values = values[~np.isnan(values)]
    p90, p50, p10 = percentiles(values)
    return {"mean": values.mean(), "least": values.min(), "p90": p90, "p50": p50, "p10": p10, "most": values.max()}


def tables(sweep: Swept) -> list[Table]:
    """The samples, if they are few, and each figure's statistics."""
    rows = [
        [printable(path), unit, *aligned(list(_statistics(values).values()))]
        for path, (values, unit) in sweep.results.items()
    ]
    headings = ["figure", "unit", "mean", "least", "P90 (low)", "P50", "P10 (high)", "most"]
    summary = headings, [list(column) for column in zip(*rows, strict=True)]
    if len(sweep.failed) > MOST_SHOWN:
        return [summary]
    shown = [*sweep.inputs.items(), *sweep.results.items()]
    headings = ["sample\n", *(f"{printable(name)}\n{unit}" for name, (_, unit) in shown)]
    columns = [aligned([None if math.isnan(value) else value for value in values]) for _, (values, _) in shown]
    return [(headings, [[str(number + 1) for number in range(len(sweep.failed))], *columns]), summary]


def table_text(sweep: Swept) -> str:
    """A row for each sample."""
    shown = [*sweep.inputs.items(), *sweep.results.items()]
    headings = ["sample", *(f"{name} [{unit}]" if unit else name for name, (_, unit) in shown), "ok"]
    columns = [range(1, len(sweep.failed) + 1), *(v.tolist() for _, (v, _) in shown), (~sweep.failed).tolist()]
    return csv_text([headings, *zip(*columns, strict=True)])


def json_text(report: Report, sweep: Swept) -> str:
    """The report for the spec's own numbers, with the sweep under `sweep`."""

    def measured(values: Any, unit: str) -> Any:
        plain = np.where(np.isfinite(values), np.asarray(values, object), np.array(None)).tolist()
        return {"value": plain, "unit": unit} if unit and plain is not None else plain

    results = [
        {"figure": path, "values": measured(values, unit)}
        | {key: measured(float(value), unit) for key, value in _statistics(values).items()}
        for path, (values, unit) in sweep.results.items()
    ]
    found = {
        "samples": len(sweep.failed),
        "failed": (np.flatnonzero(sweep.failed) + 1).tolist(),
        "resumed": sweep.resumed,
        "inputs": [{"path": path, "values": measured(*column)} for path, column in sweep.inputs.items()],
        "results": results,
    }
    return json.dumps(json.loads(to_json(report)) | {"sweep": found}, allow_nan=False)
