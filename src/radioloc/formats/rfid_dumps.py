"""Saved output of RFID readers: LLRP messages or bare report bodies, and M100 or R200 frames.

Each may be binary or written out in hexadecimal.
"""

import re
from collections import Counter
from pathlib import Path

from radioloc.devices.device import GARBAGE_BYTES
from radioloc.devices.rfid.llrp_reports import ReportDecoder
from radioloc.devices.rfid.llrp_wire import Kind, MessageSplitter, is_report
from radioloc.devices.rfid.m100 import FrameSplitter, tag_reads
from radioloc.devices.rfid.reads import TagRead, as_readings
from radioloc.formats.text import MIB, read_bytes, read_text
from radioloc.readings import Readings

MOST_BYTES = 64 * MIB
_TAG_REPORT_START = b"\x00\xf0"
_HEX_BYTES = re.compile(r"(?:0x)?((?:[0-9a-f]{2})+)", re.IGNORECASE)


def read_rfid_dump(
    path: Path, head: bytes, opening: str, troubles: Counter[str]
) -> Readings | None:
    """Read the file if its first bytes, or its opening text, are those of such a dump."""
    if _is_dump(head):
        return as_readings(_reads(read_bytes(path, MOST_BYTES), troubles))
    if _is_dump(_from_hex(opening)):
        return as_readings(_reads(_from_hex(read_text(path, MOST_BYTES)), troubles))
    return None


def _from_hex(text: str) -> bytes:
    """Take the lines that hold hexadecimal bytes alone, and so pass over titles and comments."""
    pieces = []
    for line in text.splitlines():
        words = [
            _HEX_BYTES.fullmatch(word)
            for word in re.findall(r'[^\s,:;"-]+', line.partition("#")[0])
        ]
        if all(words):
            pieces += [word[1] for word in words if word]
    return bytes.fromhex("".join(pieces))


def _is_dump(head: bytes) -> bool:
    """Tell whether most of these bytes lie in frames. A dump may begin or end within one."""
    if _is_bare_report(head):
        return True
    for splitter in (MessageSplitter(), FrameSplitter()):
        if splitter.feed(head) and splitter.skipped_bytes <= 0.7 * len(head):
            return True
    return False


def _is_bare_report(data: bytes) -> bool:
    return data.startswith(_TAG_REPORT_START) and is_report(
        data[: int.from_bytes(data[2:4], "big")] or b"\0"
    )


def _reads(data: bytes, troubles: Counter[str]) -> list[TagRead]:
    decoder = ReportDecoder(troubles)
    if _is_bare_report(data) and is_report(data):
        return decoder.decode(data)
    serial, llrp = FrameSplitter(), MessageSplitter()
    if len(FrameSplitter().feed(data[:4096])) > len(MessageSplitter().feed(data[:4096])):
        reads = tag_reads(serial.feed(data) + serial.flush(), troubles)
    else:
        reports = [m for m in llrp.feed(data) + llrp.flush() if m.kind == Kind.RO_ACCESS_REPORT]
        reads = [read for report in reports for read in decoder.decode(report.body)]
    troubles[GARBAGE_BYTES] += serial.skipped_bytes + llrp.skipped_bytes
    return reads
