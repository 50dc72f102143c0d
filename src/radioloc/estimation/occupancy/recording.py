"""Counting through a recording, with the benefit of hindsight."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from radioloc.core.readings import Labels, Readings
from radioloc.estimation.occupancy.addresses import AddressBook
from radioloc.estimation.occupancy.bursts import find_bursts
from radioloc.estimation.occupancy.census import Tally
from radioloc.estimation.occupancy.counter import LONGEST_CENSUS_S, Count, PeopleCounter

_HINDSIGHT_S = 600.0  # long enough to see whether a newcomer stays
_LONGEST_SILENCE_S = 86_400.0  # after this, the sniffer was off rather than the site empty


def find_fixed_devices(batches: Iterable[Readings]) -> set[str]:
    """Name the addresses that show, at any time in the recording, that they are equipment."""
    book, fixed = AddressBook(), set()
    for piece in _pieces(batches):
        for burst in find_bursts(piece):
            book.forget(burst.start_s)
            if book.enter(burst).is_fixed:
                fixed.add(burst.address)
    return fixed


def count_recording(
    sessions: Iterable[Iterable[Readings]], counter: PeopleCounter
) -> Iterator[Count]:
    """Yield a count for each window of each session, from its first reading to its last.

    Sessions, and the batches in each, are in time order. Windows start at multiples of their
    length. One longer than five minutes is the mean of its parts.
    """
    window_s = counter.settings.window
    parts = math.ceil(window_s / LONGEST_CENSUS_S)
    tallies: list[Tally] = []
    window = 0
    ready = (_ready_parts(batches, counter, window_s / parts) for batches in sessions)
    for part in itertools.chain.from_iterable(ready):
        if tallies and part // parts != window:
            yield counter.count(window * window_s, (window + 1) * window_s, tallies)
            tallies = []
        window = part // parts
        tallies.append(counter.tally(part * window_s / parts, (part + 1) * window_s / parts))
    if tallies:
        yield counter.count(window * window_s, (window + 1) * window_s, tallies)
    counter.finish()


def _ready_parts(
    batches: Iterable[Readings], counter: PeopleCounter, part_s: float
) -> Iterator[int]:
    """Feed the counter, and yield each part's number once the counter has seen far enough past."""
    part, newest_s = None, -math.inf
    for piece in _pieces(batches):
        if part is None or piece.time[0] > newest_s + _LONGEST_SILENCE_S:
            yield from _parts_until(counter, part, part_s, newest_s)
            part = math.floor(piece.time[0] / part_s)
        counter.update(piece)
        newest_s = max(newest_s, piece.time[-1])
        while (seen_s := (part + 1) * part_s + _HINDSIGHT_S) < newest_s:
            counter.advance(seen_s)
            yield part
            part += 1
    yield from _parts_until(counter, part, part_s, newest_s)


def _parts_until(counter: PeopleCounter, part: int | None, part_s: float, last_s: float) -> range:
    if part is None:
        return range(0)
    counter.advance(last_s + 1)
    return range(part, math.floor(last_s / part_s) + 1)


def _pieces(batches: Iterable[Readings]) -> Iterator[Readings]:
    """Cut batches short, so that the counter never holds much that it has not used."""
    for batch in batches:
        batch = batch[np.isfinite(batch.time)].in_time_order()
        edges = [0, *(np.flatnonzero(np.diff(batch.time // LONGEST_CENSUS_S)) + 1), len(batch)]
        for rows in map(slice, edges, edges[1:]) if len(batch) else ():
            piece = batch[rows]
            # A piece that kept the whole log's list of names would be slow to join to another.
            used, codes = np.unique(piece.emitter.codes, return_inverse=True)
            names = piece.emitter.names
            yield piece.replace(emitter=Labels(codes, tuple(names[code] for code in used.tolist())))


def merged(streams: Sequence[Iterable[Readings]]) -> Iterator[Readings]:
    """Merge streams of batches, each in time order, into one."""
    sources = [(batch.in_time_order() for batch in stream if len(batch)) for stream in streams]
    heads = [next(source, None) for source in sources]
    while live := {number: head for number, head in enumerate(heads) if head is not None}:
        until_s = min(head.time[-1] for head in live.values())
        ready = []
        for number, head in live.items():
            rows = int(np.searchsorted(head.time, until_s, side="right"))
            ready.append(head[:rows])
            heads[number] = head[rows:] if rows < len(head) else next(sources[number], None)
        yield Readings.concatenate(ready).in_time_order()


def count_people(readings: Readings, counter: PeopleCounter | None = None) -> list[Count]:
    """Count through one batch that holds a whole recording."""
    counter = PeopleCounter() if counter is None else counter
    counter.ignore(find_fixed_devices([readings]))
    return list(count_recording([[readings]], counter))
