"""A run's readings, as several files gave them. No database."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from labpool.formats.records import Reading
from labpool.lab.rules import target_key

ByWell = dict[str, list[Reading]]  # by position


class Sourced(NamedTuple):
    source_id: int
    well_id: int
    reading: Reading


def by_position(readings: Iterable[Reading]) -> ByWell:
    by_well: ByWell = defaultdict(list)
    for reading in readings:
        by_well[str(reading.well)].append(reading)
    return by_well


def latest_by_well(readings: Iterable[Sourced]) -> dict[int, list[Reading]]:
    """For each well and target, the readings of the latest file that has it. Give them oldest first."""
    latest: dict[tuple[int, str], tuple[int, list[Reading]]] = {}
    for source_id, well_id, reading in readings:
        key = (well_id, target_key(reading.target))
        if key not in latest or latest[key][0] != source_id:
            latest[key] = (source_id, [])
        latest[key][1].append(reading)
    by_well: dict[int, list[Reading]] = defaultdict(list)
    for (well_id, _), (_, found) in latest.items():
        by_well[well_id] += found
    return dict(by_well)


def is_bare_word(reading: Reading) -> bool:
    """A verdict with no measurement behind it, such as `neg` in a typed table."""
    return reading.word is not None and reading.ct is None
