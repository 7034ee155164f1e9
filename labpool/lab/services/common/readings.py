"""Stored readings and remembered target names, as the rules for calls take them."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from django.db.models import QuerySet

from labpool.formats.records import Doubt, Reading, Word
from labpool.lab.models import TargetMapping, WellReading
from labpool.lab.run_readings import Sourced
from labpool.lab.services.common.prepared import Ids, Tuples, prepared
from labpool.lab.targets import Meaning, Use


def _columns(readings: QuerySet[WellReading]) -> Tuples:
    return readings.order_by("id").values_list(
        "source__run", "source", "well", "target", "ct", "word", "doubt"
    )


@prepared
def _of_runs(run_ids: Ids) -> Tuples:
    return _columns(WellReading.objects.filter(source__run__in=run_ids))


def of_runs(run_ids: Ids) -> dict[int, list[Sourced]]:
    return _sourced(_of_runs(run_ids))


def by_run(readings: QuerySet[WellReading]) -> dict[int, list[Sourced]]:
    return _sourced(_columns(readings))


def _sourced(rows: Iterable[tuple[Any, ...]]) -> dict[int, list[Sourced]]:
    found: dict[int, list[Sourced]] = defaultdict(list)
    for run_id, source_id, well_id, target, ct, word, doubt in rows:
        reading = Reading(
            None, "", target, ct, word=Word(word) if word else None, doubt=Doubt(doubt) if doubt else None
        )
        found[run_id].append(Sourced(source_id, well_id, reading))
    return dict(found)


@prepared
def _mappings(assay_id: int) -> QuerySet[TargetMapping]:
    return TargetMapping.objects.filter(assay=assay_id)


def remembered_meanings(assay_id: int) -> dict[str, Meaning]:
    return {item.name_key: Meaning(Use(item.kind), item.analyte, item.target) for item in _mappings(assay_id)}
