"""Changing many specimens at once, all or none, and undoing a manifest."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from django.db import transaction

from labpool import clock
from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.formats.records import SpecimenRow
from labpool.lab.models import Assay, Manifest, Release, Specimen
from labpool.lab.services.common import racks
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.common.locking import lock_tubes
from labpool.lab.services.deriving import outcomes
from labpool.lab.services.intake import completing, ordered
from labpool.lab.services.intake.selection import Selection
from labpool.lab.services.intake.specimen_rows import clean_rows
from labpool.refusals import Conflict, Refusal
from labpool.wording import listed


def locked_specimens(ids: Collection[int]) -> list[Specimen]:
    lock_tubes()
    found = Selection.of(ids).specimens()
    if missing := set(ids) - {specimen.pk for specimen in found}:
        raise Refusal(f"There is no specimen with the id {listed(sorted(missing), 5)}.", field="specimens")
    return found


def update_all(specimens: Iterable[Specimen], **values: Any) -> None:
    for ids in chunks([specimen.pk for specimen in specimens]):
        Specimen.objects.filter(pk__in=ids).update(**values)


def _require_waiting(specimens: Iterable[Specimen], what: str) -> None:
    if late := [item.barcode for item in specimens if item.status != Specimen.Status.WAITING]:
        raise Conflict(
            f"Only waiting specimens can be {what}. Not waiting: {listed(late)}.", field="specimens"
        )


def _correct(user: User, specimens: Sequence[Specimen], name: str, value: object) -> list[Specimen]:
    changing = [specimen for specimen in specimens if getattr(specimen, name) != value]
    changes = {item: ({name: getattr(item, name)}, {name: value}) for item in changing}
    audit.record_each(user, "specimen corrected", changes)
    update_all(changing, **{name: value})
    return changing


@transaction.atomic
def mark_urgent(*, user: User, ids: Collection[int], urgent: bool = True) -> int:
    """Like the others here, it gives how many specimens changed."""
    user.require(Role.TECHNICIAN, "correct a specimen")
    specimens = locked_specimens(ids)
    _require_waiting(specimens, "marked urgent" if urgent else "made routine")
    return len(_correct(user, specimens, "urgent", urgent))


@transaction.atomic
def set_cohort(*, user: User, ids: Collection[int], cohort: str) -> int:
    user.require(Role.TECHNICIAN, "correct a specimen")
    specimens = locked_specimens(ids)
    [row] = clean_rows([SpecimenRow("any", cohort=cohort)], specimens[0].assay)
    changed = _correct(user, specimens, "cohort", row.cohort)
    for chunk in chunks(changed):
        if Release.objects.filter(specimen__in=chunk).exists():
            user.require(Role.SUPERVISOR, "correct a specimen whose result is released")
    outcomes.refresh_batches({item.batch_id for item in changed}, user)  # its tallies are by cohort
    return len(changed)


@transaction.atomic
def move_to_assay(*, user: User, ids: Collection[int], assay: Assay) -> int:
    user.require(Role.TECHNICIAN, "move specimens to another assay")
    return _move(user, locked_specimens(ids), assay, "")


def _move(user: User, specimens: Sequence[Specimen], assay: Assay, reason: str) -> int:
    assay = Assay.objects.get(pk=assay.pk)
    if not assay.is_active:
        raise Refusal(f"{assay.name} is no longer in use.", field="assay")
    moving = [specimen for specimen in specimens if specimen.assay_id != assay.pk]
    _require_waiting(moving, "moved to another assay")
    _check_barcodes_are_free(moving, assay)
    ordered.refuse_to_move(moving)
    changes = {item: ({"assay": item.assay.code}, {"assay": assay.code}) for item in moving}
    audit.record_each(user, "specimen moved", changes, reason=reason)
    respelt = defaultdict(list)
    for item in moving:
        if (position := racks.respelt(item.position, item.assay, assay)) != item.position:
            respelt[position].append(item)
    update_all(moving, assay=assay)
    for position, alike in respelt.items():
        update_all(alike, position=position)
    return len(moving)


def _check_barcodes_are_free(moving: Sequence[Specimen], assay: Assay) -> None:
    """Nor does a tube that was tested for the assay get a second specimen unasked."""
    keys, tubes = Counter(item.barcode_key for item in moving), {item.tube_id for item in moving}
    taken = [item.barcode for item in moving if keys[item.barcode_key] > 1]
    for chunk in chunks(moving):
        for other in Specimen.objects.filter(search_key__in=[item.search_key for item in chunk]):
            on_tube = other.tube_id in tubes and other.status != Specimen.Status.REJECTED
            in_use = other.barcode_key in keys and other.status in Specimen.UNFINISHED
            if other.assay_id == assay.pk and (on_tube or in_use):
                taken.append(other.barcode)
    if taken:
        raise Conflict(
            f"{listed(dict.fromkeys(taken))} would be registered twice for {assay.name}.", field="assay"
        )


def reject_waiting(user: User, specimens: Sequence[Specimen], reason: str) -> None:
    """The caller holds the lock."""
    update_all(specimens, status=Specimen.Status.REJECTED, closed_at=clock.now(), closed_reason=reason)
    audit.record_each(user, "specimen rejected", dict.fromkeys(specimens, ({}, {})), reason=reason)


@transaction.atomic
def undo_manifest(*, user: User, manifest: Manifest, move_to: Assay | None = None) -> int:
    """Takes back the specimens that it registered, or gives them to the assay that was meant. Its tubes
    stay where it said they stand, and other assays' specimens on them go on."""
    user.require(Role.TECHNICIAN, "undo a manifest")
    lock_tubes()
    specimens = list(manifest.specimens.prefetch_related("assay").order_by("id"))
    manifest.refresh_from_db()
    if manifest.undone_at:
        raise Conflict(f"{manifest} has already been undone.")
    if batches := sorted({item.batch_id for item in specimens if item.batch_id}):
        raise Conflict(f"Specimens of {manifest} are in batch {listed(batches)}. Cancel that first.")
    waiting = [item for item in specimens if item.status == Specimen.Status.WAITING]
    if move_to:
        count = _move(user, waiting, move_to, f"{manifest} was meant for {move_to}")
        audit.record(user, "manifest moved", manifest, after={"assay": move_to.code, "specimens": count})
        return count
    ordered.expect_again(waiting)
    reject_waiting(user, waiting, f"Registered by mistake, from {manifest}")
    completing.take_back(user, manifest, f"{manifest} was undone")
    completing.doubt_inherited_subjects(manifest)
    manifest.undone_at = clock.now()
    manifest.save(update_fields=["undone_at"])
    audit.record(user, "manifest undone", manifest, after={"specimens": len(waiting)})
    return len(waiting)
