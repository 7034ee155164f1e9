"""Saying whether the tubes whose transfers are in doubt went into their wells."""

from collections.abc import Collection, Sequence

from django.db import transaction

from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.lab.models import Batch, Specimen, TransferRecord, Well
from labpool.lab.models.outcome import RELEASED_STANDINGS
from labpool.lab.models.specimen import barcode_key
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.common.locking import lock_batch
from labpool.lab.services.common.plates import mark_void
from labpool.lab.services.deriving import outcomes, state
from labpool.lab.services.deriving.evidence import BatchRecord
from labpool.refusals import Conflict
from labpool.wording import listed

NEVER_FILLED = "It was never filled"


def _in_doubt(record: BatchRecord, barcodes: Sequence[str] | None) -> list[tuple[int, int]]:
    """(well, specimen's place), of specimens with something left to release. With no `barcodes`, all."""
    unreleased = record.batch.outcomes.exclude(standing__in=RELEASED_STANDINGS)
    places = {record.specimen_place[pk] for pk in unreleased.values_list("specimen", flat=True)}
    doubted = [(well_id, place) for well_id, place in record.assessment.doubted if place in places]
    if barcodes is None:
        return doubted
    wanted = {barcode_key(barcode.strip()): barcode for barcode in barcodes}
    keys = {place: barcode_key(record.specimens[place].barcode) for _, place in doubted}
    if strays := [wanted[key] for key in wanted.keys() - keys.values()]:
        raise Conflict(
            f"No transfer of {listed(sorted(strays))} is in doubt in {record.batch}.", field="barcodes"
        )
    return [(well_id, place) for well_id, place in doubted if keys[place] in wanted]


def _barcodes(record: BatchRecord, transfers: Collection[tuple[int, int]]) -> list[str]:
    return [record.specimens[place].barcode for place in sorted({place for _, place in transfers})]


@transaction.atomic
def confirm_transfers(
    *, user: User, batch: Batch, barcodes: Sequence[str] | None = None, seen: str | None = None
) -> int:
    """They went in, though nothing recorded it. Gives the number of tubes."""
    user.require(Role.TECHNICIAN, "confirm transfers")
    batch = lock_batch(batch)
    state.require_unchanged(batch, seen)
    record = BatchRecord(batch)
    if not (transfers := _in_doubt(record, barcodes)):
        return 0
    TransferRecord.objects.bulk_create(
        (
            TransferRecord(well_id=well, specimen_id=record.specimens[place].id, made_by=user, scanned=False)
            for well, place in transfers
        ),
        batch_size=2000,
    )
    confirmed = _barcodes(record, transfers)
    audit.record(user, "unscanned tubes confirmed", batch, after={"barcodes": confirmed})
    outcomes.refresh(batch, user)
    return len(confirmed)


@transaction.atomic
def deny_transfers(
    *, user: User, batch: Batch, barcodes: Sequence[str] | None = None, seen: str | None = None
) -> int:
    """They did not go in, or nobody can tell. A well that got none of its tubes is voided, so that it can be
    made again. A tube that was left out of a pool goes onto the retest list."""
    user.require(Role.TECHNICIAN, "say that tubes were left out")
    batch = lock_batch(batch)
    state.require_unchanged(batch, seen)
    record = BatchRecord(batch)
    if not (transfers := set(_in_doubt(record, barcodes))):
        return 0
    contents = record.chain.contents
    empty = {well for well, _ in transfers if all((well, place) in transfers for place in contents[well])}
    for ids in chunks(sorted(empty)):
        mark_void(list(Well.objects.filter(pk__in=ids)), NEVER_FILLED)
    left_out = {record.specimens[place].id for well, place in transfers if well not in empty}
    for ids in chunks(sorted(left_out)):
        Specimen.objects.filter(pk__in=ids).update(missed_pools=True)
    denied = _barcodes(record, transfers)
    audit.record(user, "tubes left out", batch, after={"barcodes": denied})
    outcomes.require_supervisor_for(outcomes.refresh(batch, user, "It was left out of its well"), user)
    return len(denied)
