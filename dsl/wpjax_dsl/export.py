"""What `--out` writes."""

import re
from collections import Counter
from pathlib import Path

from wpjax.errors import InputError
from wpjax.io.writing import write_files
from wpjax_dsl.json_output import to_json
from wpjax_dsl.running import Report
from wpjax_dsl.source import SpecError

_RESULTS = "results.json"


def check_folder(folder: Path) -> None:
    """Refuse, before any study has run, a folder that the results plainly cannot go to."""
    taken = [folder / _RESULTS, *(path for path in (folder, *folder.parents) if not path.is_dir())]
    if blocking := next((path for path in taken if path.exists()), None):
        raise SpecError(None, f"--out would overwrite {blocking}", "Move it away, or choose another folder.")


def write_report(report: Report, folder: Path) -> None:
    """Write the JSON, and each study's files with its name before theirs."""
    files: dict[str, str | bytes] = {_RESULTS: to_json(report) + "\n"}
    seen: Counter[str] = Counter()
    for done in report.outcomes:
        stem = re.sub(r"\W", "_", done.study.name)[:80]
        seen[stem.lower()] += 1
        stem += f".{seen[stem.lower()]}" if seen[stem.lower()] > 1 else ""
        own = done.study.files(done.result) if done.study.files else {}
        files |= {f"{stem}-{name}": data for name, data in own.items()}
    try:
        write_files(folder, files)
    except InputError as error:
        raise SpecError(None, error.cause, error.remedy) from None
