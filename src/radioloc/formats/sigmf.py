"""SigMF recordings: a pair of .sigmf-meta and .sigmf-data files, or a .sigmf archive of them."""

import dataclasses
import math
import re
import tarfile
import tempfile
from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timezone
from pathlib import Path
from typing import Any, BinaryIO, cast

from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.core.structured import read_json
from radioloc.core.text import MIB
from radioloc.formats.iq import chunks, measure, recording_meter
from radioloc.protocols.iq.samples import SampleFormat
from radioloc.protocols.iq.settings import SdrSettings

MOST_META_BYTES = 64 * MIB
_META, _DATA = ".sigmf-meta", ".sigmf-data"


def read_sigmf(meta_path: Path, settings: SdrSettings, troubles: Counter[str]) -> Readings:
    """Measure the recording that a metadata file describes."""
    recording = _Recording(read_json(meta_path, MOST_META_BYTES), meta_path)
    data_path = meta_path.with_name(recording.dataset or meta_path.stem + _DATA)
    if not data_path.is_file():
        raise InputError(f"its samples, {data_path.name}, are not beside it", meta_path)
    with data_path.open("rb") as stream:
        return Readings.concatenate(recording.batches(stream, settings, troubles))


def read_sigmf_archive(path: Path, settings: SdrSettings, troubles: Counter[str]) -> Readings:
    """Measure each recording in an archive, without unpacking its samples."""
    batches: list[Readings] = []
    try:
        with tarfile.open(path, "r:") as archive, tempfile.TemporaryDirectory() as folder:
            members = {each.name: each for each in archive if each.isfile() and not each.issparse()}
            for name in (name for name in members if name.endswith(_META)):
                data = members.get(name.removesuffix(_META) + _DATA)
                if data is None or members[name].size > MOST_META_BYTES:
                    raise InputError("has no samples beside it, or is over 64 MiB", path, name)
                meta = Path(folder, "metadata")
                meta.write_bytes(cast(BinaryIO, archive.extractfile(members[name])).read())
                try:
                    recording = _Recording(read_json(meta, MOST_META_BYTES), path)
                except InputError as error:
                    raise InputError(str(error).replace(str(meta), f"{path}: {name}")) from error
                stream = cast(BinaryIO, archive.extractfile(data))
                batches += recording.batches(stream, settings, troubles)
    except tarfile.TarError as error:
        raise InputError(f"is no whole SigMF archive: {error}", path) from error
    return Readings.concatenate(batches)


class _Recording:
    """The checked metadata of one recording."""

    def __init__(self, meta: Any, path: Path) -> None:
        self._path = path
        self._global: Any = meta.get("global") if isinstance(meta, dict) else None
        if not isinstance(self._global, dict):
            raise InputError("is no SigMF metadata: it has no 'global' object", path)
        self._captures = meta.get("captures") or [{}]
        if not isinstance(self._captures, list) or {*map(type, self._captures)} != {dict}:
            raise InputError("must be a list of objects", path, "captures")
        if not re.match(r"v?[01]\b", str(self._global.get("core:version", "1"))):
            raise InputError("is newer than SigMF 1, which radioloc reads", path, "core:version")
        if self._global.get("core:num_channels", 1) != 1:
            raise InputError("only recordings of one channel are read", path, "core:num_channels")
        datatype = self._global.get("core:datatype")
        sample_format = SampleFormat.named(str(datatype))
        if sample_format is None:
            cause = f"must be a complex type such as cf32_le or ci16_le, not {datatype!r}"
            raise InputError(cause, path, "core:datatype")
        self._format = sample_format
        self.dataset = Path(str(self._global.get("core:dataset", ""))).name

    def batches(
        self, stream: BinaryIO, settings: SdrSettings, troubles: Counter[str]
    ) -> Iterator[Readings]:
        """Measure capture after capture, each at its own tuning, time and place."""
        stated_hz = self._number(self._global, "core:sample_rate", low=1)
        starts = [int(self._number(each, "core:sample_start") or 0) for each in self._captures]
        if starts != sorted(starts):
            raise InputError("must be in order of core:sample_start", self._path, "captures")
        # Indices count from the start of a recording that may be split over several files.
        offset = int(self._number(self._global, "core:offset") or 0)
        if starts[0] >= offset:  # else its writer counted from the start of this file after all
            starts = [start - offset for start in starts]
        size = self._format.sample_bytes
        data_end = stream.seek(0, 2) - (self._number(self._global, "core:trailing_bytes") or 0)
        headers, next_s, refusals = 0, 0.0, []
        for capture, start, end in zip(
            self._captures, starts, [*starts[1:], math.inf], strict=True
        ):
            headers += int(self._number(capture, "core:header_bytes") or 0)
            first_byte = int(min(start * size + headers, max(data_end, 0)))
            length = max(0, min((end - start) * size, data_end - first_byte))
            centre_hz = self._number(capture, "core:frequency", low=-1e15)
            start_s = self._time_s(capture, next_s)
            next_s = start_s + length / size / (settings.sample_rate_hz or stated_hz or 1)
            here = _within(settings, centre_hz, stated_hz) if len(starts) > 1 else settings
            if here is None:
                refusals.append(centre_hz)
                continue
            meter = recording_meter(self._path, self._format, stated_hz, centre_hz, here, troubles)
            meter.origin_s = start_s
            stream.seek(first_byte)
            place = self._place(capture)
            yield from (batch.replace(**place) for batch in measure(meter, chunks(stream, length)))
        if len(refusals) == len(starts):
            raise InputError("no capture is tuned near frequency_hz", self._path)

    def _number(self, where: dict[str, Any], key: str, low: float = 0) -> float | None:
        value = where.get(key)
        if value is not None and not (type(value) in (int, float) and low <= value <= 1e15):
            raise InputError(
                f"must be a number of at least {low:g}, not {value!r}", self._path, key
            )
        return value

    def _time_s(self, capture: dict[str, Any], otherwise_s: float) -> float:
        if "core:datetime" not in capture:
            return otherwise_s
        text = str(capture["core:datetime"])
        fraction = re.search(r"\.\d+", text)  # Python 3.10 takes only three or six digits
        try:
            moment = datetime.fromisoformat(re.sub(r"\.\d+", "", text).replace("Z", "+00:00"))
        except ValueError as error:
            raise InputError(
                f"{text!r} is no ISO 8601 time", self._path, "core:datetime"
            ) from error
        whole_s = moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()
        return whole_s + (float(fraction[0]) if fraction else 0.0)

    def _place(self, capture: dict[str, Any]) -> dict[str, float]:
        point = capture.get("core:geolocation") or self._global.get("core:geolocation")
        if point is None:
            return {}
        try:
            place = dict(zip(("lon", "lat", "alt"), map(float, point["coordinates"]), strict=False))
            if abs(place["lat"]) <= 90 and abs(place["lon"]) <= 180:
                return place
        except (TypeError, ValueError, KeyError, OverflowError):
            pass
        raise InputError("must be a GeoJSON point", self._path, "core:geolocation")


def _within(
    settings: SdrSettings, centre_hz: float | None, stated_rate_hz: float | None
) -> SdrSettings | None:
    """Keep the channels that one capture of a hopping recording covers; None if it covers none."""
    rate_hz = settings.sample_rate_hz or stated_rate_hz
    if not settings.frequency_hz or centre_hz is None or rate_hz is None:
        return settings
    reach_hz = (rate_hz - settings.bandwidth_hz) / 2
    near_hz = tuple(hz for hz in settings.frequency_hz if abs(hz - centre_hz) <= reach_hz)
    if near_hz == settings.frequency_hz:
        return settings
    labels = tuple(map(settings.emitter, near_hz))
    return dataclasses.replace(settings, frequency_hz=near_hz, label=labels) if near_hz else None
