"""Saved output of RFID readers: LLRP messages or bare report bodies, and M100 or R200 frames.

Each may be binary or written out in hexadecimal.
"""

import contextlib
import re
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from radioloc.core.readings import Readings
from radioloc.core.text import MIB, read_bytes, read_text
from radioloc.protocols.framing import MAX_GARBAGE_BYTES, Frame, Splitter
from radioloc.protocols.rfid.llrp_reports import ReportDecoder
from radioloc.protocols.rfid.llrp_wire import (
    Kind,
    MalformedError,
    MessageSplitter,
    is_report,
    parameters,
)
from radioloc.protocols.rfid.m100 import FrameSplitter, tag_reads
from radioloc.protocols.rfid.reads import TagRead, as_readings
from radioloc.protocols.troubles import GARBAGE_BYTES

MOST_BYTES = 64 * MIB
_TAG_REPORT_START = b"\x00\xf0"
NOT_HEXADECIMAL = "lines that are not hexadecimal bytes"
_PUNCTUATION = re.compile(r'0[xX]|[\s,:;"\0-]')


def read_rfid_dump(
    path: Path, head: bytes, opening: str, troubles: Counter[str]
) -> Readings | None:
    """Read the file if its first bytes, or its opening text, are those of such a dump."""
    if read := _reader_of(head):
        data = read_bytes(path, MOST_BYTES)
    elif read := _reader_of(_from_hex(opening, Counter())):
        data = _from_hex(read_text(path, MOST_BYTES), troubles)
    else:
        return None
    return Readings.concatenate(map(as_readings, read(data, troubles)))


def _from_hex(text: str, troubles: Counter[str]) -> bytes:
    """Take the lines that hold hexadecimal bytes alone. Comments start with #."""
    data = bytearray()
    for line in text.splitlines():
        try:
            data += bytes.fromhex(_PUNCTUATION.sub(" ", line.partition("#")[0]))
        except ValueError:
            troubles[NOT_HEXADECIMAL] += 1
    return bytes(data)


def _reader_of(head: bytes) -> Callable[[bytes, Counter[str]], Iterator[list[TagRead]]] | None:
    """Go by whether many of these bytes lie in frames, since a dump may begin or end within one."""
    if not re.search(rb"[\0-\x08]", head):  # every frame has such a byte, and text has none
        return None
    first_length = int.from_bytes(head[2:4], "big")
    if head.startswith(_TAG_REPORT_START) and first_length and is_report(head[:first_length]):
        return _bare_report
    for splitter, read in ((MessageSplitter(), _llrp_messages), (FrameSplitter(), _module_frames)):
        if splitter.feed(head) and splitter.skipped_bytes <= 0.7 * len(head):
            return read
    return None


def _bare_report(data: bytes, troubles: Counter[str]) -> Iterator[list[TagRead]]:
    whole = 0
    with contextlib.suppress(MalformedError):
        for _, value in parameters(data):
            if not is_report(data[whole : whole + 4 + len(value)]):
                break
            whole += 4 + len(value)
    troubles[GARBAGE_BYTES] += len(data) - whole
    yield ReportDecoder(troubles).decode(data[:whole])


def _llrp_messages(data: bytes, troubles: Counter[str]) -> Iterator[list[TagRead]]:
    decoder = ReportDecoder(troubles)
    for messages in _frames(MessageSplitter(), data, troubles):
        bodies = [message.body for message in messages if message.kind == Kind.RO_ACCESS_REPORT]
        yield [read for body in bodies for read in decoder.decode(body)]


def _module_frames(data: bytes, troubles: Counter[str]) -> Iterator[list[TagRead]]:
    return (tag_reads(frames, troubles) for frames in _frames(FrameSplitter(), data, troubles))


def _frames(
    splitter: Splitter[Frame], data: bytes, troubles: Counter[str]
) -> Iterator[list[Frame]]:
    for start in range(0, len(data), MIB):
        if splitter.skipped_since_frame > MAX_GARBAGE_BYTES:
            troubles[GARBAGE_BYTES] += len(data) - start
            break
        yield splitter.feed(data[start : start + MIB])
    yield splitter.flush()
    troubles[GARBAGE_BYTES] += splitter.skipped_bytes
