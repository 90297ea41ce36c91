"""A report as JSON."""

import json
from collections.abc import Sequence
from typing import Any

from wpjax_dsl.figures import as_json
from wpjax_dsl.gradients import Gradient
from wpjax_dsl.running import Report

FORMAT = 1


def _gradient(gradient: Gradient) -> dict[str, Any]:
    def measured(value: Any) -> Any:
        return {"value": value, "unit": gradient.unit} if gradient.unit else value

    return {
        "path": gradient.path,
        "derivative": measured(gradient.derivative),
        "elasticity": gradient.elasticity,
        "map": None if gradient.map is None else measured(gradient.map.tolist()),
    }


def to_json(report: Report, gradients: Sequence[Gradient] | None = None) -> str:
    """The whole answer of a command."""
    display = report.scope.display
    studies = [
        {
            "kind": done.study.clause.name,
            "name": done.study.name,
            "seconds": done.seconds,
            **as_json(done.figures, display),
        }
        for done in report.outcomes
    ]
    answer = {
        "format": FORMAT,
        "model": as_json(report.model, display),
        "studies": studies,
        "warnings": report.warnings,
    }
    if gradients is not None:
        answer["gradients"] = [_gradient(gradient) for gradient in gradients]
    return json.dumps(answer, allow_nan=False)
