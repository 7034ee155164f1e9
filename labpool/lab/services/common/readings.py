"""Stored readings and remembered target names, as the rules for calls take them."""

from collections import defaultdict

from django.db.models import QuerySet

from labpool.formats.records import Doubt, Reading, Word
from labpool.lab.models import TargetMapping, WellReading
from labpool.lab.run_readings import Sourced
from labpool.lab.targets import Meaning, Use


def by_run(readings: QuerySet[WellReading]) -> dict[int, list[Sourced]]:
    found: dict[int, list[Sourced]] = defaultdict(list)
    rows = readings.order_by("id").values_list(
        "source__run", "source", "well", "target", "ct", "word", "doubt"
    )
    for run_id, source_id, well_id, target, ct, word, doubt in rows:
        reading = Reading(
            None, "", target, ct, word=Word(word) if word else None, doubt=Doubt(doubt) if doubt else None
        )
        found[run_id].append(Sourced(source_id, well_id, reading))
    return dict(found)


def remembered_meanings(assay_id: int) -> dict[str, Meaning]:
    return {
        item.name_key: Meaning(Use(item.kind), item.analyte, item.target)
        for item in TargetMapping.objects.filter(assay=assay_id)
    }
