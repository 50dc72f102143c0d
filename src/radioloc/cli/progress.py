"""Progress of long work, on standard error."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")
_LOG_PERIOD_S = 10.0


def with_progress(items: Iterable[Item], total: int, task: str) -> Iterator[Item]:
    """Yield the items, showing a bar on a terminal and an occasional line anywhere else."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            yield from bar.track(items, total=total, description=task)
        return
    next_line_s = time.monotonic() + _LOG_PERIOD_S
    for done, item in enumerate(items, start=1):
        yield item
        if time.monotonic() >= next_line_s:
            print(f"radioloc: {task}: {done} of {total}", file=sys.stderr)
            next_line_s = time.monotonic() + _LOG_PERIOD_S
