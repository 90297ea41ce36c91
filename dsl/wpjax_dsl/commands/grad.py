"""`wpjax grad`."""

from typing import Annotated

import typer

from wpjax_dsl.commands.common import Json, Out, Settings, SpecPath, Units, answer, compiled
from wpjax_dsl.commands.run import Figures, Page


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
    study: Annotated[
        str | None, typer.Option(metavar="NAME", help="The study's label or kind. By default, the last.")
    ] = None,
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

    if out or page:
        from wpjax_dsl import export, publishing

        publishing.check_page(page, out)
        if out:
            export.check_folder(out)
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
    if out or page:
        with terminal.progress_bar("writing"):
            publishing.publish(report, folder=out, page=page, figures=figures, gradients=found, of=of)
    answer(report, as_json, found, of)
