"""A program that prints each sheet of a workbook: its name and size on a line, then its CSV.

It has a process and a cap on memory to itself. One cell in a sheet's far corner makes calamine
allocate every cell up to it, and Rust aborts when it cannot.
"""

import csv
import io
import json
import resource
import sys
from typing import Any

MOST_MEMORY_BYTES = 1 << 30
MOST_CELLS = 10_000_000
TOO_LARGE, UNREADABLE = 3, 4


def main(path: str) -> int:
    """Print the sheets that hold anything, and return the exit status."""
    from python_calamine import CalamineWorkbook

    _, hard = resource.getrlimit(resource.RLIMIT_DATA)
    cap = MOST_MEMORY_BYTES if hard == resource.RLIM_INFINITY else min(hard, MOST_MEMORY_BYTES)
    resource.setrlimit(resource.RLIMIT_DATA, (cap, hard))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    cells = 0
    try:
        with open(path, "rb") as stream:  # noqa: PTH123 - by its content, whatever its name
            book = CalamineWorkbook.from_filelike(stream)
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (-1, -1)
            if (cells := cells + (last_row + 1) * (last_column + 1)) > MOST_CELLS:
                return TOO_LARGE
            if text := _csv(sheet.to_python(skip_empty_area=False)):
                sys.stdout.buffer.write(json.dumps([name, len(text)]).encode() + b"\n" + text)
    except MemoryError:
        return TOO_LARGE
    except BaseException as error:  # a panic in Rust is no Exception
        print(error, file=sys.stderr)
        return UNREADABLE
    return 0


def _csv(rows: list[list[Any]]) -> bytes:
    text = io.StringIO()
    if rows and len(rows[0]) == 1:  # a log that was pasted in, and never split into cells
        text.writelines(f"{_cell(row[0])}\n" for row in rows)
    else:
        csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode(errors="replace")


def _cell(value: Any) -> str:
    return repr(value).removesuffix(".0") if type(value) is float else str(value)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
