"""The examples that come with the command."""

import re
from pathlib import Path

from wpjax.errors import nearest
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
    made = []
    try:
        for file, data in files.items():
            if not ((to / file).is_file() and (to / file).read_bytes() == data):
                with (to / file).open("xb") as stream:
                    made.append(to / file)
                    stream.write(data)
    except OSError as error:
        for path in made:
            path.unlink()
        raise SpecError(
            None, f"cannot write {file}: {error.strerror}", "Move it away, or change to another folder."
        ) from None
    return list(files)
