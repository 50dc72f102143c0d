"""Find radio transmitters from received signal strength.

The names below are the public Python interface, which docs/guides/python.md describes. Each is
imported on first use, so that the command line starts at once.
"""

import importlib
from typing import TYPE_CHECKING, Any

from radioloc.core import old_paths

if TYPE_CHECKING:
    from radioloc.core.errors import InputError
    from radioloc.core.readings import Readings
    from radioloc.estimation.estimate import Estimate
    from radioloc.estimation.source import SourceLocator, SourceSettings
    from radioloc.formats.csv_output import write_readings
    from radioloc.formats.logs import LogSettings, read_log

__version__ = "0.1.0"
__all__ = [
    "Estimate",
    "InputError",
    "LogSettings",
    "Readings",
    "SourceLocator",
    "SourceSettings",
    "read_log",
    "write_readings",
]

_HOMES = {
    "Estimate": "estimation.estimate",
    "InputError": "core.errors",
    "LogSettings": "formats.logs",
    "Readings": "core.readings",
    "SourceLocator": "estimation.source",
    "SourceSettings": "estimation.source",
    "read_log": "formats.logs",
    "write_readings": "formats.csv_output",
}

old_paths.install()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'radioloc' has no attribute {name!r}")
    return getattr(importlib.import_module(f"radioloc.{_HOMES[name]}"), name)
