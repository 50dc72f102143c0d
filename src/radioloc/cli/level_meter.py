"""A live bar for each emitter, on standard error, for checking hardware at a glance."""

import math
import time
from collections import deque
from dataclasses import dataclass, field

import numpy as np
from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from radioloc.core.readings import Readings

_MOST_KEPT, _MOST_SHOWN = 500, 20
_FORGET_S, _RATE_WINDOW_S = 60.0, 3.0
_SCALE_DB = (-110.0, 0.0)


@dataclass
class _Source:
    level_db: float = math.nan
    peak_db: float = -math.inf
    noise_db: float = math.nan
    frequency_hz: float = math.nan
    heard_s: float = 0.0
    arrivals: deque[tuple[float, int]] = field(default_factory=lambda: deque(maxlen=1000))


class LevelMeter:
    """Redraws in place on a terminal, and prints a table each second anywhere else."""

    def __init__(self) -> None:
        self._sources: dict[tuple[str, str], _Source] = {}
        self._console = Console(stderr=True)
        self._live = Live(console=self._console, auto_refresh=False, redirect_stdout=False)
        self._period_s = 0.2 if self._console.is_terminal else 1.0
        self._started_s = self._drawn_s = time.monotonic()
        if self._console.is_terminal:
            self._live.start()

    def write(self, readings: Readings) -> None:
        """Take in a batch, empty or not."""
        now_s = time.monotonic()
        for emitter, heard in readings.by_emitter():
            for channel, rows in heard.channel.groups():
                source = self._sources.pop((emitter, channel), None) or _Source()
                self._sources[emitter, channel] = source  # the least recent stays first
                source.level_db, source.heard_s = float(np.median(heard.rss[rows])), now_s
                source.peak_db = max(source.peak_db, float(heard.rss[rows].max()))
                source.noise_db, source.frequency_hz = (
                    heard.noise[rows[-1]],
                    heard.frequency[rows[-1]],
                )
                source.arrivals.append((now_s, len(rows)))
        while len(self._sources) > _MOST_KEPT:
            del self._sources[next(iter(self._sources))]
        if now_s - self._drawn_s >= self._period_s:
            self._draw()

    def close(self) -> None:
        """Leave the last state on the screen."""
        self._draw()
        self._live.stop()

    def _draw(self) -> None:
        self._drawn_s = time.monotonic()
        if self._console.is_terminal:
            self._live.update(self._table(self._drawn_s), refresh=True)
        else:
            self._console.print(self._table(self._drawn_s))

    def _table(self, now_s: float) -> Table:
        recent = [item for item in self._sources.items() if now_s - item[1].heard_s < _FORGET_S]
        caption = f"{len(recent)} heard in the last minute" if recent else "nothing heard yet"
        table = Table(
            box=None, caption=caption, caption_justify="left", pad_edge=False, padding=(0, 1, 0, 0)
        )
        table.add_column("emitter", overflow="fold")
        for heading in ("MHz", "dB", "", "peak", "noise", "per s", "age s"):
            table.add_column(heading, justify="right", no_wrap=True)
        window_s = min(_RATE_WINDOW_S, max(now_s - self._started_s, 1e-3))
        low_db, high_db = _SCALE_DB
        for names, source in sorted(recent, key=lambda item: -item[1].peak_db)[:_MOST_SHOWN]:
            count = sum(count for when_s, count in source.arrivals if now_s - when_s < window_s)
            table.add_row(
                Text("".join(filter(str.isprintable, " #".join(filter(None, names))))),
                _figure(source.frequency_hz / 1e6),
                _figure(source.level_db),
                ProgressBar(high_db - low_db, source.level_db - low_db, width=16),
                *map(_figure, (source.peak_db, source.noise_db, count / window_s)),
                _figure(now_s - source.heard_s),
            )
        return table


def _figure(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.1f}"
