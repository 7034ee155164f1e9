"""Why a scan at the bench is refused, in words that say what to do with the tube in hand."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from enum import StrEnum

from django.db.models import Q
from django.utils import timezone
from django.utils.formats import date_format

from labpool.lab.models import Plate, Pool, Specimen, TransferRecord, Well
from labpool.lab.services.bench.guide_work import Work
from labpool.refusals import Conflict
from labpool.wording import listed


class Fault(StrEnum):
    PLATE_NOT_SCANNED = "plate_not_scanned"
    WRONG_PLATE = "wrong_plate"
    PLATE_SHUT = "plate_shut"
    OTHER_PLATE = "other_plate"
    ALREADY_DONE = "already_done"
    OTHER_BATCH = "other_batch"
    NOT_NEEDED = "not_needed"
    CLOSED = "closed"
    VOIDED_WELL = "voided_well"
    AMBIGUOUS = "ambiguous"
    UNKNOWN = "unknown"


HEADLINES = {
    Fault.PLATE_NOT_SCANNED: "Scan the plate first",
    Fault.WRONG_PLATE: "Wrong plate",
    Fault.PLATE_SHUT: "This plate takes no more",
    Fault.OTHER_PLATE: "Goes on another plate",
    Fault.ALREADY_DONE: "Already done",
    Fault.OTHER_BATCH: "Not in this batch",
    Fault.NOT_NEEDED: "Not for this plate",
    Fault.CLOSED: "Tube closed",
    Fault.VOIDED_WELL: "Its well is voided",
    Fault.AMBIGUOUS: "Two tubes have this barcode",
    Fault.UNKNOWN: "Unknown tube",
}


class WrongScan(Conflict):
    def __init__(self, fault: Fault, message: str, barcode: str = "") -> None:
        super().__init__(message, field="barcode")
        self.fault = fault
        self.barcode = barcode  # of a tube that is already done, so that it can be undone


def when(moment: datetime) -> str:
    return date_format(timezone.localtime(moment), "H:i:s \\o\\n j M")


def wells_named(wells: Iterable[Well]) -> str:
    return listed(f"{well.plate} {well.position}" for well in wells)


def already_done(records: Sequence[TransferRecord]) -> WrongScan:
    last = records[-1]
    barcode, who = last.specimen.barcode, last.made_by.full_name or last.made_by.username
    wells = listed(record.well.position for record in records)
    message = f"{barcode} went into {wells}: {who} scanned it at {when(last.made_at)}. Do not add it again."
    return WrongScan(Fault.ALREADY_DONE, message, barcode)


def ambiguous(specimens: Sequence[Specimen]) -> WrongScan:
    places = listed(specimen.place or "no rack position" for specimen in specimens)
    return WrongScan(
        Fault.AMBIGUOUS,
        f"{specimens[0].barcode} is on more than one tube for this plate ({places}). "
        "Pipette them by rack position, from the worksheet.",
    )


def stray(work: Work, barcode: str) -> WrongScan:
    """For a barcode that has no transfer onto this plate."""
    plate, batch_ids = work.plate, work.batch_ids()
    known = Specimen.objects.with_barcode(barcode).select_related("assay")
    specimen = max(
        known,
        key=lambda item: (item.batch_id in batch_ids, item.assay_id == plate.assay_id, item.pk),
        default=None,
    )
    if specimen is None:
        if pool := Pool.objects.filter(label=barcode.upper()).first():
            where = wells_named(pool.wells.select_related("plate"))
            return WrongScan(Fault.UNKNOWN, f"{pool} is a pool ({where}). Scan a specimen's tube.")
        return WrongScan(Fault.UNKNOWN, f"{barcode} is not registered. Scan it again, or set it aside.")
    if specimen.closed_at:
        state = "closed" if specimen.batch_id else "rejected"
        return WrongScan(Fault.CLOSED, f"{specimen} was {state} ({specimen.closed_reason}). Set it aside.")
    return _misplaced(work, specimen)


def _misplaced(work: Work, specimen: Specimen) -> WrongScan:
    plate = work.plate
    if due := [step.well for step in work.missing_elsewhere if step.specimen == specimen]:
        message = f"{specimen} goes into {wells_named(due)}, not onto {plate}. Scan that plate first."
        return WrongScan(Fault.OTHER_PLATE, message)
    if well := _voided_well(plate, specimen):
        message = f"{specimen} was to go into {well.position}, which is voided ({well.void_reason})."
        return WrongScan(Fault.VOIDED_WELL, message)
    if specimen.batch_id in work.batch_ids():
        why = "is not among the tubes to pick for" if work.is_picking else "has no well on"
        return WrongScan(Fault.NOT_NEEDED, f"{specimen} {why} {plate}. Put it back.")
    state = f"is in batch {specimen.batch_id}" if specimen.batch_id else "is still waiting for a batch"
    message = f"{specimen} {state} ({specimen.assay}) and has no well on {plate}. Put it back."
    return WrongScan(Fault.OTHER_BATCH, message)


def _voided_well(plate: Plate, specimen: Specimen) -> Well | None:
    own = Q(specimen=specimen) | Q(pool__in=specimen.memberships.values("pool"))
    return plate.wells.filter(own, batch=specimen.batch_id or 0, voided_at__isnull=False).first()
