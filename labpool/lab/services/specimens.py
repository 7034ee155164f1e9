"""Correcting, rejecting and closing a registered specimen."""

from dataclasses import replace
from typing import Any

from django.db import transaction
from django.db.models import Q

from labpool import clock
from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.accounts.validation import clean_reason
from labpool.formats.records import SpecimenRow
from labpool.lab.models import Specimen, Well, WellCall
from labpool.lab.models.specimen import barcode_key, search_key
from labpool.lab.services import outcomes, racks, voiding
from labpool.lab.services.locking import lock_specimen
from labpool.lab.services.specimen_rows import clean_rows
from labpool.refusals import Conflict, Refusal

CORRECTABLE = ("barcode", "rack", "position", "cohort", "reference", "collected_at", "urgent")


@transaction.atomic
def correct_specimen(*, user: User, specimen: Specimen, reason: str = "", **values: Any) -> Specimen:
    """`values` are any of `CORRECTABLE`. A new barcode takes a reason."""
    user.require(Role.TECHNICIAN, "correct a specimen")
    specimen = lock_specimen(specimen)
    before = {name: getattr(specimen, name) for name in CORRECTABLE}
    [row] = clean_rows([replace(SpecimenRow(**before), **values)])
    changed = {name for name in CORRECTABLE if getattr(row, name) != before[name]}
    reason = clean_reason(reason, required="barcode" in changed)
    _check_correction(user, specimen, row, changed)
    for name in changed:
        setattr(specimen, name, getattr(row, name))
    specimen.barcode_key, specimen.search_key = barcode_key(row.barcode), search_key(row.barcode)
    specimen.save()
    specimen.wells.update(label=specimen.barcode)
    audit.record_edit(user, "specimen corrected", specimen, before, reason=reason)
    if specimen.batch and changed & {"cohort", "barcode"}:
        outcomes.refresh(specimen.batch, user, reason)
    return specimen


def _check_correction(user: User, specimen: Specimen, row: SpecimenRow, changed: set[str]) -> None:
    if changed - {"rack", "position"} and specimen.releases.exists():
        if "barcode" in changed:
            raise Conflict("A result has been released under this barcode, so it stays.", field="barcode")
        user.require(Role.SUPERVISOR, "correct a specimen whose result is released")
    if "urgent" in changed and specimen.batch_id:
        raise Conflict(f"{specimen.barcode} is in a batch, so its wells are fixed.", field="urgent")
    twins = specimen.assay.specimens.unfinished().with_barcode(row.barcode).exclude(pk=specimen.pk)
    if "barcode" in changed and twins.exists():
        raise Refusal(f"{row.barcode} is already registered.", field="barcode")
    if changed & {"rack", "position"}:
        for other in racks.occupants(specimen.assay, [(row.rack, row.position)]):
            raise Refusal(f"{other.place} holds {other.barcode}. Move that tube first.", field="position")


def is_known_pooled(specimen: Specimen) -> bool:
    """Whether the record shows that the tube reached all its pools."""
    wells = Well.objects.filter(
        pool__members__specimen=specimen, batch=specimen.batch, stage=Well.Stage.POOLING
    )
    if specimen.batch and specimen.batch.pooled_at:
        return True
    made = specimen.transfer_records.filter(undone_at=None).values("well")
    called = WellCall.objects.filter(well__in=wells).values("well")
    return not wells.exclude(Q(pk__in=made) | Q(pk__in=called)).exists()


@transaction.atomic
def reject_specimen(*, user: User, specimen: Specimen, reason: str, pooled: bool | None = None) -> Specimen:
    """A waiting specimen is rejected. One in a batch is closed: where it would be retested, it is to be
    collected again. Its pools can still clear it, but only if it reached them (`pooled`; by default,
    as far as the record shows)."""
    user.require(Role.TECHNICIAN, "reject a specimen")
    reason = clean_reason(reason)
    specimen = lock_specimen(specimen)
    if specimen.closed_at:
        raise Conflict(f"{specimen.barcode} is already closed: {specimen.closed_reason}")
    specimen.closed_at, specimen.closed_reason = clock.now(), reason
    batch = specimen.batch
    if batch is None:
        specimen.status = Specimen.Status.REJECTED
        specimen.save()
        audit.record(user, "specimen rejected", specimen, reason=reason)
        return specimen
    specimen.missed_pools = not (is_known_pooled(specimen) if pooled is None else pooled)
    specimen.save()
    # These wells may never get the specimen, and would then read as negative.
    repeats = Q(pool__members__specimen=specimen, stage=Well.Stage.RETEST)
    unfilled = batch.wells.filter(Q(specimen=specimen) | repeats, awaits_call=True).distinct()
    voiding.mark_void(list(unfilled), f"{specimen.barcode} was closed: {reason}")
    audit.record(
        user, "specimen closed", specimen, after={"pooled": not specimen.missed_pools}, reason=reason
    )
    outcomes.require_supervisor_for(outcomes.refresh(batch, user, reason), user)
    specimen.refresh_from_db()
    return specimen
