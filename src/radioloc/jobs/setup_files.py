"""Set-up files: the antennas of a place and their radio, as YAML. Commands and nodes share this."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from radioloc.core.errors import InputError, naming
from radioloc.core.settings import Settings, refuse_unknown, setting
from radioloc.core.structured import read_yaml
from radioloc.formats.receivers import read_receivers
from radioloc.formats.sector_patterns import read_sector_patterns
from radioloc.radio.beams import LinearArray, MeasuredPatterns, Sectors
from radioloc.radio.setups.base import Radio, Setup
from radioloc.radio.setups.layout import Antennas, Area
from radioloc.radio.setups.receivers import BeaconRadio, ReceiversSetup
from radioloc.radio.setups.rfid import RfidRadio, RfidSetup
from radioloc.radio.setups.scatter import ScatterRadio, ScatterSetup
from radioloc.radio.setups.sweep import SweepRadio, SweepSetup

VERSION = 1
MOST_ANTENNAS = 256
MOST_LINKS = 1024
RADIOS: dict[str, type[Radio]] = {
    "scatter": ScatterRadio,
    "rfid": RfidRadio,
    "sweep": SweepRadio,
    "receivers": BeaconRadio,
}
_FARTHEST_M = 1e8
_WORDS = ("kind", "pattern", "path_loss")
_KEYS = ("version", "kind", "area", "antennas", "carriers", "radio")


@dataclass(frozen=True, kw_only=True)
class Mount(Settings):
    """One entry of `antennas` or `carriers`."""

    name: str = setting(
        "", "its `receiver` in readings, or a carrier's `channel`; unset, its number"
    )
    x: float | None = setting(None, "position", unit="m", low=-_FARTHEST_M, high=_FARTHEST_M)
    y: float | None = setting(None, "position", unit="m", low=-_FARTHEST_M, high=_FARTHEST_M)
    z: float = setting(0.0, "height", unit="m", low=-1e4, high=1e4)
    yaw_deg: float | None = setting(
        None, "the way it faces, anticlockwise from x", unit="deg", low=-360, high=360
    )
    tilt_deg: float | None = setting(None, "downward tilt", unit="deg", low=-90, high=90)


@dataclass(frozen=True, kw_only=True)
class Extent(Settings):
    """The `area` section."""

    x: tuple[float, ...] = setting((), "from and to", unit="m", low=-_FARTHEST_M, high=_FARTHEST_M)
    y: tuple[float, ...] = setting((), "from and to", unit="m", low=-_FARTHEST_M, high=_FARTHEST_M)


def read_setup(path: str | Path, kinds: tuple[str, ...] = tuple(RADIOS)) -> Setup:
    """Read a set-up of one of these kinds. A fault is refused by the name of its key."""
    content = read_yaml(path)
    with naming(path):
        document = _mapping(content)
        kind = _checked_kind(document, kinds)
        with naming("radio"):
            radio = RADIOS[kind].from_mapping(_mapping(document.get("radio") or {}))
        setup = _assembled(document, radio, Path(path).parent)
        if len(setup.links) > MOST_LINKS:
            raise InputError(f"has {len(setup.links)} links; the limit is {MOST_LINKS}")
        return setup


def read_rfid_antennas(path: str | Path) -> RfidSetup:
    """Make an RFID set-up of a `--receivers` file, which may have `yaw_deg` and `tilt_deg`."""
    receivers = read_receivers(path)
    if len(receivers) > MOST_LINKS:
        raise InputError(f"has {len(receivers)} antennas; the limit is {MOST_LINKS}", path)
    unknown = np.full(len(receivers), np.nan)
    table, tilt_rad = receivers.table, unknown
    if table and table.has("tilt_deg"):
        tilt_rad = np.radians(table.numbers("tilt_deg", blank=np.nan))
    yaw_rad = receivers.columns.get("yaw", unknown)
    setup = RfidSetup.around(Antennas(receivers.names, receivers.positions_m, yaw_rad, tilt_rad))
    return dataclasses.replace(setup, frame=receivers.frame)


def setup_text(setup: Setup) -> str:
    """Write a set-up as `read_setup` reads it."""
    mounts = setup.antennas.as_entries()
    corners_m = np.column_stack([setup.area.low_m, setup.area.high_m]).tolist()
    document: dict[str, Any] = {"version": VERSION, "kind": setup.kind}
    document["area"] = dict(zip("xy", corners_m, strict=True))
    if isinstance(setup, ScatterSetup):
        document |= {"antennas": mounts[:1], "carriers": mounts[1:]}
    else:
        document["antennas"] = mounts
    values = dataclasses.asdict(setup.radio).items()
    document["radio"] = {key: value for key, value in values if value not in (None, (), "")}
    return yaml.safe_dump(document, sort_keys=False, default_flow_style=None, allow_unicode=True)


def _checked_kind(document: dict[str, Any], kinds: tuple[str, ...]) -> str:
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise InputError(f"is version {version}; this radioloc reads up to {VERSION}, so update it")
    refuse_unknown(document, _KEYS, "key")
    if version != VERSION:
        raise InputError(f"needs 'version: {VERSION}'")
    if "kind" not in document:
        raise InputError(f"needs 'kind': {' or '.join(kinds)}")
    refuse_unknown([document["kind"]], list(RADIOS), "kind")
    if document["kind"] not in kinds:
        raise InputError(f"is of kind {document['kind']}; this needs {' or '.join(kinds)}")
    if "carriers" in document and document["kind"] != "scatter":
        raise InputError("only a set-up of kind scatter has 'carriers'")
    return str(document["kind"])


def _assembled(document: dict[str, Any], radio: Radio, folder: Path) -> Setup:
    mounts = _mounts(document, "antennas", is_needed=not isinstance(radio, RfidRadio))
    if isinstance(radio, RfidRadio):
        setup = RfidSetup.around(_antennas(mounts), radio)
        if "area" in document:
            return dataclasses.replace(setup, area=_area(document), is_area_given=True)
        return setup
    area = _area(document)
    if isinstance(radio, ScatterRadio):
        if len(mounts) > 1:
            raise InputError("antennas: scatter radio has one reader; list emitters as 'carriers'")
        antennas = _antennas(mounts + _mounts(document, "carriers", is_needed=True))
        return ScatterSetup(radio=radio, antennas=antennas, area=area)
    if isinstance(radio, SweepRadio):
        if radio.patterns:
            radio = dataclasses.replace(radio, patterns=str((folder / radio.patterns).resolve()))
        return SweepSetup(radio=radio, antennas=_antennas(mounts), area=area, beams=_beams(radio))
    assert isinstance(radio, BeaconRadio)
    return ReceiversSetup(radio=radio, antennas=_antennas(mounts), area=area)


def _beams(radio: SweepRadio) -> Sectors:
    if not radio.patterns:
        return LinearArray(radio.elements, radio.sectors or radio.elements, radio.null_depth_db)
    with naming("radio: patterns"):
        return MeasuredPatterns(read_sector_patterns(Path(radio.patterns)))


def _area(document: dict[str, Any]) -> Area:
    with naming("area"):
        extent = Extent.from_mapping(_mapping(document.get("area") or {}))
        for axis, span_m in (("x", extent.x), ("y", extent.y)):
            if len(span_m) != 2 or span_m[1] - span_m[0] < 0.01:
                raise InputError(f"needs {axis}: [from, to], the lower first")
        return Area(*np.array([extent.x, extent.y]).T)


def _mounts(document: dict[str, Any], key: str, is_needed: bool) -> list[Mount]:
    entries = document.get(key) or []
    if not isinstance(entries, list) or not is_needed <= len(entries) <= MOST_ANTENNAS:
        raise InputError(f"{key} must list 1 to {MOST_ANTENNAS} entries, each with x and y")
    mounts: dict[str, Mount] = {}
    for number, entry in enumerate(entries, start=1):
        with naming(f"{key}, entry {number}"):
            entry = _mapping(entry)
            name = entry.get("name", number)
            mount = Mount.from_mapping(entry | {"name": str(name) if type(name) is int else name})
            if mount.x is None or mount.y is None:
                raise InputError("needs x and y")
            if mounts.setdefault(mount.name, mount) is not mount:
                raise InputError(f"the name {mount.name!r} is given twice")
    return list(mounts.values())


def _antennas(mounts: list[Mount]) -> Antennas:
    rows = [(mount.x, mount.y, mount.z, mount.yaw_deg, mount.tilt_deg) for mount in mounts]
    values = np.array(rows, dtype=float).reshape(-1, 5)
    names = tuple(mount.name for mount in mounts)
    return Antennas(names, values[:, :3], *np.radians(values[:, 3:]).T)


def _mapping(value: Any) -> dict[str, Any]:
    """Check a section, and put its keys and its fixed words in lower case."""
    if not isinstance(value, dict):
        raise InputError("must be made of 'key: value' pairs")
    section = {str(key).lower(): item for key, item in value.items()}
    if len(section) < len(value):
        raise InputError("has a key twice, in different letter case")
    return section | {key: str(section[key]).lower() for key in _WORDS if key in section}
