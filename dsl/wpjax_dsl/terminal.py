"""Progress on a terminal. A run that is piped elsewhere does not wait for `rich` to load."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from wpjax_dsl.source import printable


@contextlib.contextmanager
def progress_bar(title: str) -> Iterator[Callable[[str, float], None]]:
    """A bar on standard error, if that is a terminal. It pulses until the study reports a fraction."""
    if not sys.stderr.isatty():
        yield lambda *_: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(printable(title), total=None)
        yield lambda doing, done: bar.update(
            task, description=f"{printable(title)}: {doing}", total=1, completed=0.99 * done
        )
