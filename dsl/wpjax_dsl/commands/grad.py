"""`wpjax grad`."""

from typing import Annotated

import typer

from wpjax_dsl.commands.common import (
    Chosen,
    Figures,
    Json,
    Out,
    Page,
    Settings,
    SpecPath,
    Units,
    answer,
    compiled,
    publisher,
)


def grad(
    spec: SpecPath,
    of: Annotated[
        str | None,
        typer.Option(metavar="RESULT", help="A figure, such as wells.W1.rate. By default, the study's headline."),
    ] = None,
    wrt: Annotated[
        list[str] | None,
        typer.Option(metavar="PATH,PATH", help="Numbers of the spec, such as rock.kh,well.W1.skin. By default, all."),
    ] = None,
    study: Chosen = None,
    settings: Settings = None,
    system: Units = None,
    as_json: Json = False,
    out: Out = None,
    page: Page = None,
    figures: Figures = True,
) -> None:
    """Differentiate a result with respect to numbers of the spec."""
    scope = compiled(spec, settings, system)
    from wpjax_dsl import gradients, model, running, terminal

    publish = publisher(out, page, figures)
    chosen = model.pick_study(scope, study)
    model.require_smooth(chosen)
    paths = [path.strip() for listed in wrt or () for path in listed.split(",")]
    for path in paths:
        model.paths_under(chosen.clause.scope, path, slightly=True)
    report = running.describe(scope)
    outcome = running.run(report, chosen, terminal.progress_bar)
    of = of or gradients.headline(outcome)
    with terminal.progress_bar("gradient"):
        found = gradients.differentiate(report, outcome, of, paths)
    publish(report, gradients=found, of=of)
    answer(report, as_json, found, of)
