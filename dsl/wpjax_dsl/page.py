"""A report as one page of HTML, with no script and nothing to fetch. Users' text enters only through `markup`."""

import base64
import html
from collections.abc import Iterator, Sequence
from importlib import resources

import wpjax
from wpjax.report.markup import columns_table, element, pairs_table
from wpjax_dsl import tabulating
from wpjax_dsl.parts import Part, model_part
from wpjax_dsl.running import Report
from wpjax_dsl.scope import Scope
from wpjax_dsl.source import printable

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_UNBROKEN_ROWS = 25


def _text(tag: str, text: str, attributes: str = "") -> str:
    return element(tag, printable(text), attributes)


def _section(name: str, body: Sequence[str]) -> str:
    return "\n".join([f'<section id="{name.lower()}">', _text("h2", name), *body, "</section>"]) if body else ""


def _items(texts: Sequence[str]) -> list[str]:
    return ["<ul>", *(_text("li", text) for text in dict.fromkeys(texts)), "</ul>"] if texts else []


def _decision(parts: Sequence[Part], studies: int, warnings: int) -> Iterator[str]:
    said: set[str] = set()
    speaking = [part for part in parts if part.brief.decision]
    for part in speaking:
        headline, *rest = part.brief.decision
        sureness = [sentence for sentence in part.brief.sureness if sentence not in said or part.brief.leads]
        said.update(sureness)
        yield from [_text("h3", part.title)] * (len(speaking) > 1)
        if part.brief.leads or part is speaking[0]:
            yield _text("p", headline, ' class="headline"')
        else:
            rest = [headline, *rest]
        yield from [_text("p", " ".join(rest))] * bool(rest)
        yield from [f"<p><b>How sure.</b> {_text('span', ' '.join(sureness))}</p>"] * bool(sureness)
    if studies > 1 and sum(part.brief.leads for part in parts) > 1:
        yield _text("p", "Each of these plans stands alone: none counts another's new wells.")
    if warnings:
        which = "the warning" if warnings == 1 else f"the {warnings} warnings"
        yield f'<p><b>Read <a href="#warnings">{which}</a> before deciding.</b></p>'


def _figures(parts: Sequence[Part]) -> Iterator[str]:
    shown, number = [part for part in parts if part.images], 0
    for part in shown:
        yield from [_text("h3", part.title)] * (len(shown) > 1)
        for image in part.images:
            number, data, (width, height) = number + 1, base64.b64encode(image.files["svg"]).decode(), image.size
            yield (
                f'<figure><img alt="{html.escape(printable(image.caption))}" width="{width}" height="{height}" '
                f'src="data:image/svg+xml;base64,{data}">'
                f"{_text('figcaption', f'Figure {number}. {image.caption}')}</figure>"
            )


def _tables(parts: Sequence[Part]) -> Iterator[str]:
    for part in (part for part in parts if part.singles or part.tables):
        yield _text("h3", part.title)
        yield from [f'<div class="table short">{pairs_table(part.singles)}</div>'] * bool(part.singles)
        for key, (headings, columns) in part.tables.items():
            kind = "table short" if len(columns[0]) <= _UNBROKEN_ROWS else "table"
            yield f'<div class="{kind}">{columns_table(headings, columns, key.replace("_", " "))}</div>'


def _spec(scope: Scope) -> Iterator[str]:
    """Its text, and what the command line changed in it."""
    source = scope.spec.source
    given = [*scope.lets.values(), *(argument for clause in scope.clauses for argument in clause.arguments.values())]
    yield element("pre", "\n".join(map(printable, source.text.expandtabs(4).strip().split("\n"))))
    if settings := [argument.span.source.text for argument in given if argument.span.source != source]:
        yield _text("p", "These settings on the command line override it:")
        yield element("pre", "\n".join(map(printable, settings)))


def page_text(report: Report, parts: Sequence[Part]) -> str:
    """The decision first; then figures, tables, warnings, assumptions, the spec and the version."""
    scope, name = report.scope, report.scope.spec.path.name
    parts = sorted(parts, key=lambda part: not part.brief.leads)
    warnings = [text for text in report.warnings if not text.startswith("--out:")]  # those are about other files
    assumptions = [*(text for part in parts for text in part.brief.assumptions), *tabulating.conventions(report)]
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        _text("title", f"{name}: wpjax report"),
        f"<style>\n{resources.files('wpjax_dsl').joinpath('page.css').read_text('utf-8')}</style>\n</head>\n<body>",
        _text("h1", name),
        _section("Decision", [*_decision(parts, len(report.outcomes), len(warnings))]),
        _section("Figures", [*_figures(parts)]),
        _section("Tables", [*_tables([*parts, model_part(report)])]),
        _section("Warnings", _items(warnings) or ["<p>None.</p>"]),
        _section("Assumptions", _items(assumptions)),
        _section("Spec", [*_spec(scope)]),
        _text("footer", f"Made by wpjax {wpjax.__version__}."),
        "</body>\n</html>\n",
    ]
    return "\n".join(lines)
