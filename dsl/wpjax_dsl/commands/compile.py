"""`wpjax compile`."""

from wpjax_dsl.commands.common import Settings, SpecPath, compiled


def compile_to_python(spec: SpecPath, settings: Settings = None) -> None:
    """Print a Python script that does what the spec does."""
    scope = compiled(spec, settings, None)
    from wpjax_dsl import model, script

    print(script.write_script(spec.name, [(study.name, study.printed) for study in model.studies(scope)]), end="")
