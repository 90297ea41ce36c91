"""The examples that come with the command."""

import re
from pathlib import Path

from wpjax.errors import InputError, nearest
from wpjax.io.writing import write_files
from wpjax_dsl.source import SpecError

_HERE = Path(__file__).parent
FOLDER = _HERE / "examples" if (_HERE / "examples").is_dir() else _HERE.parents[1] / "examples"  # wheel or checkout


def examples() -> dict[str, str]:
    """Each example's name, and its first line."""
    return {path.stem: path.read_text("utf-8").partition("\n")[0].lstrip("# ") for path in sorted(FOLDER.glob("*.wp"))}


def copy_example(name: str, to: Path) -> list[str]:
    """Copy a spec and the files that it reads. If any would overwrite something different, none is copied."""
    name, known = name.removesuffix(".wp"), examples()
    if name not in known:
        raise SpecError(None, f"there is no example `{name}`", nearest(name, known) + f"There are {', '.join(known)}.")
    quoted = re.findall(r'"([\w.]+)"', (FOLDER / f"{name}.wp").read_text("utf-8"))
    files = {file: (FOLDER / file).read_bytes() for file in (f"{name}.wp", *quoted) if (FOLDER / file).is_file()}
    try:
        write_files(to, files)
    except InputError as error:
        raise SpecError(None, error.cause, error.remedy) from None
    return list(files)
