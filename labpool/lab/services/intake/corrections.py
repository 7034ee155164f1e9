"""Correcting a registered specimen, and the tube that it shares with other assays."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from django.db import transaction
from django.db.models import F

from labpool.accounts import audit
from labpool.accounts.models import AuditEntry, Role, User
from labpool.accounts.validation import clean_reason
from labpool.formats.records import SpecimenRow, SubjectDetails
from labpool.formats.specimens.subject_columns import details_by_role, role_of
from labpool.lab.models import LookBack, Member, Release, Specimen, SpecimenType, Submitter, Tube, Well
from labpool.lab.models.specimen import barcode_key, search_key
from labpool.lab.models.tube import name_key
from labpool.lab.services.common import stamps
from labpool.lab.services.common.locking import lock_specimen
from labpool.lab.services.common.names import find_or_make
from labpool.lab.services.common.plates import wells_of
from labpool.lab.services.deriving import lost_tubes, other_patients, outcomes, referring, refused_orders
from labpool.lab.services.intake import ordered, subjects
from labpool.lab.services.intake.further_assays import add_to_tube
from labpool.lab.services.intake.own_labels import refuse_own_labels
from labpool.lab.services.intake.placing import Claim, Rearrangement
from labpool.lab.services.intake.sorting import subject_problem
from labpool.lab.services.intake.specimen_rows import clean_rows
from labpool.lab.services.intake.telling_again import tell_again
from labpool.refusals import Conflict, Refusal
from labpool.wording import listed

_PLACE = {"rack", "position"}
_OF_SPECIMEN = ("cohort", "reference", "collected_at", "urgent")
_OF_TUBE = ("barcode", "rack", "position", "subject", "submitter", "specimen_type")
_COPIED = ("reference", "collected_at")  # an assay may have its own, but usually has the tube's
_HARMLESS = (" added", "with a new sex")  # how the audit log ends such a change of a subject
CORRECTABLE = (*_OF_TUBE, *_OF_SPECIMEN)


def as_row(specimen: Specimen) -> SpecimenRow:
    values = {name: getattr(specimen, name) for name in CORRECTABLE}
    subject = specimen.subject.details if specimen.subject else None
    return replace(SpecimenRow(**values), subject=subject, extra=specimen.extra)


@transaction.atomic
def correct_specimen(*, user: User, specimen: Specimen, reason: str = "", **values: Any) -> Specimen:
    """`values` are any of `CORRECTABLE`. A new barcode takes a reason. So does another reference or subject
    on a released specimen: its results went out as somebody else's, so they are withdrawn."""
    user.require(Role.TECHNICIAN, "correct a specimen")
    _check_names(values)
    specimen = lock_specimen(specimen)
    old = as_row(specimen)
    [new] = clean_rows([replace(old, **values)], specimen.assay)
    new = replace(new, subject=_subject_after(old, new), reference=_reference_after(old, new))
    changed = _changed(old, new)
    others = list(Specimen.objects.described().filter(tube=specimen.tube_id or 0).exclude(pk=specimen.pk))
    sharing = {name: _sharing(name, specimen, others) for name in changed}
    concerned = [item for item in (specimen, *others) if any(item in group for group in sharing.values())]
    recalled = _check(user, sharing, old, new)
    reason = clean_reason(reason, required=bool(recalled) or "barcode" in changed)
    if is_relabelled := barcode_key(new.barcode) != barcode_key(old.barcode):
        ordered.after_new_barcode(concerned, has_new_subject="subject" in changed)
        new = ordered.as_ordered(new, is_in_a_batch=any(item.batch_id for item in concerned))
        changed = _changed(old, new)
        sharing = {name: _sharing(name, specimen, others) for name in changed}
    before = {item: _audited(item) for item in concerned}
    retyped = _correct_tube(user, specimen, new, changed)
    _drop_stale_columns(concerned, old, new)
    for name in changed.intersection(_OF_SPECIMEN):
        Specimen.objects.filter(pk__in=[item.pk for item in sharing[name]]).update(
            **{name: getattr(new, name)}
        )
    for item in concerned:
        item.refresh_from_db()
        after = _audited(item) | retyped
        if differing := [name for name, value in after.items() if value != before[item][name]]:
            was, now = ({name: side[name] for name in differing} for side in (before[item], after))
            audit.record(user, "specimen corrected", item, before=was, after=now, reason=reason)
            _tell_batch(user, item, set(differing), reason, recall=item in recalled)
    if is_relabelled:
        _meet_orders(user, concerned, new)
        for item in concerned:
            lost_tubes.hold_again({new.barcode: item.pk})
    elif "subject" in changed:
        ordered.after_new_subject(concerned, recalled)
    if subjects.is_newly_known(old.subject, new.subject):
        tell_again(concerned)
    if "subject" in changed:
        other_patients.after_new_subject(concerned)
        _doubt_kept_identifier(specimen, old.subject, new.subject)
    if changed & {"subject", "barcode"}:
        refused_orders.refer({new.barcode: specimen.pk})
    return specimen


def _doubt_kept_identifier(
    specimen: Specimen, old: SubjectDetails | None, new: SubjectDetails | None
) -> None:
    """Other systems file a result under the identifier, whatever the name. One slip of the hand changes one
    detail, once."""
    replaced = subjects.replaced_beside_identifier(old, new) if old and new else 0
    entries = AuditEntry.objects.filter(subject_type="specimen", subject_id=specimen.pk)
    changes = entries.filter(action="specimen corrected").values_list("before", "after")
    saves = [now for was, now in changes if was.get("subject") and not now["subject"].endswith(_HARMLESS)]
    if replaced > 1 or (replaced and saves[1:]):
        reason = "Its subject was given another name, and kept the identifier. Check that identifier."
        on_tube = Specimen.objects.filter(tube=specimen.tube_id or 0).exclude(status=Specimen.Status.REJECTED)
        referring.hold(on_tube, reason, str(specimen.subject))


def _changed(old: SpecimenRow, new: SpecimenRow) -> set[str]:
    return {name for name in CORRECTABLE if getattr(new, name) != getattr(old, name)}


def _meet_orders(user: User, concerned: Sequence[Specimen], row: SpecimenRow) -> None:
    """As if the tube had been scanned under this barcode."""
    live = [item for item in concerned if not item.closed_at]
    if live:
        expected, had = ordered.Expected([row]), {item.assay_id for item in live}
        further = [assay for assay in expected.assays([row]) if assay.pk not in had]
        live += [add_to_tube(user, live[0], assay, urgent=row.urgent) for assay in further]
        expected.receive([item.pk for item in live])


def _check_names(values: dict[str, Any]) -> None:
    for name, value in values.items():
        if name not in CORRECTABLE:
            raise Refusal(f"Only {listed(CORRECTABLE)} can be corrected.", field=name)
        if value is None and name not in ("collected_at", "subject"):
            raise Refusal("Give a value.", field=name)


def _sharing(name: str, specimen: Specimen, others: Sequence[Specimen]) -> list[Specimen]:
    """Those that a correction of this field reaches, `specimen` first. A wrong reference that another assay
    has too would otherwise send that assay's result to the wrong person."""
    if name in _OF_TUBE:
        return [specimen, *others]
    value = getattr(specimen, name) if name in _COPIED else None
    return [specimen, *(item for item in others if value and getattr(item, name) == value)]


def _subject_after(old: SpecimenRow, new: SpecimenRow) -> SubjectDetails | None:
    """A manifest's patient number is both the reference and the subject's identifier. If only the
    reference is corrected, the subject follows it, without a name that may be somebody else's."""
    identifier = old.subject.identifier if old.subject else ""
    if identifier and new.subject == old.subject and identifier == old.reference != new.reference:
        return SubjectDetails(new.reference) if new.reference else None
    return new.subject


def _reference_after(old: SpecimenRow, new: SpecimenRow) -> str:
    """Likewise the reference follows the identifier: other systems file results under it."""
    was, now = (row.subject.identifier if row.subject else "" for row in (old, new))
    return now if was and now and was == old.reference == new.reference else new.reference


def _audited(specimen: Specimen) -> dict[str, Any]:
    values = {name: getattr(specimen, name) for name in CORRECTABLE}
    return values | {"subject": str(specimen.subject or "")}


def _check(
    user: User, sharing: Mapping[str, Sequence[Specimen]], old: SpecimenRow, new: SpecimenRow
) -> list[Specimen]:
    """`sharing` has whom each change reaches. Gives those whose released results are to be withdrawn."""
    changed = sharing.keys()
    touched = {item for name in changed - _PLACE for item in sharing[name]}
    released_ids = set(Release.objects.filter(specimen__in=touched).values_list("specimen", flat=True))
    released = [item for item in touched if item.pk in released_ids]
    if released and "barcode" in changed:
        raise Conflict("A result has been released under this barcode, so it stays.", field="barcode")
    if released:
        user.require(Role.SUPERVISOR, "correct a specimen whose result is released")
    if "urgent" in changed and sharing["urgent"][0].batch_id:
        raise Conflict(f"{old.barcode} is in a batch, so its wells are fixed.", field="urgent")
    is_retyped = old.specimen_type and name_key(old.specimen_type) != name_key(new.specimen_type)
    if is_retyped and Member.objects.filter(specimen__in=touched, specimen__batch=F("pool__batch")).exists():
        raise Conflict(
            f"{old.barcode} is pooled as {old.specimen_type}, and a pool never mixes types. "
            "Cancel its batch, or close the tube.",
            field="specimen_type",
        )
    if "barcode" in changed:
        refuse_own_labels([new])
        _check_barcode_is_free(sharing["barcode"], new)
    if subjects.is_another(old.subject, new.subject):
        return released
    return [item for item in sharing.get("reference", ()) if old.reference and item in released]


def _check_barcode_is_free(concerned: Sequence[Specimen], new: SpecimenRow) -> None:
    namesakes = Specimen.objects.unfinished().with_barcode(new.barcode).described()
    for other in namesakes.exclude(pk__in=[item.pk for item in concerned]):
        if other.assay_id in {item.assay_id for item in concerned}:
            raise Refusal(f"{new.barcode} is already registered.", field="barcode")
        if problem := subject_problem(new, other):
            raise Refusal(problem)


def _correct_tube(user: User, specimen: Specimen, new: SpecimenRow, changed: set[str]) -> dict[str, str]:
    """Gives what the audit log says of a subject that was put right in place."""
    tube = specimen.tube
    assert tube is not None
    if changed & _PLACE:
        _move(user, specimen, new)
    if "barcode" in changed:
        tube.barcode = barcode = new.barcode
        tube.specimens.update(
            barcode=barcode, barcode_key=barcode_key(barcode), search_key=search_key(barcode)
        )
        Well.objects.filter(specimen__tube=tube).update(label=barcode)
    tube.submitter = find_or_make(Submitter, [new.submitter]).get(new.submitter)
    tube.specimen_type = find_or_make(SpecimenType, [new.specimen_type]).get(new.specimen_type)
    retyped = _correct_subject(tube, new.subject) if "subject" in changed else {}
    tube.save()
    return retyped


def _correct_subject(tube: Tube, details: SubjectDetails | None) -> dict[str, str]:
    """A subject that has other tubes stays as it is, since it may be right for them."""
    subject = tube.subject
    is_its_own = subject and not subject.tubes.exclude(pk=tube.pk).exists()
    if not (subject and details and is_its_own and name_key(details.identifier) == subject.key):
        [tube.subject], doubts = subjects.find_or_make([(details, tube.submitter)])
        if doubts and subject and details and name_key(details.identifier) != subject.key:
            reason = "Its new subject identifier is on record with another name or birth date. Check both."
            specimens = tube.specimens.exclude(status=Specimen.Status.REJECTED)
            referring.hold(specimens, reason, str(tube.subject))
        return {}
    names = [name for name in subjects.DETAILS if getattr(subject, name) != getattr(details, name)]
    what = listed(name.replace("_", " ") for name in names)
    is_replaced = any(getattr(subject, name) for name in names)
    for name in names:
        setattr(subject, name, getattr(details, name))
    subject.erased_at = None if details.name or details.birth_date else subject.erased_at
    subject.save()
    return {
        "subject": f"{subject}, with a new {what}" if is_replaced else f"{subject}, with its {what} added"
    }


def _drop_stale_columns(concerned: Sequence[Specimen], old: SpecimenRow, new: SpecimenRow) -> None:
    """A manifest's columns about these details stay among the further ones, with the old values."""
    was, now = details_by_role(old), details_by_role(new)
    stale = {role for role in was if was[role] != now[role]}
    keeps_identifier = was["identifier"] and "identifier" not in stale
    if subjects.is_another(old.subject, new.subject) and not keeps_identifier:
        stale |= {*subjects.DETAILS, "name"}  # also those that could not be read
    for item in concerned:
        kept = {header: text for header, text in item.extra.items() if role_of(header) not in stale}
        if kept != item.extra:
            Specimen.objects.filter(pk=item.pk).update(extra=kept)


def _move(user: User, specimen: Specimen, row: SpecimenRow) -> None:
    places = Rearrangement(specimen.assay, [Claim(row.rack, row.position, row.barcode, specimen.tube_id)])
    # The very slot of another of this assay's tubes is most likely a typing slip. Otherwise the newest
    # word wins, and the other tube's position becomes unknown.
    displaced = specimen.assay.specimens.filter(tube__in=[other.tube_id for other in places.displaced])
    for other in displaced.filter(rack=row.rack, position=row.position):
        raise Refusal(f"{other.place} holds {other.barcode}. Move that tube first.", field="position")
    places.save(user, places.racks())


def _tell_batch(user: User, specimen: Specimen, changed: set[str], reason: str, *, recall: bool) -> None:
    if specimen.batch is None:
        return
    if changed & {"barcode", "reference", "subject"}:  # pages that show the old one are stale
        stamps.touch({well.plate_id for well in wells_of(specimen)})
    if recall:  # releasing it again would end a look-back that nobody has answered
        for item in LookBack.objects.filter(release__specimen=specimen, settled_at=None):
            if not referring.standing().filter(specimen=specimen).exists():
                referring.hold(
                    Specimen.objects.filter(pk=specimen.pk), item.message, f"release {item.release_id}"
                )
    if recall or changed & {"cohort", "barcode"}:
        outcomes.refresh(specimen.batch, user, reason, recalled=[specimen.pk] if recall else [])
