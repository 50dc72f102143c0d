"""A walk round two transmitters, to be written out in the shapes that real programs use."""

import json
from datetime import datetime, timezone

import numpy as np
import pytest

from radioloc.formats.logs import LogSettings, read_log

COUNT, START_S = 120, 1_717_243_200
MACS = ("02:00:5e:10:00:0a", "02:00:5e:10:00:0b")


def levels_at(x, y, source, seed):
    noise_db = np.random.default_rng(seed).normal(0, 2, len(x))
    return np.round(-30 - 25 * np.log10(np.hypot(x - source[0], y - source[1]) + 2) + noise_db)


def degrees(x, y):
    return (46.2 + y / 111_150).round(7), (7.3 + x / 77_190).round(7)


_turn = np.linspace(0, 4 * np.pi, COUNT)
X, Y = ((30 + 5 * _turn) * np.array([np.cos(_turn), np.sin(_turn)])).round(2)
LAT, LON = degrees(X, Y)
TIME = START_S + 2 * np.arange(COUNT)
RSS, OTHER_RSS = levels_at(X, Y, (25, 15), 0), levels_at(X, Y, (-70, -40), 1)


def dated(time_s, form="%Y-%m-%dT%H:%M:%SZ"):
    return datetime.fromtimestamp(time_s, timezone.utc).strftime(form)


def steps():
    """Yield what is known at each step, for `str.format`."""
    for i in range(COUNT):
        time_s = int(TIME[i])
        yield {
            **{"i": i, "t": time_s, "iso": dated(time_s), "x": X[i], "y": Y[i]},
            **{"naive": dated(time_s, "%Y-%m-%d %H:%M:%S"), "lat": LAT[i], "lon": LON[i]},
            **{"clock": dated(time_s, "%H:%M:%S")},
            **{"a": int(RSS[i]), "b": int(OTHER_RSS[i]), "A": MACS[0], "B": MACS[1]},
        }


def table(header, *rows):
    """Write each row at each step. A row is a format, or a function of the step."""
    lines = [row(step) if callable(row) else row.format(**step) for step in steps() for row in rows]
    return "".join(f"{line}\n" for line in ([header] if header else []) + lines)


def json_lines(*records):
    return "".join(json.dumps(record(step)) + "\n" for step in steps() for record in records)


def columns(**named):
    rows = (",".join(map(str, row)) for row in zip(*named.values(), strict=True))
    return "\n".join([",".join(named), *rows, ""])


def read(folder, content, track=None, **settings):
    for name, data in {"log": content, "track": track}.items():
        if data is not None:
            (folder / name).write_bytes(data.encode() if isinstance(data, str) else data)
    settings |= {"track": str(folder / "track")} if track else {}
    return read_log(folder / "log", LogSettings(**settings))


def assert_walk(log, has=("time", "lat", "lon"), emitters=1):
    """Check that a log holds each transmitter's levels, at the right times and places."""
    heard = [readings for _, readings in log.by_emitter()]
    assert [each.rss.tolist() for each in heard] == [RSS.tolist(), OTHER_RSS.tolist()][:emitters]
    for name in has:
        expected = {"time": TIME, "lat": LAT, "lon": LON, "x": X, "y": Y}[name]
        assert getattr(heard[-1], name) == pytest.approx(expected, abs=2e-6, rel=0), name
