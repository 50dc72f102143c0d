"""One device's readings, each matched to a link of the set-up."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from radioloc.core.arrays import Bools, Floats, Ints
from radioloc.core.errors import InputError
from radioloc.core.geodesy import LocalFrame
from radioloc.core.readings import Labels, Readings
from radioloc.radio.setups.base import Setup
from radioloc.radio.setups.rfid import RfidSetup

SetupT = TypeVar("SetupT", bound=Setup, covariant=True)
GivenT = TypeVar("GivenT", bound=Setup)
_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Observation(Generic[SetupT]):
    """The readings of one tag or device. A link with none tried, and failed."""

    emitter: str
    setup: SetupT
    link: Ints
    rss_dbm: Floats
    readings: int
    weakest_dbm: float  # of every device in the log: the receiver reaches at least this low
    is_moved: bool = False  # the set-up's antennas are poses of a moving one
    frame: LocalFrame | None = None  # of the metres, where the positions were geographic

    @property
    def link_noun(self) -> str:
        """What a user would call one link."""
        nouns = {"scatter": "carrier", "sweep": "sector"}
        return "pose" if self.is_moved else nouns.get(self.setup.kind, "link")

    @cached_property
    def counts(self) -> Ints:
        """The number of readings on each link."""
        return np.bincount(self.link, minlength=len(self.setup.links))

    @property
    def is_heard(self) -> Bools:
        """Which links have a reading."""
        return self.counts > 0

    @cached_property
    def mean_dbm(self) -> Floats:
        """The mean reading of each link that has any."""
        sums_dbm = np.bincount(self.link, self.rss_dbm, len(self.counts))
        return sums_dbm[self.is_heard] / self.counts[self.is_heard]


def fixed_observations(readings: Readings, setup: GivenT) -> Iterator[Observation[GivenT]]:
    """Split a log by device. Readings on no link of the set-up are left out, with a warning."""
    link = _links_of(readings, setup)
    is_known = link >= 0
    if not is_known.all():
        _log.warning("left out %s", _describe_strangers(readings[~is_known]))
    link, rss_dbm = link[is_known], readings.rss[is_known]
    weakest_dbm = float(rss_dbm.min())
    for emitter, rows in readings.emitter[is_known].groups():
        yield Observation(
            emitter, setup, link[rows], rss_dbm[rows], len(rows), weakest_dbm, frame=setup.frame
        )


def on_known_links(readings: Readings, setup: Setup) -> Readings:
    """Keep the readings that are of a link of the set-up. If none is, say why."""
    return readings[_links_of(readings, setup) >= 0]


def _describe_strangers(strangers: Readings) -> str:
    names = [
        f"{column} {_listed(list(getattr(strangers, column).compacted().names))}"
        for column in ("receiver", "channel")
        if strangers.has(column)
    ]
    return f"{len(strangers)} readings that are of no link of the set-up: {'; '.join(names)}"


def _links_of(readings: Readings, setup: Setup) -> Ints:
    receivers = list(dict.fromkeys(receiver for receiver, _ in setup.links))
    channels = list(dict.fromkeys(channel for _, channel in setup.links))
    if isinstance(setup, RfidSetup) and not setup.radio.bistatic:
        column = "channel" if _has_ports_as_channel(readings, receivers) else "receiver"
        return _matched(getattr(readings, column), receivers, column)
    channel = _matched(readings.channel, channels, "channel")
    is_only_receiver = len(receivers) == 1 and len(readings.receiver.compacted().names) == 1
    if is_only_receiver:  # whatever the log calls it
        return channel
    receiver = _matched(readings.receiver, receivers, "receiver")
    link = np.where((receiver < 0) | (channel < 0), -1, receiver * len(channels) + channel)
    if link.max() < 0:
        raise InputError("no reading has both a receiver and a channel of the set-up")
    return link


def _has_ports_as_channel(readings: Readings, antennas: list[str]) -> bool:
    """Tell antenna ports from hops of the frequency, which `channel` may hold as well."""
    receivers, channels = (
        set(map(_spelling, labels.compacted().names))
        for labels in (readings.receiver, readings.channel)
    )
    known = set(map(_spelling, antennas))
    return len(receivers) == 1 and not receivers & known and channels <= known


def _matched(labels: Labels, known: list[str], column: str) -> Ints:
    """Give each row the index of its name, or -1. "07" and "7.0" match "7"."""
    index_of = {_spelling(name): index for index, name in enumerate(known)}
    index_of |= {name: index for index, name in enumerate(known)}
    labels = labels.compacted()
    indices = [index_of.get(name, index_of.get(_spelling(name), -1)) for name in labels.names]
    strangers = [name for name, index in zip(labels.names, indices, strict=True) if index < 0]
    if strangers == [""] and len(indices) == 1:
        raise InputError(f"the readings need a {column!r} column, naming {_listed(known)}")
    if len(strangers) == len(indices):
        raise InputError(f"{column} is {_listed(strangers)}, but the set-up has {_listed(known)}")
    return np.array(indices)[labels.codes]


def _spelling(name: str) -> str:
    return name.strip().casefold().removesuffix(".0").lstrip("0") or name[:1]


def _listed(names: list[str]) -> str:
    return ", ".join(map(repr, names[:6])) + (" and more" if len(names) > 6 else "")
