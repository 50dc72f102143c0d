"""Files that radio hardware and its tools write, recognised by content wherever it can tell."""

from collections import Counter
from pathlib import Path

from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.core.settings import Settings, SettingsT
from radioloc.core.text import read_opening, read_text
from radioloc.formats import iq, rtl_power, sigmf
from radioloc.formats.rfid_dumps import read_rfid_dump
from radioloc.protocols.iq.settings import IQ_FORMATS, SdrSettings
from radioloc.protocols.serial_lines import LineParser, SerialSettings
from radioloc.protocols.troubles import log_troubles
from radioloc.protocols.wifi import iw
from radioloc.protocols.wifi.capture import is_capture_file, read_capture
from radioloc.protocols.wifi.pseudonyms import PrivacySettings, Pseudonyms
from radioloc.protocols.wifi.settings import WifiSettings

_HEAD_BYTES = 4096
# Raw samples have no header, so for all but a dongle's own the suffix is the only sign.
_IQ_SUFFIXES = {f".{name}": name for name in IQ_FORMATS} | {".cfile": "cf32", ".fc32": "cf32"}


def read_hardware_log(path: str | Path, settings: PrivacySettings | None = None) -> Readings | None:
    """Read a capture, an IQ recording, RFID frames or a tool's output; else return None.

    Settings that also derive from SdrSettings, WifiSettings or SerialSettings are used as those.
    """
    settings = settings or PrivacySettings()
    if is_capture_file(path):
        return read_capture(path, settings, _as_group(settings, WifiSettings).probes_only)
    with Path(path).open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
    troubles: Counter[str] = Counter()
    readings = _read_samples(Path(path), head, _as_group(settings, SdrSettings), troubles)
    if readings is None:
        readings = _read_tool_output(Path(path), head, settings, troubles)
    log_troubles(path, troubles)
    return readings


def _as_group(settings: Settings, group: type[SettingsT]) -> SettingsT:
    return settings if isinstance(settings, group) else group()


def _read_samples(
    path: Path, head: bytes, sdr: SdrSettings, troubles: Counter[str]
) -> Readings | None:
    suffix, meta_path = path.suffix.lower(), path.with_suffix(".sigmf-meta")
    if suffix == ".sigmf-meta" or (head.lstrip()[:1] == b"{" and b'"core:datatype"' in head):
        return sigmf.read_sigmf(path, sdr, troubles)
    if suffix == ".sigmf" or (head[257:262] == b"ustar" and b".sigmf-" in head):
        return sigmf.read_sigmf_archive(path, sdr, troubles)
    if suffix == ".sigmf-data" and meta_path.is_file():
        return sigmf.read_sigmf(meta_path, sdr, troubles)
    if (
        name := sdr.iq_format
        or _IQ_SUFFIXES.get(suffix)
        or ("cu8" if iq.looks_like_cu8(head) else "")
    ):
        return iq.read_raw_iq(path, name, sdr, troubles)
    if suffix in (".iq", ".raw", ".sigmf-data"):
        cause = "raw samples do not say their format or rate"
        raise InputError(f"{cause}; give 'radioloc read' --iq-format and --sample-rate-hz", path)
    return None


def _read_tool_output(
    path: Path, head: bytes, settings: PrivacySettings, troubles: Counter[str]
) -> Readings | None:
    encoding = getattr(settings, "encoding", "")
    if pattern := _as_group(settings, SerialSettings).pattern:
        lines = read_text(path, encoding=encoding).splitlines()
        return LineParser(pattern, settings, troubles).parse(lines)
    opening = read_opening(path).replace("\r", "\n")
    if iw.is_iw_output(opening):
        found = iw.entries(read_text(path, encoding=encoding), troubles)
        interfaces = [each.interface for each in found]
        readings = iw.as_readings(found, Pseudonyms(settings))
        return readings.replace(receiver=interfaces if any(interfaces) else None)
    if rtl_power.is_rtl_power(opening):
        sdr = _as_group(settings, SdrSettings)
        return rtl_power.read_rtl_power(path, sdr, troubles, encoding)
    return read_rfid_dump(path, head, opening, troubles)
