"""The files from the watched folder that wait for a technician. Nothing here enters a result."""

import hashlib
import logging
from collections.abc import Iterable
from pathlib import PurePosixPath

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet

from labpool import clock
from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.accounts.validation import printable
from labpool.formats.messages import analysers
from labpool.lab.models import InboxItem, ResultsImport, Upload
from labpool.lab.services.common.plate_names import find_plate
from labpool.lab.services.entry import same_values, seen_files
from labpool.lab.services.exchange import partners, receiving
from labpool.lab.services.files import uploads
from labpool.lab.services.inbox import plate_finding
from labpool.lab.services.inbox.plate_finding import Finding
from labpool.refusals import Conflict, Refusal

CANNOT_OPEN = (
    "It cannot be opened. Another program may have it open, or labpool may not be allowed to read it."
)
LOOKED_AT_AGAIN = 20

logger = logging.getLogger(__name__)


def waiting() -> QuerySet[InboxItem]:
    """Oldest first. An item is confirmed once its upload has been taken into a run, or a copy into one of
    its plate's. It waits again if that run is discarded."""
    copy = Q(upload__sha256=OuterRef("upload__sha256"), run__plate=OuterRef("plate"))
    standing = ResultsImport.objects.filter(run__discarded_at=None)
    items = InboxItem.objects.filter(
        ~Exists(standing.filter(upload=OuterRef("upload"))), ~Exists(standing.filter(copy)), dismissed_at=None
    )
    return items.select_related("plate__assay").order_by("id")


def receive(*, name: str, stamp: str, data: bytes | None) -> InboxItem | None:
    """`data` is None for a file that could not be opened. Gives None for what the inbox already has."""
    item = InboxItem(name=printable(name)[-400:], stamp=stamp)
    namesakes = InboxItem.objects.filter(name=item.name)
    if data is None and namesakes.filter(stamp=stamp).exists():
        return None
    if data and namesakes.filter(upload__sha256=hashlib.sha256(data).hexdigest()).update(stamp=stamp):
        return None
    if data and analysers.is_message(data) and partners.is_on():
        return _hand_over(item, data)
    finding = Finding(CANNOT_OPEN, readable=False) if data is None else _examine(item, data)
    item.plate, item.note, item.readable = finding.plate, printable(finding.note), finding.readable
    drafts = [earlier.pk for earlier in waiting().filter(name=item.name) if _is_draft_of(earlier, data)]
    with transaction.atomic():
        InboxItem.objects.filter(pk__in=drafts).update(dismissed_at=clock.now())
        item.save()
        after = {"plate": str(item.plate or "")}
        audit.record(None, "file picked up", item, after=after, reason=item.note, origin=audit.WATCHED_FOLDER)
    return item


def _hand_over(item: InboxItem, data: bytes) -> InboxItem:
    """HL7 and ASTM have lists of their own. The item only marks the file as seen, or says what is wrong."""
    try:
        receiving.receive_file(user=None, name=item.name, data=data)
        item.dismissed_at = clock.now()
    except Refusal as refusal:
        item.note, item.readable = printable(str(refusal)), False
    waiting().filter(name=item.name, upload=None).update(dismissed_at=clock.now())
    item.save()
    return item


def _examine(item: InboxItem, data: bytes) -> Finding:
    try:
        item.upload = uploads.store(user=None, name=PurePosixPath(item.name).name, data=data)
    except Refusal as refusal:
        return Finding(str(refusal), readable=False)
    return _find_and_note(item.upload)


def _find_and_note(upload: Upload) -> Finding:
    try:
        finding = plate_finding.find(upload)
        if plate := finding.plate or finding.voided:
            seen_files.note(user=None, plate=plate, upload=upload, is_matched=True)
        elif finding.misplaced:
            same_values.refer_misplaced(finding.misplaced, upload)
        elif finding.readable:
            seen_files.note_without_a_plate(upload)
    except Exception:  # one odd file must not hold up every file after it
        logger.exception("Upload %s could not be examined", upload.pk)
        return Finding(
            "Something went wrong in labpool when it read this. The log has the cause.", None, False
        )
    return finding


def look_again() -> None:
    """Once there is a new plate or barcode, which a waiting file may be named after. Hold no lock."""
    unplaced = waiting().filter(plate=None, readable=True).select_related("upload")
    for item in unplaced.reverse()[:LOOKED_AT_AGAIN]:
        if item.upload and (finding := _find_and_note(item.upload)).plate:
            unplaced.filter(pk=item.pk).update(plate=finding.plate, note=printable(finding.note))


def _is_draft_of(earlier: InboxItem, data: bytes | None) -> bool:
    """Its writer paused and went on. Any other file of that name stays: it may be another plate's export."""
    if data is None:
        return False
    return earlier.upload is None or (earlier.upload.path.exists() and data.startswith(earlier.upload.read()))


def _lock(item: InboxItem) -> InboxItem:
    item = InboxItem.objects.select_for_update().get(pk=item.pk)
    if item.upload and item.upload.results_imports.filter(run__discarded_at=None).exists():
        raise Conflict(f"{item} has already been confirmed.")
    return item


def give_plate(*, user: User, item: InboxItem, barcode: str) -> InboxItem:
    user.require(Role.TECHNICIAN, "give a file its plate")
    item = _give_plate(user, item, barcode)
    assert item.plate
    assert item.upload
    seen_files.note(user=user, plate=item.plate, upload=item.upload)  # an assay is never locked after an item
    return item


@transaction.atomic
def _give_plate(user: User, item: InboxItem, barcode: str) -> InboxItem:
    item = _lock(item)
    if item.dismissed_at or item.upload is None:
        raise Conflict(f"{item} {'was dismissed' if item.dismissed_at else 'could not be taken in'}.")
    plate = find_plate(barcode)
    if plate is None:
        raise Refusal(f"No plate has the barcode {printable(barcode.strip().upper())[:64]}.", field="plate")
    if plate.voided_at:
        raise Conflict(f"Plate {plate} is voided.", field="plate")
    before = {"plate": str(item.plate or "")}
    item.plate, item.note = plate, f"Given this plate by {user}."
    item.save(update_fields=["plate", "note"])
    audit.record(user, "file given a plate", item, before=before, after={"plate": plate.barcode})
    return item


@transaction.atomic
def dismiss(*, user: User, items: Iterable[InboxItem]) -> None:
    """The files stay in the folder, and are not picked up again unless they change."""
    user.require(Role.TECHNICIAN, "dismiss a file")
    for item in map(_lock, sorted(items, key=lambda item: item.pk)):
        if item.dismissed_at is None:
            item.dismissed_at = clock.now()
            item.save(update_fields=["dismissed_at"])
            audit.record(user, "file dismissed", item)
