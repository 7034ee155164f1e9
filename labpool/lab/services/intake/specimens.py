"""Correcting, rejecting and closing a registered specimen."""

from dataclasses import replace
from typing import Any

from django.db import transaction
from django.db.models import F, Q

from labpool import clock
from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.accounts.validation import clean_reason
from labpool.formats.records import SpecimenRow
from labpool.lab.models import Plate, Run, Specimen, Well, WellCall
from labpool.lab.models.specimen import barcode_key, search_key
from labpool.lab.services.common.locking import lock_specimen
from labpool.lab.services.common.plates import mark_void, wells_of
from labpool.lab.services.deriving import outcomes
from labpool.lab.services.deriving.pooled import settle_pooling
from labpool.lab.services.intake.own_labels import refuse_own_labels
from labpool.lab.services.intake.placing import Claim, Rearrangement
from labpool.lab.services.intake.specimen_rows import clean_rows
from labpool.refusals import Conflict, Refusal
from labpool.wording import listed

CORRECTABLE = ("barcode", "rack", "position", "cohort", "reference", "collected_at", "urgent")


@transaction.atomic
def correct_specimen(*, user: User, specimen: Specimen, reason: str = "", **values: Any) -> Specimen:
    """`values` are any of `CORRECTABLE`. A new barcode takes a reason. So does another reference on a
    released specimen: its results went out as somebody else's, so they are withdrawn."""
    user.require(Role.TECHNICIAN, "correct a specimen")
    _check_names(values)
    specimen = lock_specimen(specimen)
    before = {name: getattr(specimen, name) for name in CORRECTABLE}
    [row] = clean_rows([replace(SpecimenRow(**before), **values)], specimen.assay)
    changed = {name for name in CORRECTABLE if getattr(row, name) != before[name]}
    recall = "reference" in changed and bool(specimen.reference) and specimen.releases.exists()
    _check_correction(user, specimen, row, changed)
    reason = clean_reason(reason, required=recall or "barcode" in changed)
    if changed & {"rack", "position"}:
        row = _move(user, specimen, row)
    for name in changed:
        setattr(specimen, name, getattr(row, name))
    specimen.barcode_key, specimen.search_key = barcode_key(row.barcode), search_key(row.barcode)
    specimen.save()
    specimen.wells.update(label=specimen.barcode)
    audit.record_edit(user, "specimen corrected", specimen, before, reason=reason)
    if specimen.batch and changed & {"barcode", "reference"}:  # pages that show the old one are stale
        on = wells_of(specimen).values("plate")
        Plate.objects.filter(pk__in=on).update(version=F("version") + 1)
    if specimen.batch and (recall or changed & {"cohort", "barcode"}):
        outcomes.refresh(specimen.batch, user, reason, recalled=[specimen.pk] if recall else [])
    return specimen


def _check_names(values: dict[str, Any]) -> None:
    for name, value in values.items():
        if name not in CORRECTABLE:
            raise Refusal(f"Only {listed(CORRECTABLE)} can be corrected.", field=name)
        if value is None and name != "collected_at":
            raise Refusal("Give a value.", field=name)


def _check_correction(user: User, specimen: Specimen, row: SpecimenRow, changed: set[str]) -> None:
    if changed - {"rack", "position"} and specimen.releases.exists():
        if "barcode" in changed:
            raise Conflict("A result has been released under this barcode, so it stays.", field="barcode")
        user.require(Role.SUPERVISOR, "correct a specimen whose result is released")
    if "urgent" in changed and specimen.batch_id:
        raise Conflict(f"{specimen.barcode} is in a batch, so its wells are fixed.", field="urgent")
    if "barcode" in changed:
        refuse_own_labels([row])
    twins = specimen.assay.specimens.unfinished().with_barcode(row.barcode).exclude(pk=specimen.pk)
    if "barcode" in changed and twins.exists():
        raise Refusal(f"{row.barcode} is already registered.", field="barcode")


def _move(user: User, specimen: Specimen, row: SpecimenRow) -> SpecimenRow:
    places = Rearrangement(specimen.assay, [Claim(row.rack, row.position, row.barcode, specimen.tube_id)])
    for other in places.displaced:
        raise Refusal(f"{other.place} holds {other.barcode}. Move that tube first.", field="position")
    found = places.racks()
    places.save(user, found)
    return replace(row, rack=found[row.rack].name if row.rack else "")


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
    settle_pooling(user, specimen, pooled)
    specimen.save()
    # These wells may never get the specimen, and would then read as negative. One that is partly read has it.
    repeats = Q(pool__members__specimen=specimen, stage=Well.Stage.RETEST)
    unfilled = batch.wells.filter(Q(specimen=specimen) | repeats, awaits_call=True).distinct()
    read = WellCall.objects.filter(well__in=unfilled).exclude(
        run__status__in=[Run.Status.FAILED, Run.Status.DISCARDED]
    )
    unfilled = unfilled.exclude(pk__in=read.values("well"))
    mark_void(list(unfilled), f"{specimen.barcode} was closed: {reason}")
    audit.record(
        user, "specimen closed", specimen, after={"pooled": not specimen.missed_pools}, reason=reason
    )
    outcomes.require_supervisor_for(outcomes.refresh(batch, user, reason), user)
    specimen.refresh_from_db()
    return specimen
