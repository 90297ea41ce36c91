"""The parts of a report, drawn and tabled: one for each study, and for a gradient or a sweep."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from wpjax.report.samples import Columns
from wpjax_dsl import tabulating
from wpjax_dsl.briefs import grad, sweep
from wpjax_dsl.briefs.brief import Brief, brief_of, place_of
from wpjax_dsl.gradients import Gradient
from wpjax_dsl.images import Image, render
from wpjax_dsl.running import Outcome, Report


@dataclass(frozen=True)
class Part:
    """`name` starts the names of its files, and `title` heads it on a page."""

    name: str
    title: str
    brief: Brief
    images: Sequence[Image] = ()
    singles: Sequence[tuple[str, str]] = ()
    tables: dict[str, tabulating.Table] = field(default_factory=dict)


def _drawn(report: Report, brief: Brief, png: bool) -> list[Image]:
    images, lacks = render(brief.draw, ("png", "svg") if png else ("svg",))
    report.warn(lacks)
    return images


def model_part(report: Report) -> Part:
    """The figures of the spec itself."""
    return Part("model", "the model", Brief(), singles=tabulating.singles(report.model, report.scope.display))


def study_part(report: Report, done: Outcome, *, png: bool) -> Part:
    """With the tables that the terminal shows. Images are SVG, and if asked for PNG too."""
    brief, display = brief_of(report, done), report.scope.display
    shown = tabulating.singles(done.figures, display), tabulating.tables(done.figures, display)
    title = tabulating.title(done) + place_of(report, done)
    return Part(done.study.name, title, brief, _drawn(report, brief, png), *shown)


def gradient_part(report: Report, gradients: Sequence[Gradient], of: str, *, png: bool) -> Part:
    """Of a figure of the report's last study."""
    brief, tables = grad.brief(report.outcomes[-1], gradients, of), {"gradients": tabulating.gradient_table(gradients)}
    return Part("grad", f"gradient of {of}", brief, _drawn(report, brief, png), tables=tables)


def sweep_part(report: Report, inputs: Columns, results: Columns, failed: Any, *, png: bool) -> Part:
    """Of some samples, each in the unit that it is shown in."""
    brief, tables = sweep.brief(inputs, results, failed), sweep.tables(inputs, results, failed)
    return Part("sweep", "sweep", brief, _drawn(report, brief, png), tables=tables)
