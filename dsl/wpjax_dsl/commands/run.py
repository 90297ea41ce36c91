"""`wpjax run` and `wpjax check`."""

from wpjax_dsl.commands.common import Json, Out, Settings, SpecPath, Units, answer, compiled


def run(
    spec: SpecPath, settings: Settings = None, system: Units = None, as_json: Json = False, out: Out = None
) -> None:
    """Run a spec's studies, in order."""
    scope = compiled(spec, settings, system)
    from wpjax_dsl import export, model, running, terminal

    report = running.describe(scope)
    if out:
        export.check_folder(out)
    for study in model.studies(scope):
        running.run(report, study, terminal.progress_bar)
    if out:
        export.write_report(report, out)
    answer(report, as_json)


def check(spec: SpecPath, settings: Settings = None, system: Units = None, as_json: Json = False) -> None:
    """Read and validate a spec and its files, and solve nothing."""
    scope = compiled(spec, settings, system)
    from wpjax_dsl import running

    answer(running.describe(scope), as_json)
