"""Sorting the rows of a registration into new tubes, further assays on known tubes, moves and problems."""

from collections.abc import Collection, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import cached_property

from django.db.models import QuerySet
from django.utils import timezone

from labpool import clock
from labpool.formats.records import Slot, SpecimenFile, SpecimenRow
from labpool.lab.models import Assay, Batch, Manifest, Release, Specimen
from labpool.lab.models.specimen import barcode_key, search_key
from labpool.lab.models.tube import name_key
from labpool.lab.services.common import racks
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.common.prepared import has_row
from labpool.lab.services.intake import subjects
from labpool.lab.services.intake.placing import Claim
from labpool.lab.services.intake.reused_barcodes import Company
from labpool.refusals import Conflict, Problem, Refusal
from labpool.wording import listed

Reuse = bool | Set[int] | None  # one answer for all rows, or the rows that are confirmed
# Whether a barcode that another assay has under another reference is that same tube. None asks.
SameTube = bool | Set[int] | None


@dataclass(frozen=True, slots=True)
class Answers:
    reuse: Reuse = None
    same_tube: SameTube = False
    only_move: bool = False  # say where tubes stand, whichever assay has them, and register nothing
    as_ordered: bool = False  # a tube's orders, if it has any, replace the assays that were chosen


class NeedsReuseAnswer(Conflict):
    """Barcodes of finished specimens: try again with `reuse` true (new specimens) or false (leave them)."""


class NeedsSameTubeAnswer(Conflict):
    """Barcodes that another assay knows differently: try again with `same_tube` true or false."""


@dataclass(slots=True)
class Registered:
    """What a registration did or, in a preview, would do."""

    new: list[SpecimenRow] = field(default_factory=list)
    ids: list[int] = field(default_factory=list)  # of the new specimens, once they are saved
    joined: dict[str, Specimen] = field(default_factory=dict)  # by barcode: another assay's on the same tube
    moved: list[Specimen] = field(default_factory=list)
    unchanged: int = 0
    unread: tuple[Slot, ...] = ()
    warnings: list[str] = field(default_factory=list)
    is_rack_scan: bool = False
    needs_date_order: bool = False  # or else birth dates are left out
    manifest: Manifest | None = None


def _says_yes(answer: bool | Set[int] | None, row: SpecimenRow) -> bool:
    return answer is True or (isinstance(answer, Set) and row.row in answer)


class Sorter:
    """It writes nothing."""

    def __init__(self, assay: Assay, file: SpecimenFile, answers: Answers) -> None:
        self.assay, self.file = assay, file
        self.reuse, self.same_tube, self.only_move = answers.reuse, answers.same_tube, answers.only_move
        self.result = Registered(
            unread=file.unread,
            warnings=list(file.warnings),
            is_rack_scan=file.is_rack_scan,
            needs_date_order=file.needs_date_order,
        )
        # An unread tube may be any tube, so the slot's last one cannot be taken to be there still.
        self.claims = [Claim(slot.rack, slot.position) for slot in (*file.empty, *file.unread)]
        self.refused: list[Problem] = []
        self.finished: list[Problem] = []
        self.doubted: list[Problem] = []
        self.first_alike: dict[str, SpecimenRow] = {}
        self._released_tubes: set[int | None] = set()  # among those of the rows in hand

    def sort(self, rows: Sequence[SpecimenRow]) -> Registered:
        for chunk in chunks(rows):
            known = _look_up({search_key(row.barcode) for row in chunk})
            self._company = Company((row, known.get(search_key(row.barcode), [])) for row in chunk)
            self._released_tubes = _with_releases([item for found in known.values() for item in found])
            for row in chunk:
                self._sort_row(row, known.get(search_key(row.barcode), []))
        if self.refused:
            raise Refusal(*self.refused, *self.finished)
        if self.finished:
            raise NeedsReuseAnswer(*self.finished)
        if self.doubted:
            raise NeedsSameTubeAnswer(*self.doubted)
        if self.file.unread:
            slots = listed(self.file.unread, 96)
            self.result.warnings.append(
                f"The scanner could not read the tubes in {slots}. Scan them by hand."
            )
        return self.result

    def _sort_row(self, row: SpecimenRow, known: list[Specimen]) -> None:
        key = barcode_key(row.barcode)
        namesakes = [specimen for specimen in known if specimen.barcode_key == key]
        own = [item for item in namesakes if item.assay_id == self.assay.pk and not _was_undone(item)]
        if self._is_the_old_tube(row, namesakes):
            return
        if self.only_move:
            self._locate(row, [*namesakes, *own])
            return
        first = self.first_alike.setdefault(search_key(row.barcode), row)
        if not own:
            alike = [item for item in known if item.assay_id == self.assay.pk and item.barcode_key != key]
            if alike or first is not row:
                other = f"the registered {alike[-1].barcode}" if alike else first.barcode
                self.result.warnings.append(
                    f"{row.barcode} differs from {other} only by leading zeros. "
                    "They are kept as two specimens: check that no spreadsheet dropped the zeros."
                )
            self._add(row, namesakes)
            return
        latest = next((item for item in own if item.status in Specimen.UNFINISHED), own[-1])
        if latest.status in Specimen.UNFINISHED:
            self._sort_unfinished(row, latest)
        elif _says_yes(self.reuse, row):
            self._add(row, namesakes)
        else:
            self._sort_finished(row, latest, namesakes)

    def _is_the_old_tube(self, row: SpecimenRow, namesakes: list[Specimen]) -> bool:
        if not (self.file.is_rack_scan or self.only_move) or _says_yes(self.reuse, row):
            return False
        old, warning = self._company.finished_tube(row, namesakes)
        self.result.warnings += [warning] if warning else []
        if old:
            self._move(old, row)
        return old is not None

    def _locate(self, row: SpecimenRow, candidates: list[Specimen]) -> None:
        """The likeliest candidates come last."""
        if candidates:
            unfinished = [item for item in candidates if item.status in Specimen.UNFINISHED]
            self._move((unfinished or candidates)[-1], row)
        else:
            self.claims.append(Claim(row.rack, row.position, row.barcode))
            self.result.warnings.append(
                f"{row.barcode}, at {Slot(row.rack, row.position)}, is not registered."
            )

    def _sort_unfinished(self, row: SpecimenRow, specimen: Specimen) -> None:
        if self.file.is_rack_scan:
            self._move(specimen, row)
            return
        where = f"in batch {specimen.batch_id}" if specimen.batch_id else "waiting"
        at = f", at {specimen.place}" if specimen.place else ""
        message = f"{specimen.barcode} is already registered ({where}{at})."
        if subject_problem(row, specimen):
            message += " It has another subject there: correct that, or undo the list that gave it."
        elif row.subject and not specimen.subject and specimen.manifest and not specimen.batch_id:
            message += f" To give it this subject, undo {specimen.manifest} and import this list first."
        self.refused.append(Problem(message, "barcode", row.row or None))

    def _sort_finished(self, row: SpecimenRow, specimen: Specimen, namesakes: list[Specimen]) -> None:
        # A rack scanned for its retests still holds the tubes that were released first.
        in_use = specimen.batch_id in self._open_batches or any(
            item.tube_id == specimen.tube_id and item.status in Specimen.UNFINISHED for item in namesakes
        )
        if self.file.is_rack_scan and (self.reuse is False or in_use):
            self._move(specimen, row)
        elif self.reuse is False:
            self.result.unchanged += 1
            self.claims.append(Claim(row.rack, row.position, row.barcode, _if_there(specimen, row)))
        else:
            message = (
                f"{specimen.barcode} belongs to a specimen that is {specimen.status}. "
                "Confirm that this is a new specimen with the same barcode."
            )
            self.finished.append(Problem(message, "barcode", row.row or None))

    @cached_property
    def _open_batches(self) -> set[int]:
        live = self.assay.batches.exclude(step__in=[Batch.Step.DONE, Batch.Step.CANCELLED])
        return set(live.values_list("id", flat=True))

    def _move(self, specimen: Specimen, row: SpecimenRow) -> None:
        if row.position:
            self.claims.append(Claim(row.rack, row.position, row.barcode, specimen.tube_id))
        if not row.position or self._is_at(specimen, row):
            self.result.unchanged += 1
        else:
            specimen.rack, specimen.position = row.rack, row.position
            self.result.moved.append(specimen)

    def _is_at(self, specimen: Specimen, row: SpecimenRow) -> bool:
        return name_key(specimen.rack) == name_key(row.rack) and (
            specimen.position in (row.position, *racks.spellings(self.assay, row.position))
        )

    def _add(self, row: SpecimenRow, namesakes: list[Specimen]) -> None:
        sibling = self._sibling(row, namesakes) if namesakes else None
        if sibling is None:
            self._warn_of_closed(row, namesakes)
            self.result.new.append(row)
            self.claims.append(Claim(row.rack, row.position, row.barcode))
            return
        says_where = bool(row.position or (row.rack and name_key(row.rack) != name_key(sibling.rack)))
        if says_where:
            self.claims.append(Claim(row.rack, row.position, row.barcode, sibling.tube_id))
            if sibling.place and not self._is_at(sibling, row):
                self.result.warnings.append(
                    f"{row.barcode} stood at {sibling.place} for {sibling.assay.name}. "
                    f"It is one tube, so it is now at {Slot(row.rack, row.position)} for both."
                )
        self.result.new.append(as_sibling(row, sibling, self.assay, keep_place=says_where))
        self.result.joined[row.barcode] = sibling

    def _warn_of_closed(self, row: SpecimenRow, namesakes: list[Specimen]) -> None:
        """Of the assay's own, the question about reuse has told."""
        others = (item for item in reversed(namesakes) if item.assay_id != self.assay.pk)
        if closed := next((item for item in others if item.was_just_closed(clock.now())), None):
            whose = ", and had another subject" if subject_problem(row, closed) else ""
            self.result.warnings.append(
                f"{row.barcode} was closed for {closed.assay.name} because “{closed.closed_reason}”{whose}. "
                "It is taken for a new tube: reject it if it cannot be tested."
            )

    def _sibling(self, row: SpecimenRow, namesakes: list[Specimen]) -> Specimen | None:
        """Another assay's specimen on the tube that the row is about, if that tube is in the lab now."""
        had_it = {
            item.tube_id
            for item in namesakes
            if item.assay_id == self.assay.pk and item.status != Specimen.Status.REJECTED
        }
        in_use = [
            item for item in reversed(namesakes) if item.status in Specimen.UNFINISHED and not item.closed_at
        ]
        for item in in_use:
            if problem := subject_problem(row, item):
                self.refused.append(problem)
                return None
        live = [item for item in in_use if item.tube_id not in had_it]
        if in_use and not live:
            self.result.warnings.append(
                f"{in_use[0].assay.name} is still working on an earlier tube with the barcode {row.barcode}. "
                "Take care that the two are not swapped."
            )
        released = [item for item in live if self._would_reassign(row, item)]
        live = [item for item in live if item not in released]
        if released and not live:
            self.result.warnings.append(
                f"{row.barcode} has a released result without this subject or submitter, and only a "
                "supervisor's correction can add them. They are kept as two tubes: check the labels."
            )
        agreeing = next((item for item in live if not any(disagreements(row, item))), None)
        return agreeing or (self._settle(row, live[0]) if live else None)

    def _would_reassign(self, row: SpecimenRow, other: Specimen) -> bool:
        """Whether joining would say whose a released result is, or who gets it."""
        known = other.subject.details if other.subject else None
        says_more = subjects.is_newly_known(known, row.subject) or (row.submitter and not other.submitter)
        return bool(says_more) and other.tube_id in self._released_tubes

    def _settle(self, row: SpecimenRow, other: Specimen) -> Specimen | None:
        of_tube, of_order = disagreements(row, other)
        said = f"{row.barcode} is registered for {other.assay.name} with {listed([*of_tube, *of_order])}."
        if not of_tube and _says_yes(self.same_tube, row):
            return other
        if not of_tube and self.same_tube is None:
            self.doubted.append(Problem(f"{said} Say whether this is that tube.", "barcode", row.row or None))
        else:
            self.result.warnings.append(f"{said} They are kept as two tubes: check the labels.")
        return None


def _with_keys(keys: Collection[str]) -> QuerySet[Specimen]:
    found = Specimen.objects.filter(search_key__in=keys).select_related("manifest").prefetch_related("assay")
    return found.described().order_by("id")


def _look_up(keys: Collection[str]) -> dict[str, list[Specimen]]:
    known: dict[str, list[Specimen]] = {}
    is_new_scan = len(keys) == 1 and not has_row(Specimen, "search_key", *keys)
    for specimen in () if is_new_scan else _with_keys(keys):
        known.setdefault(specimen.search_key, []).append(specimen)
    return known


def _with_releases(specimens: Sequence[Specimen]) -> set[int | None]:
    """Those of their tubes that are still in use, and have had a result released."""
    in_use = {item.tube_id for item in specimens if item.status in Specimen.UNFINISHED}
    batched = [item.pk for item in specimens if item.batch_id and item.tube_id in in_use]
    releases = (Release.objects.filter(specimen__in=ids) for ids in chunks(batched))
    return {tube for some in releases for tube in some.values_list("specimen__tube", flat=True)}


def _was_undone(specimen: Specimen) -> bool:
    manifest = specimen.manifest
    return bool(manifest and manifest.undone_at and specimen.status == Specimen.Status.REJECTED)


def _if_there(specimen: Specimen, row: SpecimenRow) -> int | None:
    """A manifest moves no finished tube, but neither does it push one out of its own slot."""
    return specimen.tube_id if (specimen.rack, specimen.position) == (row.rack, row.position) else None


def subject_problem(row: SpecimenRow, other: Specimen) -> Problem | None:
    subject = other.subject
    if not (row.subject and subject and (differing := subjects.differences(row.subject, subject.details))):
        return None
    message = (
        f"{row.barcode} is registered for {other.assay.name} from a subject with another "
        f"{listed(differing)}. Check the label, or correct that specimen first."
    )
    return Problem(message, "subject", row.row or None)


def disagreements(row: SpecimenRow, other: Specimen) -> tuple[list[str], list[str]]:
    """What `other` has instead: things that one tube cannot have two of, and things that two orders can."""

    def unlike(what: str, given: object, held: object) -> list[str]:
        return (
            [f"the {what} {held}"] if given and held and name_key(str(given)) != name_key(str(held)) else []
        )

    days = [moment and timezone.localdate(moment) for moment in (row.collected_at, other.collected_at)]
    return (
        unlike("specimen type", row.specimen_type, other.specimen_type)
        + unlike("submitter", row.submitter, other.submitter),
        unlike("reference", row.reference, other.reference) + unlike("day of collection", *days),
    )


def as_sibling(row: SpecimenRow, sibling: Specimen, assay: Assay, *, keep_place: bool = False) -> SpecimenRow:
    """The row, with what it leaves unsaid taken from the tube's other specimen."""
    if not keep_place:
        row = replace(row, rack=sibling.rack, position=racks.respelt(sibling.position, sibling.assay, assay))
    return replace(
        row,
        cohort=row.cohort or sibling.cohort,
        reference=row.reference or sibling.reference,
        collected_at=row.collected_at or sibling.collected_at,
    )
