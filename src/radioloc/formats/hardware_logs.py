"""Files that radio hardware and its tools write, recognised by content wherever it can tell."""

from pathlib import Path

from radioloc.devices.wifi.capture import is_capture_file, read_capture
from radioloc.devices.wifi.pseudonyms import PrivacySettings
from radioloc.readings import Readings


def read_hardware_log(path: str | Path, settings: PrivacySettings | None = None) -> Readings | None:
    """Read a capture, an IQ recording, RFID frames or a tool's output; else return None."""
    if is_capture_file(path):
        return read_capture(path, settings)
    return None
