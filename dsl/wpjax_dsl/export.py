"""What `--out` writes."""

import os
import re
from collections import Counter
from pathlib import Path

from wpjax.errors import InputError
from wpjax.io.writing import write_files
from wpjax_dsl.export_decks import deck_files
from wpjax_dsl.export_maps import map_files
from wpjax_dsl.export_tables import summary_text, table_files
from wpjax_dsl.json_output import to_json
from wpjax_dsl.running import Outcome, Report
from wpjax_dsl.source import SpecError

_RESULTS = "results.json"


def check_folder(folder: Path) -> None:
    """Refuse, before any study has run, a folder that the results plainly cannot go to."""
    taken = [folder / _RESULTS, *(path for path in (folder, *folder.parents) if not path.is_dir())]
    if blocking := next((path for path in taken if path.exists()), None):
        raise SpecError(None, f"--out would overwrite {blocking}", "Move it away, or choose another folder.")
    nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.is_dir())
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise SpecError(None, f"--out has no permission to write in {nearest}", "Choose another folder.")


def _study_files(report: Report, done: Outcome) -> dict[str, str | bytes]:
    own = done.study.files(done.result) if done.study.files else {}
    tables = table_files(done.figures, report.scope.display)
    tables = {name.replace(".csv", "-table.csv") if name in own else name: text for name, text in tables.items()}
    return {**tables, **map_files(report.scope, done), **deck_files(report, done), **own}


def write_report(report: Report, folder: Path) -> None:
    """Write each study's files with its name before theirs, and last the JSON, with any warnings on those files."""
    files: dict[str, str | bytes] = {"model.csv": summary_text(report.model, report.scope.display)}
    seen: Counter[str] = Counter()
    for done in report.outcomes:
        stem = re.sub(r"\W", "_", done.study.name)[:50]
        seen[stem.lower()] += 1
        stem += f".{seen[stem.lower()]}" if seen[stem.lower()] > 1 else ""
        files |= {f"{stem}-{name}": data for name, data in _study_files(report, done).items()}
    try:
        write_files(folder, files | {_RESULTS: to_json(report) + "\n"})
    except InputError as error:
        raise SpecError(None, error.cause, error.remedy) from None
