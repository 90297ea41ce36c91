"""What `--out` and `--report` do once a command has its answer. Matplotlib is loaded only if something is drawn."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wpjax_dsl import cluster, export
from wpjax_dsl.running import Report
from wpjax_dsl.source import SpecError

if TYPE_CHECKING:
    from wpjax_dsl.gradients import Gradient
    from wpjax_dsl.parts import Part


def _check_page(page: Path | None, folder: Path | None) -> None:
    if page is None:
        return
    if page.suffix.lower() not in (".html", ".htm"):
        remedy = "Give a name such as plan.html. For a PDF, print that page from a browser."
        raise SpecError(None, f"--report writes HTML, and {page} does not end in .html", remedy)
    if folder and Path(os.path.realpath(folder)).is_relative_to(os.path.realpath(page)):
        raise SpecError(None, f"--report and --out both need {page}", "Give them different names.")
    export.check_file(page, "--report")


def check_targets(folder: Path | None, page: Path | None) -> None:
    """Refuse, before any study has run, an `--out` or a `--report` that plainly cannot be written."""

    def check() -> int:
        _check_page(page, folder)
        if folder:
            export.check_folder(folder)
        return 0

    cluster.from_first(check)


def _image_files(parts: "Sequence[Part]") -> dict[str, bytes]:
    return {
        f"{stem}-{name}.{kind}": data
        for stem, part in zip(export.file_stems(part.name for part in parts), parts, strict=True)
        for name, image in zip(export.file_stems(image.name for image in part.images), part.images, strict=True)
        for kind, data in image.files.items()
    }


def _write_page(report: Report, parts: "Sequence[Part]", page: Path) -> None:
    from wpjax_dsl.page import page_text

    export.write(page.parent, {page.name: page_text(report, parts)})


def publish(
    report: Report,
    *,
    folder: Path | None,
    page: Path | None,
    figures: bool = True,
    gradients: "Sequence[Gradient] | None" = None,
    of: str = "",
) -> None:
    """Write the results to a folder, with their figures unless told not to, and to a page. Either may be None."""
    saved, parts = bool(folder and figures), list["Part"]()
    if saved or page:
        from wpjax_dsl.parts import gradient_part, study_part

        parts = [study_part(report, done, png=saved) for done in report.outcomes]
        parts += [] if gradients is None else [gradient_part(report, gradients, of, png=saved)]
    if not cluster.is_first():  # all processes draw, because a figure can need a batch that they share
        return
    if folder:
        export.write_report(report, folder, _image_files(parts) if saved else {}, gradients)
    if page:
        _write_page(report, parts if gradients is None else [parts[-1], *parts[:-1]], page)


def publish_sweep(
    report: Report,
    inputs: Mapping[str, tuple[Any, str]],
    results: Mapping[str, tuple[Any, str]],
    failed: Any,
    *,
    folder: Path | None,
    page: Path | None,
) -> None:
    """Write a sweep's figures to a folder, and its page. Either may be None.

    `inputs` and `results` have, by name, a value for each sample in the unit that is shown, and that unit's text.
    """
    if not (folder or page):
        return
    from wpjax_dsl.parts import sweep_part

    parts = [sweep_part(report, inputs, results, failed, png=bool(folder))]
    if folder:
        export.write(folder, _image_files(parts))
    if page:
        _write_page(report, parts, page)
