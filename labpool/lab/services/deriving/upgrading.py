"""Assessing the batches that an earlier labpool left behind, by today's rules. It withdraws nothing."""

from typing import Any

from django.db import transaction
from django.db.models import Count, Exists, F, OuterRef, Q, QuerySet

from labpool.lab.models import Batch, Member, ResultsImport, TransferRecord, Well, WellCall, WellReading
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.common.locking import lock_batch
from labpool.lab.services.deriving import outcomes


def assess_earlier_batches() -> None:
    """A batch at a time, so that an interrupted upgrade carries on where it stopped."""
    earlier = Batch.objects.filter(is_assessed=False).exclude(step=Batch.Step.CANCELLED)
    if not earlier.exists():
        return
    due = set(earlier.exclude(step=Batch.Step.DONE).values_list("id", flat=True))
    has_finished_ones = earlier.filter(step=Batch.Step.DONE).exists()
    for plate_ids in chunks(sorted(_plates_that_may_hold()) if has_finished_ones else []):
        due.update(earlier.filter(wells__plate__in=plate_ids).values_list("id", flat=True).distinct())
    for pk in sorted(due):
        with transaction.atomic():
            outcomes.refresh(lock_batch(Batch.objects.get(pk=pk)), None)
    earlier.update(is_assessed=True)


def _guided_with_a_scan_missing() -> list[QuerySet[Any, int]]:
    guided = TransferRecord.objects.values("well__plate")
    scans = TransferRecord.objects.filter(specimen=OuterRef("specimen"), undone_at=None)
    alone = Well.objects.filter(~Exists(scans.filter(well=OuterRef("pk"))), specimen__isnull=False)
    pooled = Member.objects.annotate(well=F("pool__wells"), plate=F("pool__wells__plate"))
    pooled = pooled.filter(~Exists(scans.filter(well=OuterRef("well"))))
    return [rows.filter(plate__in=guided).values_list("plate", flat=True) for rows in (alone, pooled)]


def _plates_that_may_hold() -> set[int]:
    """Most plates cannot give rise to a hold, and assessing every batch would take long in a large lab."""
    by_hand = WellCall.objects.filter(source=None)
    with_files = ResultsImport.objects.values("run__plate")
    wells = Well.objects.filter(batch__isnull=False)
    marked = Well.objects.filter(stage=Well.Stage.POOLING, batch__pooled_at__isnull=False).values("plate")
    mixed = (
        wells.filter(plate__in=marked)
        .values("plate")
        .annotate(batches=Count("batch", distinct=True), stages=Count("stage", distinct=True))
    )
    queries = (
        *_guided_with_a_scan_missing(),
        by_hand.exclude(supersedes=None).values_list("run__plate", flat=True),
        by_hand.filter(run__plate__in=with_files).values_list("run__plate", flat=True),
        WellReading.objects.exclude(word="").values_list("well__plate", flat=True),
    )
    shared = {row["plate"] for row in mixed.filter(Q(batches__gt=1) | Q(stages__gt=1))}
    return shared.union(*(query.distinct() for query in queries))
