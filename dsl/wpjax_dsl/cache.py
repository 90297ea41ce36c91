"""The folder of compiled code. Whatever goes wrong with it, the worst that follows is a compilation."""

import contextlib
import os
import re
import tempfile
import zlib
from pathlib import Path

from wpjax.io.writing import WRITING
from wpjax_dsl.source import SpecError

MEGABYTES = 1000
# The folder may be one that the user keeps other files in, so only names like these are ever removed.
_ENTRY = re.compile(r".+-[0-9a-f]{64}(-cache|\.\w+\.part)?")


def cache_folder() -> Path | None:
    """A folder for compiled code that only this user can write to, or None if there can be none."""
    chosen = os.environ.get("WPJAX_CACHE")
    with contextlib.suppress(OSError, RuntimeError):
        folder = Path(chosen) if chosen else Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "wpjax"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        found = folder.stat()
        # The cache holds machine code, so nobody else may be able to put any there.
        if os.name != "posix" or (found.st_uid == os.getuid() and not found.st_mode & 0o022):
            return folder
    return None


def size_limit() -> int:
    """The most bytes to keep."""
    given = os.environ.get("WPJAX_CACHE_MB", "").strip() or str(MEGABYTES)
    if not re.fullmatch(r"[0-9]{1,12}", given):
        raise SpecError(None, f"WPJAX_CACHE_MB is {given!r}", "Give a whole number of megabytes, or unset it.")
    return int(given) * 10**6


def users_cache() -> "Cache":
    """The cache that the environment asks for."""
    return Cache(cache_folder(), size_limit())


def _checksum(name: str, data: bytes) -> bytes:
    return zlib.crc32(data, zlib.crc32(name.encode())).to_bytes(4)


class Cache:
    """Bytes by name. An entry appears whole or not at all, so runs may share the folder without a lock."""

    def __init__(self, folder: Path | None, limit: int) -> None:
        self._folder, self._limit = folder, limit

    def has(self, name: str) -> bool:
        """Whether there is such an entry, sound or not."""
        return self._folder is not None and os.access(self._folder / name, os.R_OK)

    def get(self, name: str) -> bytes | None:
        """An entry, or None if it is missing or damaged."""
        if self._folder is None:
            return None
        try:
            whole = (self._folder / name).read_bytes()
        except OSError:
            return None
        if whole[:4] != _checksum(name, data := whole[4:]):
            return None
        with contextlib.suppress(OSError):
            os.utime(self._folder / name)
        return data

    def put(self, name: str, data: bytes) -> None:
        """Keep an entry if that can be done, and drop those unused for longest to stay within the limit."""
        if self._folder is None:
            return
        with WRITING, contextlib.suppress(OSError):
            handle, part = tempfile.mkstemp(".part", f"{name}.", self._folder)
            try:
                with os.fdopen(handle, "wb") as file:
                    file.write(_checksum(name, data) + data)
                Path(part).replace(self._folder / name)
            finally:
                Path(part).unlink(missing_ok=True)
        with contextlib.suppress(OSError):
            self._trim(self._folder)

    def _trim(self, folder: Path) -> None:
        entries = []
        for entry in list(os.scandir(folder)):
            with contextlib.suppress(OSError):  # another run may have just removed it
                if _ENTRY.fullmatch(entry.name) and entry.is_file():
                    entries.append((entry.stat().st_mtime_ns, entry.stat().st_size, entry.name))
        excess = sum(size for _, size, _ in entries) - self._limit
        for _, size, name in sorted(entries):
            if excess <= 0:
                break
            (folder / name).unlink(missing_ok=True)
            excess -= size
