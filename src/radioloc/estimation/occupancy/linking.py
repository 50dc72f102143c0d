"""Telling apart devices that share a fingerprint and keep changing their addresses."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from radioloc.estimation.occupancy.bursts import Burst

SCAN_S = 3.0  # one sweep of the channels, during which a phone may use a dozen addresses
_SEQUENCES = 4096
_REACH = 64  # how far a counter may advance between two bursts that are heard
_CHANCE_LOG_ODDS = 5.0
_SAME_PLACE_DB = 14.0
_MOST_PLACES = 64


@dataclass(slots=True)
class _Chain:
    bursts: list[Burst]
    row: int  # of its last burst
    log_odds: float = 0.0


def counter_chains(bursts: Sequence[Burst]) -> list[list[Burst]]:
    """Find runs of bursts whose sequence numbers follow on too well for chance.

    After Freudiger, "How talkative is your mobile device?". Newer phones start each scan's
    counter at random; their bursts form no such runs.
    """
    ends: defaultdict[int, list[_Chain]] = defaultdict(list)  # by last number, coarsely
    chains = []
    for row, burst in enumerate(bursts):
        if not math.isfinite(burst.first_sequence + burst.last_sequence):
            continue
        best, least = None, _REACH + 1.0
        for bucket in (_bucket(burst.first_sequence), _bucket(burst.first_sequence - _REACH)):
            for chain in ends[bucket][-_REACH:]:
                advance = (burst.first_sequence - chain.bursts[-1].last_sequence) % _SEQUENCES
                if 0 < advance < least:
                    best, least = chain, advance
        if best is None:
            chains.append(best := _Chain([burst], row))
        else:
            ends[_bucket(best.bursts[-1].last_sequence)].remove(best)
            if burst.start_s - best.bursts[-1].end_s > SCAN_S:
                chance = (row - best.row) * max(least, _REACH / 4) / _SEQUENCES
                best.log_odds -= math.log(chance) + 1
            best.bursts.append(burst)
            best.row = row
        ends[_bucket(burst.last_sequence)].append(best)
    enough = _CHANCE_LOG_ODDS + math.log(len(bursts) or 1)
    return [chain.bursts for chain in chains if chain.log_odds > enough]


def _bucket(sequence: float) -> int:
    return int(sequence % _SEQUENCES // _REACH)


def scans(bursts: Sequence[Burst]) -> list[Burst]:
    """Keep the strongest burst of each sweep of the channels."""
    kept: list[Burst] = []
    began_s = -math.inf
    for burst in bursts:
        if burst.start_s - began_s > SCAN_S:
            kept.append(burst)
            began_s = burst.start_s
        elif burst.level_dbm > kept[-1].level_dbm:
            kept[-1] = burst
    return kept


def places(bursts: Sequence[Burst]) -> list[list[Burst]]:
    """Group bursts whose levels, at the sniffers that heard both, could come from one place."""
    groups: list[tuple[dict[str, float], list[Burst]]] = []
    for burst in bursts:
        gaps_db = [_gap_db(levels_dbm, burst.levels_dbm) for levels_dbm, _ in groups]
        if min(gaps_db, default=math.inf) > _SAME_PLACE_DB and len(groups) < _MOST_PLACES:
            groups.append((dict(burst.levels_dbm), [burst]))
            continue
        levels_dbm, members = groups[gaps_db.index(min(gaps_db))]
        members.append(burst)
        for sniffer, level_dbm in burst.levels_dbm.items():
            usual_dbm = levels_dbm.get(sniffer, level_dbm)
            levels_dbm[sniffer] = usual_dbm + (level_dbm - usual_dbm) / len(members)
    return [members for _, members in groups]


def _gap_db(first_dbm: dict[str, float], second_dbm: dict[str, float]) -> float:
    """Sniffers miss bursts, so having none in common shows nothing by itself."""
    gaps_db = [
        abs(first_dbm[name] - second_dbm[name]) for name in first_dbm.keys() & second_dbm.keys()
    ]
    return max(gaps_db, default=_SAME_PLACE_DB)
