"""One module per node; each is installed as the executable `<module>_node`."""

import sys
from types import TracebackType

_show_traceback = sys.excepthook


def _quiet_interrupt(
    kind: type[BaseException], error: BaseException, traceback: TracebackType | None
) -> None:
    """Ctrl-C may come during a node's imports, seconds before its `main` can catch it."""
    if not issubclass(kind, KeyboardInterrupt):
        _show_traceback(kind, error, traceback)


sys.excepthook = _quiet_interrupt
