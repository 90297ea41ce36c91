"""What `--out` writes."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from wpjax.errors import InputError
from wpjax.io.export.sheets import csv_text
from wpjax.io.writing import write_files
from wpjax_dsl.export_decks import deck_files
from wpjax_dsl.export_maps import map_files
from wpjax_dsl.export_tables import summary_text, table_files
from wpjax_dsl.json_output import to_json
from wpjax_dsl.running import Outcome, Report
from wpjax_dsl.source import SpecError

if TYPE_CHECKING:
    from wpjax_dsl.gradients import Gradient

_RESULTS = "results.json"


def check_file(file: Path, flag: str) -> None:
    """Refuse, before any study has run, a file that would replace another or plainly cannot be made."""
    try:
        taken = [file, *(path for path in file.parents if not path.is_dir())]
        if blocking := next((path for path in taken if path.is_symlink() or path.exists()), None):
            raise SpecError(None, f"{flag} would overwrite {blocking}", "Move it away, or choose another name.")
        nearest = next(path for path in file.absolute().parents if path.is_dir())
    except OSError as error:
        raise SpecError(None, f"{flag} cannot write {file}: {error.strerror}", "Choose another name.") from None
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise SpecError(None, f"{flag} has no permission to write in {nearest}", "Choose another folder.")


def check_folder(folder: Path) -> None:
    """`check_file` for the results of `--out`."""
    check_file(folder / _RESULTS, "--out")


def file_stems(names: Iterable[str]) -> list[str]:
    """Users' names as parts of file names, which differ even on a disk that ignores case."""
    stems, seen = [], Counter[str]()
    for name in names:
        stem = re.sub(r"\W", "_", name).encode()[:100].decode(errors="ignore")[:50]
        seen[stem.lower()] += 1
        stems.append(stem + (f".{seen[stem.lower()]}" if seen[stem.lower()] > 1 else ""))
    return stems


def write(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """`write_files`, with the command's kind of error."""
    try:
        write_files(folder, files)
    except InputError as error:
        raise SpecError(None, error.cause, error.remedy) from None


def _study_files(report: Report, done: Outcome) -> dict[str, str | bytes]:
    own = done.study.files(done.result) if done.study.files else {}
    tables = table_files(done.figures, report.scope.display)
    tables = {name.replace(".csv", "-table.csv") if name in own else name: text for name, text in tables.items()}
    return {**tables, **map_files(done.study.clause.scope, done), **deck_files(report, done), **own}


def _gradient_files(done: Outcome, gradients: "Sequence[Gradient]") -> dict[str, str]:
    rows = ((each.path, each.derivative, each.unit, each.elasticity) for each in gradients)
    mapped = [each for each in gradients if each.map is not None]
    stems = file_stems(each.path for each in mapped)
    given = {stem: (each.map, each.unit) for stem, each in zip(stems, mapped, strict=True)}
    maps = map_files(done.study.clause.scope, done, given) if given else {}
    table = csv_text([("path", "derivative", "unit", "elasticity"), *rows])
    return {"gradients.csv": table, **{f"grad-{name}": text for name, text in maps.items()}}


def write_report(
    report: Report, folder: Path, images: Mapping[str, bytes], gradients: "Sequence[Gradient] | None" = None
) -> None:
    """Write each study's files with its name before theirs, and last the JSON, with any warnings on those files."""
    files: dict[str, str | bytes] = {"model.csv": summary_text(report.model, report.scope.display), **images}
    for stem, done in zip(file_stems(done.study.name for done in report.outcomes), report.outcomes, strict=True):
        files |= {f"{stem}-{name}": data for name, data in _study_files(report, done).items()}
    files |= {} if gradients is None else _gradient_files(report.outcomes[-1], gradients)
    write(folder, files | {_RESULTS: to_json(report, gradients) + "\n"})
