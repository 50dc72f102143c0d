"""A plan for the terminal: its figures, a coarse map of the bound, and the antennas."""

from collections.abc import Mapping

import numpy as np

from radioloc.estimation.planner import Coverage
from radioloc.reports.records import printable

FIGURE_TITLES = ("placement", "covered", "localisable", "median bound", "mean bound")
ANTENNA_KEYS = ("name", "x", "y", "z", "yaw_deg", "tilt_deg")
_SHADES = "#+-"
_COLUMNS, _MOST_ROWS = 32, 20


def figure_row(title: str, coverage: Coverage) -> list[str]:
    """Spell out a placement's figures, under `FIGURE_TITLES`."""
    covered, localisable, *bounds_m = coverage.figures().values()
    bounds = ["none" if bound_m is None else f"{bound_m:.3g} m" for bound_m in bounds_m]
    return [title, f"{covered:.1%}", f"{localisable:.1%}", *bounds]


def antenna_rows(coverage: Coverage) -> list[list[str]]:
    """Spell out a placement's antennas, under `ANTENNA_KEYS`."""
    entries = coverage.setup.antennas.as_entries()
    return [[printable(str(entry.get(key, ""))) for key in ANTENNA_KEYS] for entry in entries]


def plan_as_text(placements: Mapping[str, Coverage]) -> str:
    """Compare the placements, and list the antennas of the last."""
    rows = [figure_row(*placement) for placement in placements.items()]
    title, last = list(placements.items())[-1]
    parts = [
        _table([list(FIGURE_TITLES), *rows]),
        _maps(placements),
        f"The {title} placement:\n" + _table([list(ANTENNA_KEYS), *antenna_rows(last)]),
    ]
    return "\n\n".join(parts)


def _table(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _maps(placements: Mapping[str, Coverage]) -> str:
    bounds_m = np.concatenate(
        [one.service.bound_m[one.is_localisable] for one in placements.values()]
    )
    limits_m = np.quantile(bounds_m, [1 / 3, 2 / 3]) if len(bounds_m) else np.zeros(2)
    pictures = []
    for title, coverage in placements.items():
        shades = np.array(list(_SHADES))[np.searchsorted(limits_m, coverage.service.bound_m)]
        cells = np.where(coverage.is_localisable, shades, ".").reshape(coverage.shape)
        row_count = np.clip(round(_COLUMNS / 2 * cells.shape[0] / cells.shape[1]), 2, _MOST_ROWS)
        rows = np.linspace(cells.shape[0] - 1, 0, row_count).round().astype(int)
        columns = np.linspace(0, cells.shape[1] - 1, _COLUMNS).round().astype(int)
        pictures.append([title, *map("".join, cells[np.ix_(rows, columns)])])
    key = "Bound: # under {:.2g} m, + under {:.2g} m, - more, . not localisable".format(*limits_m)
    return _table([list(line) for line in zip(*pictures, strict=True)]) + "\n" + key
