"""What a known tube gains from a further assay's registration, and loses again if that is undone.

The audit log is the record of it. The caller holds `lock_tubes`.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from labpool.accounts import audit
from labpool.accounts.models import AuditEntry, User
from labpool.formats.records import SpecimenRow, SubjectDetails
from labpool.formats.specimens.subject_columns import role_of
from labpool.lab.models import Assay, Manifest, Order, Release, Specimen, Tube
from labpool.lab.models.specimen import SpecimenQuerySet
from labpool.lab.models.tube import name_key
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.deriving import other_patients, referring
from labpool.lab.services.intake import subjects
from labpool.lab.services.intake.sorting import Registered
from labpool.refusals import Conflict
from labpool.wording import listed

ACTION = "tubes completed"
# A tube's new values, by field. Details that its subject gained are listed by name, under that subject.
Gains = dict[str, Any]


def complete_tubes(user: User, assay: Assay, registered: Registered) -> None:
    """The sorter has seen that nothing contradicts them."""
    joined = [
        (row, sibling.tube)
        for row in registered.new
        if (sibling := registered.joined.get(row.barcode)) and sibling.tube
    ]
    gains: dict[Tube, Gains] = {tube: {} for _, tube in joined}
    completed = []
    for row, tube in joined:
        if row.subject and tube.subject and (details := subjects.complete(tube.subject, row.subject)):
            gains[tube][str(tube.subject)] = details
            completed.append(tube.subject)
    subjects.save_completed(completed)
    gaps = {tube: lacking for row, tube in joined if (lacking := _lacking(row, tube))}
    for tube, found in zip(gaps, subjects.origins(list(gaps.values()), registered.warnings), strict=True):
        for name, value in found._asdict().items():
            if value and not getattr(tube, name):
                setattr(tube, name, value)
                gains[tube][name] = str(value)
    Tube.objects.bulk_update(list(gaps), subjects.Origin._fields, batch_size=500)
    if after := {tube.barcode: gained for tube, gained in gains.items() if gained}:
        audit.record(user, ACTION, registered.manifest or assay, after=after)
        other_patients.after_new_subject(item for item in registered.joined.values() if item.barcode in after)


def _lacking(row: SpecimenRow, tube: Tube) -> SpecimenRow | None:
    subject = None if tube.subject else row.subject
    if not (
        subject or (row.submitter and not tube.submitter) or (row.specimen_type and not tube.specimen_type)
    ):
        return None
    submitter = tube.submitter.name if tube.submitter else row.submitter
    return SpecimenRow(row.barcode, subject=subject, submitter=submitter, specimen_type=row.specimen_type)


def _without_an_orders_subject(tubes: Iterable[Any]) -> SpecimenQuerySet:
    """The specimens on those of these tubes whose subject no order vouches for."""
    met = Order.objects.filter(specimen__tube__in=tubes, state=Order.State.RECEIVED).exclude(subject=None)
    return Specimen.objects.filter(tube__in=tubes).exclude(tube__in=met.values("specimen__tube"))


def take_back(user: User, manifest: Manifest, reason: str) -> None:
    """What has been corrected since stays, and so does a tube whose subject an order vouches for."""
    own = {barcode: pk for barcode, pk in manifest.specimens.values_list("tube__barcode", "tube") if pk}
    entries = AuditEntry.objects.filter(subject_type="manifest", subject_id=manifest.pk, action=ACTION)
    for entry in entries.order_by("-id"):
        gains = {own[barcode]: gained for barcode, gained in entry.after.items() if barcode in own}
        for ids in chunks(list(gains)):
            changes = _take_from(list(_without_an_orders_subject(ids).described().order_by("id")), gains)
            _refuse_if_released(changes, manifest, entry)
            audit.record_each(user, "specimen corrected", changes, reason=reason)


def doubt_inherited_subjects(manifest: Manifest) -> None:
    """Of the assays that joined its tubes later, and named no subject of their own in a file or an order."""
    own = manifest.specimens.exclude(tube__subject=None).values("tube")
    on_tubes = _without_an_orders_subject(own)
    is_first: dict[int | None, bool] = {}
    later: dict[int | None, list[Specimen]] = defaultdict(list)
    for specimen in on_tubes.select_related("manifest__upload").order_by("id"):
        is_first.setdefault(specimen.tube_id, specimen.manifest_id == manifest.pk)
        if specimen.status != Specimen.Status.REJECTED and is_first[specimen.tube_id]:
            later[specimen.tube_id].append(specimen)
    doubted = [
        tube_id
        for tube_id, specimens in later.items()
        if not any(_names_its_subject(item, manifest) for item in specimens)
    ]
    reason = "The tube's subject came from a list that was then undone. Check the label."
    referring.doubt_tubes(doubted, reason, f"list {manifest.pk}")


def _names_its_subject(specimen: Specimen, undone: Manifest) -> bool:
    """Its further columns keep what its own file said, or it came from the very same list."""
    own = specimen.manifest and specimen.manifest.upload
    if own and undone.upload and own.sha256 == undone.upload.sha256:
        return True
    return has_subject_columns(specimen)


def has_subject_columns(specimen: Specimen) -> bool:
    return any(role_of(header) in (*subjects.DETAILS, "name") for header in specimen.extra)


def _take_from(
    specimens: Sequence[Specimen], gains: Mapping[int, Gains]
) -> dict[Specimen, tuple[audit.Values, audit.Values]]:
    tubes = {specimen.tube_id: specimen.tube for specimen in specimens if specimen.tube}
    lost = {pk: _strip(tube, gains[tube.pk]) for pk, tube in tubes.items()}
    Tube.objects.bulk_update(tubes.values(), subjects.Origin._fields, batch_size=500)
    return {specimen: lost[specimen.tube_id] for specimen in specimens if lost[specimen.tube_id][0]}


def _strip(tube: Tube, gained: Gains) -> tuple[audit.Values, audit.Values]:
    """Gives its values before and after, for the audit log."""
    before = {
        name: gained[name] for name in subjects.Origin._fields if gained.get(name) == str(getattr(tube, name))
    }
    after = dict.fromkeys(before, "")
    subject = tube.subject
    if subject and (details := gained.get(str(subject))) and not subject.tubes.exclude(pk=tube.pk).exists():
        for name in details:
            setattr(subject, name, getattr(SubjectDetails(), name))
        subject.key = name_key(subject.identifier)
        subject.save()
        before["subject"] = str(subject)
        after["subject"] = f"{subject}, without its {listed(name.replace('_', ' ') for name in details)}"
    for name in before.keys() & gained.keys():
        setattr(tube, name, None)
    return before, after


def _refuse_if_released(specimens: Collection[Specimen], manifest: Manifest, entry: AuditEntry) -> None:
    since = Release.objects.filter(specimen__in=list(specimens), at__gte=entry.at).order_by("specimen")
    if barcodes := dict.fromkeys(since.values_list("specimen__barcode", flat=True)):
        raise Conflict(
            f"A result of {listed(barcodes)} was released with details that came from {manifest}. "
            "If they are wrong, a supervisor must correct them first. "
            "If they are right, reject the specimens instead."
        )
