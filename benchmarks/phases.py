"""Run the command with these arguments, and add to standard error a line of JSON: the seconds of each phase.

Each moment counts once, for the first of `PHASES` that any thread is in.
"""

import importlib
import json
import sys
import time

PHASES = ("import", "trace", "compile", "parse", "run")
EVENTS = {"jaxpr_trace": "trace", "jaxpr_to_mlir_module": "trace", "backend_compile": "compile"}
spans = []


def watch(owner, name, phase, then=lambda: None):
    function = getattr(owner, name)

    def watched(*args, **kwargs):
        began = time.time()
        try:
            result = function(*args, **kwargs)
        finally:
            spans.append((phase, began, time.time()))
        then()
        return result

    setattr(owner, name, watched)


def watch_jax():
    import jax

    from wpjax_dsl import executables, model

    def note(event, began, ended, **_):
        if phase := EVENTS.get(event.rpartition("/")[2].removesuffix("_duration")):
            spans.append((phase, began, ended))

    jax.monitoring.register_event_time_span_listener(note)
    watch(executables.Executables, "_load", "compile")
    watch(executables.Executables, "_compile", "compile")
    watch(model, "compile_spec", "parse")


def totals():
    inside, seconds, before = dict.fromkeys(PHASES, 0), dict.fromkeys(PHASES, 0.0), 0.0
    edges = [edge for phase, began, ended in spans for edge in ((began, phase, 1), (ended, phase, -1))]
    for moment, phase, change in sorted(edges):
        if first := next((name for name in PHASES if inside[name] > 0), None):
            seconds[first] += moment - before
        inside[phase] += change
        before = moment
    return seconds


def main():
    began = time.time()
    watch(importlib._bootstrap, "_find_and_load", "import")
    from wpjax_dsl import cli, parser, runtime

    watch(parser, "load_tables", "parse")
    watch(parser, "parse_file", "parse")
    watch(runtime, "start", "import", watch_jax)
    try:
        cli.main()
    finally:
        spans.append(("run", began, time.time()))
        print(json.dumps(totals()), file=sys.stderr)


if __name__ == "__main__":
    main()
