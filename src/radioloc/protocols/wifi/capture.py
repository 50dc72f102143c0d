"""Readings from captured 802.11 frames: one for each frame that has a level."""

import gzip
import logging
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from math import nan
from pathlib import Path

import numpy as np

from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.protocols.framing import MAX_GARBAGE_BYTES
from radioloc.protocols.wifi.containers import Packet, PacketSplitter, is_capture
from radioloc.protocols.wifi.fingerprint import fingerprint
from radioloc.protocols.wifi.pseudonyms import PrivacySettings, Pseudonyms
from radioloc.protocols.wifi.radio_headers import READERS

_log = logging.getLogger(__name__)
MAX_READINGS = 10_000_000  # of a file that is read whole
MAX_GZIP_RATIO = 200  # real captures shrink up to about 20 times
MONITOR_MODE_HELP = (
    "put the interface in monitor mode: sudo ip link set {0} down && "
    "sudo iw dev {0} set type monitor && sudo ip link set {0} up"
)
COLUMNS = ("time", "rss", "emitter", "frequency", "noise", "sequence", "fingerprint", "randomised")
NO_LEVEL = "frames with no level in dBm"
_CHUNK_BYTES = 2**20
_PROBE_REQUEST = 0x40
_MANAGEMENT, _CONTROL, _DATA = 0b0000, 0b0100, 0b1000  # each with protocol version 0
_CONTROL_WITH_SENDER = {2, 3, 4, 5, 8, 9, 10, 11, 14, 15}
_Row = tuple[float, float, float, float, str, float, str, float, tuple[float, ...]]
_NOWHERE = (nan, nan, nan)


class FrameDecoder:
    """Turns packets into readings, and counts by cause those that give none.

    An acknowledgement does not name its sender, so its `emitter` is empty. Only probe requests
    have a `fingerprint`.
    """

    def __init__(
        self, privacy: PrivacySettings, probes_only: bool = False, senders_only: bool = False
    ) -> None:
        self._name = Pseudonyms(privacy).name
        self._probes_only, self._senders_only = probes_only, senders_only
        self._frames_heard = 0
        self.dropped: Counter[str] = Counter()

    def decode(self, packets: Iterable[Packet]) -> Readings:
        """Return the packets' readings, in order."""
        rows = [row for row in map(self._row, packets) if row]
        if not rows:
            return Readings(rss=[])
        time, rss, noise, mhz, emitter, sequence, digest, randomised, places = zip(
            *rows, strict=True
        )
        readings = Readings(
            time=time,
            rss=rss,
            emitter=emitter,
            frequency=np.array(mhz) * 1e6,
            noise=noise,
            sequence=sequence,
            fingerprint=digest,
            randomised=randomised,
        )
        if not any(places):
            return readings
        lat, lon, alt = np.array([place or _NOWHERE for place in places]).T
        return readings.replace(lat=lat, lon=lon, alt=alt if np.isfinite(alt).any() else None)

    def advice(self) -> str:
        """Say what to check, if there have been no readings."""
        without = self.dropped[NO_LEVEL]
        heard = f"{self._frames_heard} frames heard so far, {without} of them with no level"
        if without and without == self._frames_heard:
            return f"{heard}; this adapter's driver reports none"
        return f"{heard}; only the channel that the adapter is on can be heard (see listen_mhz)"

    def _row(self, packet: Packet) -> _Row | None:
        self._frames_heard += 1
        time_s, link_type, data, length = packet
        header = READERS[link_type](data) if link_type in READERS else None
        if header is None:
            self.dropped["frames with no readable radio header"] += 1
            return None
        start, rss_dbm, noise_dbm, mhz, has_checksum, is_corrupt, place = header
        frame = data[start : length - 4 if has_checksum else length]
        if is_corrupt or len(frame) < 10:
            self.dropped["frames damaged on the air"] += 1
            return None
        is_probe = frame[0] == _PROBE_REQUEST and len(frame) >= 24
        if self._probes_only and not is_probe:
            return None
        if rss_dbm != rss_dbm:
            self.dropped[NO_LEVEL] += 1
            return None
        sender, sequence = _sender_and_sequence(frame)
        if not sender:
            unnamed = (time_s, rss_dbm, noise_dbm, mhz, "", nan, "", nan, place)
            return None if self._senders_only else unnamed
        digest = fingerprint(frame[28 if frame[1] & 0x80 else 24 :]) if is_probe else ""
        name, is_local = self._name(sender), sender[0] >> 1 & 1
        return time_s, rss_dbm, noise_dbm, mhz, name, sequence, digest, is_local, place


def _sender_and_sequence(frame: bytes) -> tuple[bytes, float]:
    kind = frame[0] & 0x0F
    if kind in (_MANAGEMENT, _DATA) and len(frame) >= 24:
        return frame[10:16], frame[22] >> 4 | frame[23] << 4
    if kind == _CONTROL and frame[0] >> 4 in _CONTROL_WITH_SENDER and len(frame) >= 16:
        return bytes([frame[10] & 0xFE]) + frame[11:16], nan  # that bit signals bandwidth here
    return b"", nan


def missing_radio_header(link_types: set[int]) -> str:
    """Say why packets of these link types hold no level, or nothing if some may."""
    if not link_types or link_types & READERS.keys():
        return ""
    return (
        f"link type {min(link_types)} has no radio header, so no levels; before capturing, "
        + MONITOR_MODE_HELP.format("wlan0")
    )


def is_capture_file(path: str | Path) -> bool:
    """Tell by content whether a file is pcap or pcapng, gzipped or not."""
    return is_capture(next(_chunks(Path(path), 12), b""))


def stream_capture(
    path: str | Path, privacy: PrivacySettings | None = None, probes_only: bool = False
) -> Iterator[Readings]:
    """Yield a capture's readings batch by batch, in bounded memory, then warn of any left out."""
    splitter, decoder = PacketSplitter(), FrameDecoder(privacy or PrivacySettings(), probes_only)
    if not is_capture_file(path):
        raise InputError("not a pcap or pcapng capture", path)
    count = 0
    for chunk in _chunks(Path(path), _CHUNK_BYTES):
        batch = decoder.decode(splitter.feed(chunk))
        count += len(batch)
        if len(batch):
            yield batch
        if splitter.skipped_since_frame > MAX_GARBAGE_BYTES:
            _log.warning("%s: gave up after a mebibyte with no frame in it", path)
            break
    if cause := missing_radio_header(splitter.link_types):
        raise InputError(cause, path)
    if not count and decoder.dropped[NO_LEVEL]:
        raise InputError("no frame has a level in dBm; the adapter's driver records none", path)
    if splitter.skipped_bytes:
        _log.warning("%s: skipped %d damaged bytes", path, splitter.skipped_bytes)
    if splitter.pending_bytes:
        _log.warning("%s: cut short in the middle of a frame; the whole frames were read", path)
    for cause, frames in (+decoder.dropped).items():
        _log.warning("%s: left out %d %s", path, frames, cause)


def read_capture(
    path: str | Path, privacy: PrivacySettings | None = None, probes_only: bool = False
) -> Readings:
    """Read a whole pcap or pcapng file."""
    batches, count = [], 0
    for batch in stream_capture(path, privacy, probes_only):
        batches.append(batch)
        if (count := count + len(batch)) > MAX_READINGS:
            cause = f"holds over {MAX_READINGS:,} frames; split it with editcap, or pipe it in"
            raise InputError(cause, path)
    return Readings.concatenate(batches)


def _chunks(path: Path, size: int) -> Iterator[bytes]:
    with path.open("rb") as stream:
        if stream.peek(2)[:2] != b"\x1f\x8b":
            yield from iter(lambda: stream.read(size), b"")
            return
        unzipped = gzip.GzipFile(fileobj=stream)
        try:
            while chunk := unzipped.read1(size):
                if unzipped.tell() > MAX_GZIP_RATIO * stream.tell() + _CHUNK_BYTES:
                    cause = f"unpacks to over {MAX_GZIP_RATIO} times its size; unpack it first"
                    raise InputError(cause, path)
                yield chunk
        except (EOFError, zlib.error, gzip.BadGzipFile):
            _log.warning("%s: the compressed data is cut short or damaged", path)
