"""A node's health, as /diagnostics carries it."""

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from radioloc.jobs.live.health import Status


def diagnostic_status(name: str, status: Status) -> DiagnosticStatus:
    """Translate the status of the node of this name."""
    level = DiagnosticStatus.WARN if status.troubles else DiagnosticStatus.OK
    return DiagnosticStatus(
        level=DiagnosticStatus.ERROR if status.is_error else level,
        name=name,
        message=printable("; ".join(status.troubles) or "ok"),
        hardware_id="radioloc",
        values=[
            KeyValue(key=printable(key), value=printable(str(value)))
            for key, value in status.figures.items()
        ],
    )


def printable(text: str) -> str:
    """Make outside text fit for a ROS string, which holds UTF-8 and ends at a null."""
    return text.replace("\0", " ").encode(errors="replace").decode()
