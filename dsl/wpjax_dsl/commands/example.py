"""`wpjax example`."""

from pathlib import Path
from typing import Annotated

import typer


def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Leave it out to list them.")] = None,
) -> None:
    """Copy an example to the current folder."""
    from wpjax_dsl import shipped

    if name is None:
        print("\n".join(f"{title:<16}{about}" for title, about in shipped.examples().items()))
    else:
        files = shipped.copy_example(name, Path())
        print(f"Copied {' and '.join(files)}. Run it with: wpjax run {files[0]}")
