"""Guided pipetting: a scan says where the tube goes, and records that it went there.

A scan records the tube's wells on one plate only, the plate whose barcode was scanned. So every record
stands for a tube and a plate that were both seen.
"""

import re
from dataclasses import dataclass, field
from datetime import timedelta
from enum import StrEnum

from django.db import transaction

from labpool import clock
from labpool.accounts import audit
from labpool.accounts.models import AuditEntry, Role, User
from labpool.formats.barcodes import BadBarcode, clean_barcode
from labpool.formats.tube_sets import CONTROL_LABEL
from labpool.lab.models import Batch, Plate, Specimen, TransferRecord, Well
from labpool.lab.models.specimen import barcode_key
from labpool.lab.services.batching import batches
from labpool.lab.services.bench import guide_warnings as warnings
from labpool.lab.services.bench.guide_warnings import Fault, WrongScan
from labpool.lab.services.bench.guide_work import TubeTransfers, Work, by_tube, standing_records, why_shut
from labpool.lab.services.common.locking import lock_plate
from labpool.lab.services.common.plate_names import BARCODE_PATTERN, find_plate
from labpool.lab.services.deriving import outcomes
from labpool.refusals import Conflict, Refusal

DOUBLE_FIRE = timedelta(seconds=1.5)
KEY_PATTERN = r"[A-Za-z0-9_-]{0,64}"
SCANNED = "tube scanned"


class Result(StrEnum):
    RECORDED = "recorded"
    REPEATED = "repeated"  # the same scan again, which changes nothing
    PLATE = "plate"


@dataclass(frozen=True, slots=True)
class Scan:
    result: Result
    work: Work  # as it is now, and of the plate that was scanned if it was one
    tube: TubeTransfers | None = None
    notes: list[str] = field(default_factory=list)


def cleaned(text: str) -> str:
    try:
        return clean_barcode(text)
    except BadBarcode as error:
        raise Refusal(str(error), field="barcode") from None


def _set_with_tube(label: str) -> Plate | None:
    """A set of tubes has nothing to carry a barcode, so a pool's or a control's tube speaks for it."""
    if control := CONTROL_LABEL.fullmatch(label.upper()):
        return Plate.objects.filter(barcode=control[1], kind=Plate.Kind.TUBES).first()
    tubes = Well.objects.filter(pool__label=label.upper(), plate__kind=Plate.Kind.TUBES, voided_at=None)
    tube = tubes.select_related("plate__assay").order_by("id").last()
    return tube.plate if tube else None


def _plate_scanned(barcode: str) -> Plate | None:
    return find_plate(barcode) or _set_with_tube(barcode)


def require_open(plate: Plate) -> None:
    if why := why_shut(plate):
        raise WrongScan(Fault.PLATE_SHUT, why)


def is_plate(barcode: str) -> bool:
    return find_plate(cleaned(barcode)) is not None


def plate_to_guide(text: str) -> Plate:
    barcode = cleaned(text)
    plate = _plate_scanned(barcode)
    if plate is None:
        tube = Specimen.objects.with_barcode(barcode).exists()
        what = f"{barcode} is a tube" if tube else f"There is no plate {barcode}"
        raise Refusal(f"{what}. Scan the barcode on the plate or on its map.", field="barcode")
    require_open(plate)
    return plate


@transaction.atomic
def scan(*, user: User, plate: Plate, barcode: str, plate_scanned: bool = True, key: str = "") -> Scan:
    """`barcode` is a tube's or a plate's. A scan that is sent again under its `key` gets its answer again."""
    user.require(Role.TECHNICIAN, "record transfers")
    barcode = cleaned(barcode)
    if not re.fullmatch(KEY_PATTERN, key):
        raise Refusal("A key has at most 64 letters, digits, hyphens and underscores.", field="key")
    work = Work(lock_plate(plate))
    wanted = barcode_key(barcode)
    tubes = by_tube(step for step in work.here if step.specimen.barcode_key == wanted)
    if not tubes and (re.fullmatch(BARCODE_PATTERN, barcode.upper()) or _plate_scanned(barcode)):
        return _scan_plate(work, barcode)
    if work.shut:
        raise WrongScan(Fault.PLATE_SHUT, work.shut)
    if not plate_scanned:
        named = f"{work.plate.noun} {work.plate.names}"
        message = f"{barcode} is not recorded. Scan the barcode of {named}, then this tube again."
        raise WrongScan(Fault.PLATE_NOT_SCANNED, message)
    if not tubes:
        raise warnings.stray(work, barcode)
    if len(tubes) > 1:
        raise warnings.ambiguous([tube.specimen for tube in tubes])
    specimen = tubes[0].specimen
    due = [step.well for step in work.due_here if step.specimen is specimen]
    return (
        _record(user, work, TubeTransfers(specimen, due), key)
        if due
        else _scan_again(user, work, specimen, key)
    )


def _scan_plate(work: Work, barcode: str) -> Scan:
    scanned = _plate_scanned(barcode)
    if scanned is None or (scanned != work.plate and scanned not in work.other_plates):
        what = f"There is no plate {barcode}."
        if scanned:
            what = why_shut(scanned) or f"{scanned} belongs to other work."
        message = f"{what} This guide is for {work.plate.names}: scan that plate."
        raise WrongScan(Fault.WRONG_PLATE, message)
    require_open(scanned)
    return Scan(Result.PLATE, work if scanned == work.plate else Work(scanned))


def _record(user: User, work: Work, tube: TubeTransfers, key: str) -> Scan:
    specimen, now = tube.specimen, clock.now()
    notes = _notes(work, tube)
    pooling = any(well.stage == Well.Stage.POOLING for well in tube.wells)
    if pooling and specimen.batch_id in work.marked_as_pooled:
        notes.append(
            f"Batch {specimen.batch_id} is marked as pooled. Check that this tube is not in already."
        )
    TransferRecord.objects.bulk_create(
        TransferRecord(well=well, specimen=specimen, made_by=user, made_at=now) for well in tube.wells
    )
    work.tick_off(specimen)
    after = {"barcode": specimen.barcode, "wells": [well.position for well in tube.wells]}
    audit.record(user, SCANNED, work.plate, after=after | ({"key": key} if key else {}))
    mark_pooled(user, work)
    return Scan(Result.RECORDED, work, tube, notes)


def _notes(work: Work, tube: TubeTransfers) -> list[str]:
    notes = []
    if due := [step.well for step in work.missing_elsewhere if step.specimen is tube.specimen]:
        notes.append(
            f"It also goes into {warnings.wells_named(due)}. "
            "Now or later, scan that plate and then this tube again."
        )
    own = [step.well for step in work.here if step.specimen is tube.specimen]
    if filled := [well for well in own if well not in tube.wells]:
        notes.append(f"It is already in {warnings.wells_named(filled)}. Add no more there.")
    if _has_namesake(tube.specimen):
        mine = f"the one from {tube.specimen.place}" if tube.specimen.place else "this batch's"
        notes.append(f"Another tube in the lab has this barcode. Check that you hold {mine}.")
    return notes


def _has_namesake(specimen: Specimen) -> bool:
    """Two records that agree in place and reference, as upgraded data has them, are one tube."""
    alike = Specimen.objects.with_barcode(specimen.barcode)
    rows = alike.values_list("id", "status", "tube", "rack", "position", "reference", named=True)
    own = next((row for row in rows if row.id == specimen.pk), None)
    return own is not None and any(
        row.status in Specimen.UNFINISHED
        and row.tube != own.tube
        and (row.rack, row.position, row.reference) != (own.rack, own.position, own.reference)
        for row in rows
    )


def _records_of(plate: Plate, **specimen: object) -> list[TransferRecord]:
    records = standing_records().filter(well__plate=plate, **specimen)
    return list(records.select_related("well__plate", "specimen", "made_by").order_by("id"))


def _scan_again(user: User, work: Work, specimen: Specimen, key: str) -> Scan:
    records = _records_of(work.plate, specimen=specimen)
    last = records[-1]
    if not (_is_double_fire(user, work.plate, last) or _was_answered(work.plate, last, key)):
        raise warnings.already_done(records)
    tube = TubeTransfers(specimen, [record.well for record in records if record.made_at == last.made_at])
    return Scan(Result.REPEATED, work, tube, _notes(work, tube))


def _is_double_fire(user: User, plate: Plate, record: TransferRecord) -> bool:
    if record.made_by != user or clock.now() - record.made_at > DOUBLE_FIRE:
        return False
    return not standing_records().filter(well__plate=plate, made_by=user, pk__gt=record.pk).exists()


def _was_answered(plate: Plate, record: TransferRecord, key: str) -> bool:
    """An answer lost on the way showed no wells. "Already done" would then keep the tube out of them."""
    entries = AuditEntry.objects.filter(subject_type="plate", subject_id=plate.pk, at__gte=record.made_at)
    same = entries.filter(action=SCANNED).values_list("after", flat=True)
    return bool(key) and any(
        after.get("key") == key and after["barcode"] == record.specimen.barcode for after in same
    )


def mark_pooled(user: User, work: Work) -> None:
    for batch in Batch.objects.filter(pk__in=work.pooled_batch_ids, step=Batch.Step.POOLING):
        batches.mark_pooled(user=user, batch=batch)


@transaction.atomic
def finish(*, user: User, plate: Plate) -> Work:
    """A batch's last missing tube may have been closed, or its well voided, with no scan after that."""
    user.require(Role.TECHNICIAN, "record transfers")
    work = Work(lock_plate(plate))
    mark_pooled(user, work)
    return work


@transaction.atomic
def undo(*, user: User, plate: Plate, barcode: str) -> TubeTransfers:
    """Say that the tube did not go onto this plate after all. The records stay, marked as undone."""
    user.require(Role.TECHNICIAN, "undo a transfer")
    barcode = cleaned(barcode)
    plate = lock_plate(plate)
    require_open(plate)
    records = _records_of(plate, specimen__barcode_key=barcode_key(barcode), well__voided_at=None)
    if not records:
        raise Conflict(f"{barcode} has no transfer onto {plate} to undo.", field="barcode")
    # Wells laid out after an earlier scan of the tube were a step of their own.
    records = [record for record in records if record.made_at == records[-1].made_at]
    tube = TubeTransfers(records[-1].specimen, [record.well for record in records])
    TransferRecord.objects.filter(pk__in=[record.pk for record in records]).update(undone_at=clock.now())
    before = {"barcode": tube.specimen.barcode, "wells": [well.position for well in tube.wells]}
    audit.record(user, "transfer undone", plate, before=before)
    if any(well.stage == Well.Stage.POOLING for well in tube.wells):
        take_back_pooled(user, tube.specimen)
    return tube


def take_back_pooled(user: User, specimen: Specimen) -> None:
    """Whatever says that the tube reached its pools would let them clear it."""
    batch = Batch.objects.get(pk=specimen.batch_id or 0)
    closed_as_pooled = specimen.closed_at and not specimen.missed_pools
    if not (batch.pooled_at or closed_as_pooled):
        return
    reason = f"The transfer of {specimen.barcode} was undone"
    if closed_as_pooled:
        specimen.missed_pools = True
        specimen.save(update_fields=["missed_pools"])
    if batch.pooled_at:
        before, batch.pooled_at = {"pooled_at": batch.pooled_at}, None
        batch.save(update_fields=["pooled_at"])
        audit.record_edit(user, "batch no longer pooled", batch, before, reason=reason)
    outcomes.require_supervisor_for(outcomes.refresh(batch, user, reason), user)
