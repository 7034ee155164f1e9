"""A batch's step, its counts, and the pools that need a person's attention."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import TYPE_CHECKING, Any

from labpool import clock
from labpool.formats.documents import Standing
from labpool.lab.models import Batch, Specimen, Well
from labpool.lab.models.outcome import RELEASED_STANDINGS
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.deriving.evidence import BatchRecord
from labpool.pooling.decoding import Call, Outcome, PoolState

if TYPE_CHECKING:
    from labpool.lab.services.deriving.outcomes import OutcomeRow

# A specimen with several analytes is counted once, under the first of these that it has.
PRECEDENCE = (
    Outcome.PENDING,
    Outcome.RETEST,
    Outcome.POSITIVE,
    Outcome.PROVISIONAL,
    Outcome.INCONCLUSIVE,
    Outcome.INVALID,
    Outcome.NEGATIVE,
)
INVALID_POOL = "invalid"
FALSE_NEGATIVE_POOL = "false_negative"


def update(record: BatchRecord, rows: Sequence["OutcomeRow"]) -> None:
    batch = record.batch
    by_specimen: dict[int, list[OutcomeRow]] = defaultdict(list)
    for row in rows:
        by_specimen[row.specimen_id].append(row)
    released = {
        key for key, own in by_specimen.items() if all(row.standing in RELEASED_STANDINGS for row in own)
    }
    rank = {outcome.value: place for place, outcome in enumerate(PRECEDENCE)}
    leading = Counter(min(rank[row.value] for row in own) for own in by_specimen.values())
    batch.counts = {outcome.value: leading[rank[outcome]] for outcome in Outcome} | {
        "to_lay_out": len({row.specimen_id for row in rows if row.value == Outcome.RETEST} - record.laid_out),
        "releasable": len({row.specimen_id for row in rows if row.releasable}),
        "released": len(released),
        "held": len({row.specimen_id for row in rows if row.hold}),
        "unscanned": len({record.specimens[place].id for _, place in record.assessment.doubted} - released),
        "withdrawn": len({row.specimen_id for row in rows if row.standing == Standing.WITHDRAWN}),
    }
    batch.attention = list(_attention(record))
    batch.tests_used = len(record.tests)
    batch.step = _step(record)
    _finish(record, released)
    batch.is_assessed = True
    batch.save(
        update_fields=[
            "counts",
            "attention",
            "tests_used",
            "step",
            "finished_at",
            "turnaround",
            "is_assessed",
        ]
    )


def _step(record: BatchRecord) -> Batch.Step:
    batch = record.batch
    if batch.counts["released"] == len(record.specimens):
        return Batch.Step.DONE
    if any(well.stage == Well.Stage.POOLING for well in record.awaiting) and (
        batch.counts[Outcome.PENDING]
        or not any(batch.counts[name] for name in ("to_lay_out", "releasable", "held"))
    ):
        is_stamped = all(record.chain.plates[well.plate_id].stamped_at for well in record.awaiting)
        return Batch.Step.RESULTS if batch.pooled_at or record.tests or is_stamped else Batch.Step.POOLING
    if batch.counts["to_lay_out"]:
        return Batch.Step.RETEST
    if any(well.stage == Well.Stage.RETEST for well in record.awaiting):
        return Batch.Step.RETEST_RESULTS
    return Batch.Step.RELEASE


def _attention(record: BatchRecord) -> Iterator[dict[str, Any]]:
    # An invalid pool leaves nothing to choose once it is being made again, or if it is a sub-pool.
    settled = {record.pool_place[well.pool_id] for well in record.awaiting if well.pool_id} | record.sub_pools
    for analyte, decision in record.decisions.items():
        for place, pool in enumerate(record.pools):
            state: str | None = decision.pool_states.get(place)
            members = record.members[place]
            concerned = [s for s in members if decision.verdicts[s].outcome == Outcome.RETEST]
            if place in decision.false_negative_pools:
                state, concerned = FALSE_NEGATIVE_POOL, decision.false_negative_pools[place]
            elif decision.pool_calls[place] == Call.INVALID and concerned and place not in settled:
                state = INVALID_POOL
            elif state not in (PoolState.UNEXPLAINED, PoolState.DISCORDANT):
                continue
            barcodes = [record.specimens[specimen].barcode for specimen in concerned]
            yield {"pool": pool.label, "analyte": analyte, "state": str(state), "specimens": barcodes}


def _finish(record: BatchRecord, released: set[int]) -> None:
    batch = record.batch
    newly = [
        item.id for item in record.specimens if item.id in released and item.status == Specimen.Status.BATCHED
    ]
    for ids in chunks(newly):
        Specimen.objects.filter(pk__in=ids).update(status=Specimen.Status.FINISHED)
    if batch.step == Batch.Step.DONE and batch.finished_at is None:
        batch.finished_at = clock.now()
        times = batch.outcomes.values_list("specimen__registered_at", "release__at")
        waits = [(released_at - registered_at).total_seconds() for registered_at, released_at in times]
        batch.turnaround = timedelta(seconds=statistics.median(waits))
