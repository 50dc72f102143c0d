"""Excel and OpenDocument workbooks, through calamine."""

import io
import json
import os
import signal
import subprocess
import sys
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path

from radioloc.core.errors import InputError
from radioloc.core.text import MIB
from radioloc.formats.containers import sheets_as_csv
from radioloc.formats.containers.choosing import chosen_part
from radioloc.formats.explanation import record
from radioloc.formats.tables.layout import find_layout

MOST_BYTES = 512 * MIB  # unpacked
_MOST_RATIO = 200  # real sheets unpack to some 10 times their size, OpenDocument's to 60
_MOST_WAIT_S = 300
_MARKS = ("xl/workbook.xml", "xl/workbook.bin", "content.xml")


def read(path: str | Path, most_bytes: int, expected: Sequence[str], sheet: str = "") -> bytes:
    """Return, as CSV, the named sheet or the one whose header is most like what is expected."""
    _check_size(Path(path), min(most_bytes, MOST_BYTES))
    sheets = _sheets(path)
    headers = {name: find_layout(text, expected).header for name, text in sheets.items()}
    name = chosen_part(headers, expected, sheet, "sheet", path)
    record(path, "format", f"a workbook; its sheet {name!r}", "--sheet")
    return sheets[name]


def _check_size(path: Path, most_bytes: int) -> None:
    size = unpacked = path.stat().st_size
    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                if not set(_MARKS) & set(archive.namelist()) and path.read_bytes()[:2] == b"PK":
                    raise InputError("is an archive, and no workbook; unpack it", path)
                unpacked = sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, zlib.error, NotImplementedError, UnicodeError) as error:
        raise InputError(f"is a damaged workbook or archive: {error}", path) from error
    if unpacked > min(most_bytes, _MOST_RATIO * size + 16 * MIB):
        limit = f"{most_bytes // MIB} MiB, or {_MOST_RATIO} times its size"
        raise InputError(f"unpacks to more than the limit of {limit}; save it as CSV", path)


def _sheets(path: str | Path) -> dict[str, bytes]:
    command = [sys.executable, sheets_as_csv.__file__, str(Path(path).resolve())]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    try:
        done = subprocess.run(command, capture_output=True, env=environment, timeout=_MOST_WAIT_S)
    except subprocess.TimeoutExpired as error:
        raise InputError(f"takes over {_MOST_WAIT_S} s to open; save it as CSV", path) from error
    if done.returncode in (sheets_as_csv.TOO_LARGE, -signal.SIGABRT):
        limit = f"{sheets_as_csv.MOST_CELLS} cells, counting empty ones, or 1 GiB of memory"
        raise InputError(f"has more than the limit of {limit}; save it as CSV", path)
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200]
        raise InputError(f"cannot be opened as a workbook: {cause}", path)
    sheets, output = {}, io.BytesIO(done.stdout)
    while line := output.readline():
        name, size = json.loads(line)
        sheets[name] = output.read(size)
    return sheets
