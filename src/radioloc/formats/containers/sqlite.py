"""SQLite databases, read without writing a byte to them or beside them."""

import shutil
import sqlite3
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from radioloc.core.errors import InputError
from radioloc.formats.containers.choosing import chosen_part
from radioloc.formats.explanation import SET_ASIDE, mention, warn
from radioloc.formats.tables.block import MOST_RECORD_VALUES, Records, records_of, refuse_past

_MOST_CELL_BYTES = 256
_ROWS_AT_ONCE = 50_000


@contextmanager
def opened(path: str | Path, heeds_journal: bool = True) -> Iterator[sqlite3.Connection]:
    """Open a database. One that was left with a journal is recovered in a copy."""
    place = Path(path).resolve()
    journals = [Path(f"{place}-{suffix}") for suffix in ("journal", "wal")]
    journals = [journal for journal in journals if journal.is_file() and journal.stat().st_size]
    with ExitStack() as stack:
        uri = f"{place.as_uri()}?mode=ro&immutable=1"
        if journals and heeds_journal:
            mention(path, "format", "was not closed, as after a power cut; reading a mended copy")
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            for part in (place, *journals):
                shutil.copyfile(part, folder / part.name)
            uri = (folder / place.name).as_uri()
        try:
            database = stack.enter_context(closing(sqlite3.connect(uri, uri=True)))
            database.text_factory = lambda raw: raw.decode(errors="replace")
            database.execute("PRAGMA writable_schema = ON")  # so that a file cut short opens
            yield database
        except (sqlite3.Error, UnicodeError) as error:
            raise InputError(f"the database cannot be read: {error}", path) from error


def table_names(path: str | Path) -> set[str]:
    """List the tables, if possible without the copy that a journal calls for."""
    with suppress(InputError), opened(path, heeds_journal=False) as database:
        if names := set(tables(database)):
            return names
    with opened(path) as database:
        return set(tables(database))


def tables(database: sqlite3.Connection) -> dict[str, list[str]]:
    """List each real table's columns. A view could run any query, for any length of time."""
    query = "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0"
    return {
        str(name).lower(): [
            row[0] for row in database.execute("SELECT name FROM pragma_table_info(?)", [name])
        ]
        for (name,) in database.execute(query).fetchall()
    }


def batches(database: sqlite3.Connection, query: str, path: str | Path) -> Iterator[list[Any]]:
    """Yield a query's rows in batches. A damaged database gives those before the damage."""
    rows, count = [], 0
    try:
        for count, row in enumerate(database.execute(query), 1):
            rows.append(row)
            if count % _ROWS_AT_ONCE == 0:
                yield rows
                rows = []
    except sqlite3.DatabaseError:
        if not count:
            raise
        warn(path, SET_ASIDE, f"is cut short or damaged after {count} rows; using those")
    if rows:
        yield rows


def queried(
    database: sqlite3.Connection, query: str, headings: Sequence[str], path: str | Path, kind: str
) -> Records:
    """Make records of a query's rows."""
    rows = (
        {heading: cell for heading, cell in zip(headings, row, strict=True) if cell is not None}
        for batch in batches(database, query, path)
        for row in batch
    )
    return records_of(enumerate(rows, 1), path, kind, "row")


def read(path: str | Path, expected: Sequence[str], named: str = "") -> Records:
    """Read the named table, or the one whose columns are most like what is expected."""
    with opened(path) as database:
        if not (headers := tables(database)):
            raise InputError("the database cannot be read: it is cut short, or has no table", path)
        name = chosen_part(headers, expected, named, "table", path)
        (count,) = database.execute(f"SELECT count(*) FROM {_quoted(name)}").fetchone()
        refuse_past(count * len(headers[name]), MOST_RECORD_VALUES, "values", path)
        cells = ", ".join(
            f"CASE typeof({column}) WHEN 'blob' THEN hex(substr({column}, 1, {_MOST_CELL_BYTES}))"
            f" ELSE {column} END"
            for column in map(_quoted, headers[name])
        )
        query, kind = f"SELECT {cells} FROM {_quoted(name)}", f"SQLite; its table {name!r}"
        return queried(database, query, headers[name], path, kind)


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
