"""The finished rows of a sweep, kept in its folder so that it can be stopped and resumed."""

import io
import shutil
import time
import zipfile
from pathlib import Path

import numpy as np

from wpjax_dsl import export
from wpjax_dsl.source import SpecError
from wpjax_dsl.sweep.spreads import Floats

FORMAT = 1
SECONDS = 1.0
"""Chunks that finish within this time of each other share a file."""


class Kept:
    """Files of consecutive rows in `FOLDER/unfinished`, each named after its first row.

    Each also holds the sweep's `identity` and its results for the spec's own numbers, `base`, and is used only by a
    sweep that has the same.
    """

    def __init__(self, folder: Path, identity: str, base: Floats) -> None:
        self._folder, self._identity, self._base = folder / "unfinished", identity, base
        self._saved, self._since = 0, time.monotonic()
        self._waiting: list[Floats] = []

    def _name(self) -> str:
        return f"rows-{self._saved:07d}.npz"

    def _read(self, path: Path) -> Floats | None:
        try:
            with np.load(path) as stored:
                version, identity, base, rows = (stored[key] for key in ("format", "identity", "base", "rows"))
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None
        if version != FORMAT or identity != self._identity or not np.allclose(base, self._base, rtol=1e-7, atol=1e-9):
            raise SpecError(
                None,
                f"{self._folder} holds part of another sweep: the spec, its files or the options differ",
                "Resume it with the same ones, delete it, or choose another folder.",
            )
        return np.asarray(rows)

    def resume(self) -> list[Floats]:
        """The rows so far, up to any file that is damaged. What follows that is evaluated again."""
        parts: list[Floats] = []
        for path in sorted(self._folder.glob("rows-*.npz")):
            if (rows := self._read(path)) is not None and path.name == self._name():
                parts.append(rows)
                self._saved += len(rows)
            else:
                path.unlink()
        return parts

    def add(self, rows: Floats) -> None:
        """Note a finished chunk."""
        self._waiting.append(rows)
        if time.monotonic() - self._since >= SECONDS:
            self.save()

    def save(self) -> None:
        """Write the rows that are not yet on the disk."""
        if not self._waiting:
            return
        rows, stream = np.concatenate(self._waiting), io.BytesIO()
        np.savez(stream, format=FORMAT, identity=self._identity, base=self._base, rows=rows)
        self._waiting = []
        export.write(self._folder, {self._name(): stream.getvalue()})
        self._saved, self._since = self._saved + len(rows), time.monotonic()

    def clear(self) -> None:
        """Remove the files, once the table is written."""
        for path in (*self._folder.glob("rows-*.npz"), *self._folder.glob(".wpjax-*")):
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        if self._folder.is_dir() and not any(self._folder.iterdir()):
            self._folder.rmdir()
