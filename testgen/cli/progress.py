"""The one display of a search that is under way. A log of a run is spared it."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial


@contextmanager
def progress(title: str, total: int | None) -> Iterator[Callable[[], None]]:
    """Shows the time so far, and how many of a `total` are done. Yields what counts one."""
    if not sys.stderr.isatty():
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = BarColumn(), *([MofNCompleteColumn()] if total else []), TimeElapsedColumn()
    console = Console(stderr=True, soft_wrap=True)
    with Progress(title, *columns, console=console, transient=True, redirect_stdout=False) as bar:
        yield partial(bar.advance, bar.add_task("", total=total))
