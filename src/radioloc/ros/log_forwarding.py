"""Python's `logging`, forwarded to a node's logger."""

import logging
import time
from typing import Any

from radioloc.ros.health import printable

_REPEAT_WARNING_S = 10.0


class _RosHandler(logging.Handler):
    def __init__(self, logger: Any) -> None:
        super().__init__()
        self._logger = logger
        self._warned: set[str] = set()
        self._forget_s = 0.0

    def emit(self, record: logging.LogRecord) -> None:
        text, now_s = printable(self.format(record)), time.monotonic()
        if now_s > self._forget_s:
            self._warned, self._forget_s = set(), now_s + _REPEAT_WARNING_S
        if text in self._warned:  # code that warns once for a file would do so at every batch
            return
        # rclpy allows one severity for each line of code that logs.
        if record.levelno >= logging.ERROR:
            self._logger.error(text)
        elif record.levelno >= logging.WARNING:
            self._warned.add(text)
            self._logger.warning(text)
        else:
            self._logger.info(text)


def forward_logging(ros_logger: Any) -> None:
    """Send all that radioloc logs to the ROS logger."""
    logger = logging.getLogger("radioloc")
    logger.setLevel(logging.INFO)
    logger.handlers = [_RosHandler(ros_logger)]
