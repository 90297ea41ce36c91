"""`wpjax sweep` in a report."""

import itertools
from typing import Any

import numpy as np

from wpjax.measures import digits
from wpjax.plan.spread import percentiles
from wpjax.report import sweep_figures
from wpjax.report.samples import Columns
from wpjax.report.scales import pretty
from wpjax_dsl.briefs.brief import Brief
from wpjax_dsl.briefs.wording import counted, listed, rounded
from wpjax_dsl.source import printable
from wpjax_dsl.tabulating import Table

_MOST_DRAWN, _MOST_TOLD = 8, 3


def _known(columns: Columns, failed: Any) -> dict[str, Any]:
    """The finite values of the samples that did not fail."""
    kept = {name: np.asarray(values, float)[~np.asarray(failed)] for name, (values, _) in columns.items()}
    return {name: values[np.isfinite(values)] for name, values in kept.items()}


def _table(columns: Columns, failed: Any) -> Table:
    rows = []
    for name, values in _known(columns, failed).items():
        summary = (
            map(digits, (values.min(), *percentiles(values), values.max(), values.mean())) if len(values) else "-" * 6
        )
        rows.append((printable(name), columns[name][1], f"{len(values):,}", *summary))
    headings = ["", "unit", "samples", "least", "P90", "P50", "P10", "most", "mean"]
    return headings, [list(column) for column in zip(*rows, strict=True)]


def tables(inputs: Columns, results: Columns, failed: Any) -> dict[str, Table]:
    """The spread of each result over the samples that did not fail, and of each input over all."""
    both = (("results", results, failed), ("inputs", inputs, np.zeros(len(failed), bool)))
    return {key: _table(columns, left_out) for key, columns, left_out in both if columns}


def brief(inputs: Columns, results: Columns, failed: Any) -> Brief:
    """How the results spread. Those that the inputs do not move are only in the table."""
    known = {name: values for name, values in _known(results, failed).items() if len(values)}
    moved = {name: values for name, values in known.items() if np.ptp(values)} or known
    decision, gaps = [], []
    for name, values in itertools.islice(moved.items(), _MOST_TOLD):
        low, middle, high = (f"{rounded(value)} {pretty(results[name][1])}".strip() for value in percentiles(values))
        decision.append(f"{name} has a median of {middle}, and runs from {low} at P90, the low case, to {high} at P10.")
        if missing := int(len(failed) - np.sum(failed) - len(values)):
            gaps.append(f"{name} has no value in {counted(missing, 'sample')}, which its figures leave out.")
    sureness = [f"This is over {counted(len(failed), 'sample')} of {listed(list(inputs))}, each counted alike.", *gaps]
    if np.any(failed):
        sureness.append(f"Failed and left out: {counted(int(np.sum(failed)), 'sample')}. That can bias the spread.")
    drawn = {name: results[name] for name in itertools.islice(moved, _MOST_DRAWN)}
    return Brief(
        decision or ["No sample gave a result."], sureness, draw=lambda: sweep_figures(inputs, drawn, failed=failed)
    )
