"""Registering specimens: one scan, a list or a file, always all or nothing."""

import json
from collections.abc import Collection, Sequence, Set
from dataclasses import dataclass, field
from functools import cached_property

from django.db import connection, transaction
from django.db.models import Max

from labpool import clock
from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.formats.records import Slot, SpecimenFile, SpecimenRow
from labpool.formats.specimens import read_specimens
from labpool.lab.models import Assay, Batch, Layout, Specimen, Upload
from labpool.lab.models.specimen import barcode_key, search_key
from labpool.lab.services.common import racks
from labpool.lab.services.common.bulk import chunks, insert_rows
from labpool.lab.services.common.locking import lock_assay
from labpool.lab.services.files.reading import Columns, Read, read_with_layouts
from labpool.lab.services.files.uploads import Offered, in_hand
from labpool.lab.services.intake.specimen_rows import clean_rows
from labpool.refusals import Conflict, Problem, Refusal
from labpool.wording import counted, listed

Reuse = bool | Set[int] | None  # one answer for all rows, or the rows that are confirmed


class NeedsReuseAnswer(Conflict):
    """Barcodes of finished specimens: try again with `reuse` true (new specimens) or false (leave them)."""


@dataclass(slots=True)
class Registered:
    """What a registration did or, in a preview, would do."""

    new: list[SpecimenRow] = field(default_factory=list)
    ids: list[int] = field(default_factory=list)  # of the new specimens, once they are saved
    moved: list[Specimen] = field(default_factory=list)
    unchanged: int = 0
    unread: tuple[Slot, ...] = ()
    warnings: list[str] = field(default_factory=list)


def register(*, user: User, assay: Assay, rows: Sequence[SpecimenRow], reuse: Reuse = None) -> Registered:
    return _register(user, assay, SpecimenFile(tuple(rows)), reuse, preview=False, source="")


def import_specimens(
    *,
    user: User,
    assay: Assay,
    upload: Upload | Offered,
    reuse: bool | None = None,
    day_first: bool | None = None,
    columns: Columns | None = None,
    preview: bool = False,
) -> Registered:
    """From a manifest, a rack scan or pasted text. A rack scan also moves tubes that are registered."""
    user.require(Role.TECHNICIAN, "register specimens")
    offered = in_hand(upload)
    read = read_file(offered, day_first=day_first, columns=columns)
    if preview:
        return _register(user, assay, read.content, reuse, preview=True, source=offered.upload.name)
    return register_read(user=user, assay=assay, offered=offered, read=read, reuse=reuse)


def read_file(
    offered: Offered, *, day_first: bool | None = None, columns: Columns | None = None
) -> Read[SpecimenFile]:
    """Call it outside any transaction: on SQLite, every other writer would wait for the reading."""
    return read_with_layouts(
        Layout.Kind.SPECIMENS,
        lambda known: read_specimens(offered.data, layouts=known, day_first=day_first),
        columns,
    )


@transaction.atomic
def register_read(
    *, user: User, assay: Assay, offered: Offered, read: Read[SpecimenFile], reuse: bool | None
) -> Registered:
    registered = _register(user, assay, read.content, reuse, preview=False, source=offered.upload.name)
    read.remember(user)
    offered.keep()
    return registered


def _register(
    user: User, assay: Assay, file: SpecimenFile, reuse: Reuse, *, preview: bool, source: str
) -> Registered:
    user.require(Role.TECHNICIAN, "register specimens")
    if not assay.is_active:
        raise Refusal(f"{assay.name} is no longer in use.", field="assay")
    if not file.rows and not file.empty and not file.unread:
        raise Refusal("There are no specimens to register.", field="barcode")
    rows = clean_rows(file.rows)
    if preview:
        return _Sorter(assay, file, reuse).sort(rows)
    with transaction.atomic():
        sorter = _Sorter(lock_assay(assay.pk), file, reuse)
        registered = sorter.sort(rows)
        _save_new(user, assay, registered, source)
        _save_moves(user, assay, [*registered.moved, *sorter.displaced], sorter.places_before, source)
    return registered


class _Sorter:
    """Sorts rows into new specimens, moved tubes and problems, and writes nothing."""

    def __init__(self, assay: Assay, file: SpecimenFile, reuse: Reuse) -> None:
        self.assay, self.file, self.reuse = assay, file, reuse
        self.result = Registered(unread=file.unread, warnings=list(file.warnings))
        self.duplicates: list[Problem] = []
        self.finished: list[Problem] = []
        self.displaced: list[Specimen] = []
        self.places_before: dict[str, str] = {}
        self.seen: set[int] = set()
        self.first_alike: dict[str, SpecimenRow] = {}

    def sort(self, rows: Sequence[SpecimenRow]) -> Registered:
        for chunk in chunks(rows):
            known = self._look_up({search_key(row.barcode) for row in chunk})
            for row in chunk:
                self._sort_row(row, known.get(search_key(row.barcode), []))
        if self.duplicates:
            raise Refusal(*self.duplicates, *self.finished)
        if self.finished:
            raise NeedsReuseAnswer(*self.finished)
        self._displace(
            [(item.rack, item.position) for item in rows]
            + [(slot.rack, slot.position) for slot in self.file.empty]
        )
        if self.file.unread:
            slots = listed(self.file.unread, 96)
            self.result.warnings.append(
                f"The scanner could not read the tubes in {slots}. Scan them by hand."
            )
        return self.result

    def _look_up(self, keys: Collection[str]) -> dict[str, list[Specimen]]:
        known: dict[str, list[Specimen]] = {}
        # The assay is left out of the query so that SQLite cannot prefer an index on it.
        for specimen in Specimen.objects.filter(search_key__in=keys).order_by("id"):
            if specimen.assay_id == self.assay.pk:
                known.setdefault(specimen.search_key, []).append(specimen)
        return known

    def _sort_row(self, row: SpecimenRow, alike: list[Specimen]) -> None:
        same = [specimen for specimen in alike if specimen.barcode_key == barcode_key(row.barcode)]
        first = self.first_alike.setdefault(search_key(row.barcode), row)
        if not same:
            if alike or first is not row:
                other = f"the registered {alike[-1].barcode}" if alike else first.barcode
                self.result.warnings.append(
                    f"{row.barcode} differs from {other} only by leading zeros. "
                    "They are kept as two specimens: check that no spreadsheet dropped the zeros."
                )
            self.result.new.append(row)
            return
        latest = next((item for item in same if item.status in Specimen.UNFINISHED), same[-1])
        if latest.status in Specimen.UNFINISHED:
            self._sort_unfinished(row, latest)
        else:
            self._sort_finished(row, latest)

    def _sort_unfinished(self, row: SpecimenRow, specimen: Specimen) -> None:
        if self.file.is_rack_scan:
            self._move(specimen, row)
            return
        where = f"in batch {specimen.batch_id}" if specimen.batch_id else "waiting"
        at = f", at {specimen.place}" if specimen.place else ""
        message = f"{specimen.barcode} is already registered ({where}{at})."
        self.duplicates.append(Problem(message, "barcode", row.row or None))

    def _sort_finished(self, row: SpecimenRow, specimen: Specimen) -> None:
        if self.reuse is True or (isinstance(self.reuse, Set) and row.row in self.reuse):
            self.result.new.append(row)
        elif self.file.is_rack_scan and (self.reuse is False or self._batch_is_open(specimen)):
            self._move(specimen, row)
        elif self.reuse is False:
            self.result.unchanged += 1
        else:
            message = (
                f"{specimen.barcode} belongs to a specimen that is {specimen.status}. "
                "Confirm that this is a new specimen with the same barcode."
            )
            self.finished.append(Problem(message, "barcode", row.row or None))

    def _batch_is_open(self, specimen: Specimen) -> bool:
        """A rack scanned for its retests still holds the tubes that were released first."""
        return specimen.batch_id in self._open_batches

    @cached_property
    def _open_batches(self) -> set[int]:
        live = self.assay.batches.exclude(step__in=[Batch.Step.DONE, Batch.Step.CANCELLED])
        return set(live.values_list("id", flat=True))

    def _move(self, specimen: Specimen, row: SpecimenRow) -> None:
        self.seen.add(specimen.pk)
        if not row.position or (specimen.rack, specimen.position) == (row.rack, row.position):
            self.result.unchanged += 1
            return
        self.places_before[specimen.barcode] = specimen.place
        specimen.rack, specimen.position = row.rack, row.position
        self.result.moved.append(specimen)

    def _displace(self, slots: Collection[racks.Slot]) -> None:
        self.displaced = [item for item in racks.occupants(self.assay, slots) if item.pk not in self.seen]
        if self.displaced:
            tubes = listed(f"{item.barcode} ({item.place})" for item in self.displaced)
            self.result.warnings.append(
                f"{counted(len(self.displaced), 'unfinished tube')} stood in these slots, so the position "
                f"is now unknown for {tubes}. Scan the rack that holds them."
            )
        for specimen in self.displaced:
            self.places_before[specimen.barcode] = specimen.place
            specimen.rack = specimen.position = ""


def _insert(user: User, assay: Assay, rows: Sequence[SpecimenRow]) -> None:
    as_time = connection.ops.adapt_datetimefield_value
    shared = {
        "assay_id": assay.pk,
        "status": Specimen.Status.WAITING.value,
        "registered_at": as_time(clock.now()),
        "registered_by_id": user.pk,
        "closed_reason": "",
        "missed_pools": False,
    }
    columns = ("barcode", "barcode_key", "search_key", "rack", "position", "cohort", "reference", "urgent")
    for chunk in chunks(rows):
        values = [
            (
                *(row.barcode, barcode_key(row.barcode), search_key(row.barcode), row.rack, row.position),
                *(row.cohort, row.reference, row.urgent, as_time(row.collected_at)),
                *(json.dumps(dict(row.extra)), *shared.values()),
            )
            for row in chunk
        ]
        insert_rows(Specimen, (*columns, "collected_at", "extra", *shared), values)


def _save_new(user: User, assay: Assay, registered: Registered, source: str) -> None:
    last = Specimen.objects.aggregate(last=Max("id", default=0))["last"]
    _insert(user, assay, registered.new)
    # Under the assay's lock, its later rows are ours.
    saved = Specimen.objects.filter(pk__gt=last, assay=assay).order_by("id")
    registered.ids = list(saved.values_list("id", flat=True))
    if len(registered.new) == 1:
        specimen = saved.get()
        after = {"assay": assay.code, "place": specimen.place}
        audit.record(user, "specimens registered", specimen, after=after, reason=source)
    elif registered.new:
        barcodes = [row.barcode for row in registered.new]
        audit.record(user, "specimens registered", assay, after={"barcodes": barcodes}, reason=source)


def _save_moves(user: User, assay: Assay, moved: list[Specimen], before: dict[str, str], source: str) -> None:
    if moved:
        Specimen.objects.bulk_update(moved, ["rack", "position"], batch_size=500)
        after = {specimen.barcode: specimen.place for specimen in moved}
        audit.record(user, "tubes moved", assay, before=before, after=after, reason=source)
