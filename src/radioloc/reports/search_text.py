"""The table of an evaluation, for the terminal and for its report."""

from collections.abc import Sequence
from typing import Any


def evaluation_table(records: Sequence[dict[str, Any]]) -> tuple[list[str], list[list[str]]]:
    """Return the header and a row for each policy. Brackets hold 95 % intervals."""
    rows = [_cells(record) for record in records]
    header = list(rows[-1])
    return header, [[row.get(title, "") for title in header] for row in rows]


def _cells(record: dict[str, Any]) -> dict[str, str]:
    low, high = record["success_interval"]
    time_s = record["median_time_s"]
    cells = {
        "policy": record["policy"],
        "arrives %": f"{100 * record['success']:.1f} ({100 * low:.1f} to {100 * high:.1f})",
        "SPL": _with_interval(record, "spl"),
        "median time": "none" if time_s is None else f"{time_s:.0f} s",
        "collisions": str(record["collisions"]),
        "false arrivals": str(record["false_arrivals"]),
        "source in radius": f"{record['declared_in_radius']} of {record['declared']}",
    }
    if "spl_behind" in record:
        cells["SPL behind the first"] = _with_interval(record, "spl_behind")
    return cells


def _with_interval(record: dict[str, Any], key: str) -> str:
    low, high = record[f"{key}_interval"]
    return f"{record[key]:.3f} ({low:.3f} to {high:.3f})"
