"""`wpjax sweep`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from wpjax_dsl import cluster
from wpjax_dsl.commands.common import Chosen, Figures, Json, Page, Settings, SpecPath, Units, answer, compiled

Vary = Annotated[
    list[str],
    typer.Option(
        metavar='"PATH=VALUES"',
        help='A list, as in "demand.rate=(4, 5, 6) MMscfd"; range(first, last, step); linspace or geomspace(first, '
        "last, count); uniform or loguniform(least, most); normal(mean, sd); lognormal(P90, P10); or "
        "triangular(least, mode, most). Repeatable.",
    ),
]
Of = Annotated[
    list[str] | None,
    typer.Option(metavar="RESULT,RESULT", help="The figures to follow. By default, all outside the study's tables."),
]
Samples = Annotated[
    int | None, typer.Option(metavar="N", min=1, max=10**6, help="How many draws of the distributions.")
]
Folder = Annotated[
    Path | None, typer.Option(metavar="FOLDER", help="Write the table here. A stopped sweep resumes from it.")
]


def sweep(
    spec: SpecPath,
    vary: Vary,
    samples: Samples = None,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="The seed of the draws.")] = 0,
    of: Of = None,
    study: Chosen = None,
    settings: Settings = None,
    system: Units = None,
    as_json: Json = False,
    out: Folder = None,
    page: Page = None,
    figures: Figures = True,
    coordinator: cluster.Coordinator = None,
    processes: cluster.Processes = None,
    process_id: cluster.ProcessId = None,
) -> None:
    """Evaluate a study for many values of the spec's numbers."""
    from wpjax_dsl.parser import parse_setting

    options = [parse_setting(text, "--vary") for text in vary]
    scope = compiled(spec, settings, system, started=lambda: cluster.join(coordinator, processes, process_id))
    from wpjax_dsl import model
    from wpjax_dsl.sweep import results, whole

    wanted = [path.strip() for listed in of or () for path in listed.split(",")]
    changes = [parse_setting(text) for text in settings or ()]
    request = whole.Request(options, samples, seed, wanted, changes, out, page, figures)
    cluster.require_alike(repr([scope.spec.source.text, study, request.words()]))
    report, found = whole.run(scope, model.pick_study(scope, study), request)
    if found:
        title = f"sweep of {len(found.failed):,} samples" + f", of which {found.resumed:,} were resumed" * bool(
            found.resumed
        )
        text = results.json_text(report, found) if as_json else None
        answer(report, as_json, more={title: results.tables(found)}, text=text)
        if len(found.failed) > results.MOST_SHOWN and not (out or as_json):
            print("For each sample's own figures, add --out FOLDER or --json.", file=sys.stderr)
