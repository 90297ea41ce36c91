"""Files that appear whole or not at all, and replace nothing. Every writer ends here."""

import os
import tempfile
import threading
from collections.abc import Mapping
from pathlib import Path

from wpjax.errors import InputError

WRITING = threading.RLock()
"""Held while any file is unfinished. Whoever would end the process at once takes it first."""


def _publish(whole: Path, path: Path) -> None:
    """Give a finished file its name in one step, unless that is taken. A rename alone would replace."""
    try:
        os.link(whole, path)
    except OSError:  # the name is taken, or this disk has no links
        os.close(os.open(path, os.O_CREAT | os.O_EXCL))
        whole.replace(path)


def write_files(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Write files by name, text as UTF-8. If any would replace something different, or fails, none is written."""
    wanted = {folder / name: data.encode() if isinstance(data, str) else data for name, data in files.items()}
    with WRITING:
        _write(folder, wanted)


def _write(folder: Path, wanted: dict[Path, bytes]) -> None:
    made: list[Path] = []
    path = folder
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".wpjax-") as scratch:
            for path, data in list(wanted.items()):
                if path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data:
                    del wanted[path]
                else:
                    (Path(scratch) / path.name).write_bytes(data)
            for path in wanted:
                _publish(Path(scratch) / path.name, path)
                made.append(path)
    except BaseException as error:
        for written in made:
            written.unlink()
        if isinstance(error, OSError):
            raise InputError(
                f"cannot write {path}: {error.strerror}", "Move it away, or choose another folder."
            ) from None
        raise
