"""Registering specimens: one scan, a list or a file, always all or nothing."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from django.db import transaction

from labpool.accounts.models import Role, User
from labpool.formats.barcodes import half_of_doubled
from labpool.formats.records import SpecimenFile, SpecimenRow
from labpool.lab.models import Assay, Manifest, Specimen, Upload
from labpool.lab.models.specimen import barcode_key
from labpool.lab.services.common import racks
from labpool.lab.services.common.locking import lock_tubes
from labpool.lab.services.files.reading import Columns, Read, read_manifest
from labpool.lab.services.files.uploads import Offered, in_hand
from labpool.lab.services.intake import saving
from labpool.lab.services.intake.ordered import Expected, already_here_for
from labpool.lab.services.intake.own_labels import rack_warnings, refuse_own_labels
from labpool.lab.services.intake.placing import Rearrangement
from labpool.lab.services.intake.sorting import (
    Answers,
    NeedsReuseAnswer,
    NeedsSameTubeAnswer,
    Registered,
    Reuse,
    SameTube,
    Sorter,
)
from labpool.lab.services.intake.specimen_rows import clean_rows
from labpool.refusals import Refusal
from labpool.wording import listed

__all__ = [
    "Answers",
    "NeedsReuseAnswer",
    "NeedsSameTubeAnswer",
    "Registered",
    "import_specimens",
    "read_file",
    "register",
    "register_read",
]


def register(
    *,
    user: User,
    assay: Assay,
    rows: Sequence[SpecimenRow],
    also: Sequence[Assay] = (),
    reuse: Reuse = None,
    same_tube: SameTube = False,
    as_ordered: bool = False,
    to_follow: Collection[tuple[int, str]] = (),
) -> Registered:
    """Each tube is registered for `assay`, and `also` for those. A barcode that another assay is still
    working on is that same tube, unless the two disagree. Hold no assay's lock when calling this.

    An ordered assay is added too, unless its id and the barcode's key are in `to_follow`."""
    answers = Answers(reuse, same_tube, as_ordered=as_ordered)
    registered = _register(user, [assay, *also], SpecimenFile(tuple(rows)), answers, to_follow=to_follow)
    registered.warnings += _doubled_scan(registered)
    return registered


def _doubled_scan(registered: Registered) -> list[str]:
    """After a barcode of its own length, 10011001 is only a number."""
    if len(registered.new) != 1 or not (half := half_of_doubled(barcode := registered.new[0].barcode)):
        return []
    earlier = Specimen.objects.filter(pk__lt=registered.ids[0]).order_by("id")
    before = earlier.values_list("barcode", flat=True).last() or ""
    if len(before) == len(barcode) and not half_of_doubled(before):
        return []
    return [f"{barcode} looks like {half} typed twice by the scanner. If so, correct its barcode."]


def import_specimens(
    *,
    user: User,
    assay: Assay,
    upload: Upload | Offered,
    also: Sequence[Assay] = (),
    reuse: bool | None = None,
    same_tube: bool | None = False,
    only_move: bool = False,
    day_first: bool | None = None,
    columns: Columns | None = None,
    preview: bool = False,
) -> Registered:
    """From a manifest, a rack scan or pasted text. A rack scan also moves tubes that are registered."""
    user.require(Role.TECHNICIAN, "register specimens")
    offered = in_hand(upload)
    read = read_file(offered, day_first=day_first, columns=columns)
    answers = Answers(reuse, same_tube, only_move)
    if preview:
        return _register(user, [assay, *also], read.content, answers, preview=True)
    return register_read(user=user, assay=assay, offered=offered, read=read, also=also, answers=answers)


def read_file(
    offered: Offered, *, day_first: bool | None = None, columns: Columns | None = None
) -> Read[SpecimenFile]:
    """Call it outside any transaction: on SQLite, every other writer would wait for the reading."""
    return read_manifest(offered.data, columns, day_first=day_first)


@transaction.atomic
def register_read(
    *,
    user: User,
    assay: Assay,
    offered: Offered,
    read: Read[SpecimenFile],
    answers: Answers,
    also: Sequence[Assay] = (),
) -> Registered:
    manifest = Manifest(name=offered.upload.name, registered_by=user)
    registered = _register(user, [assay, *also], read.content, answers, manifest=manifest)
    read.remember(user)
    offered.keep()
    if registered.manifest:
        manifest.upload = offered.upload
        manifest.save(update_fields=["upload"])
    return registered


def _register(
    user: User,
    assays: Sequence[Assay],
    file: SpecimenFile,
    answers: Answers,
    *,
    manifest: Manifest | None = None,
    to_follow: Collection[tuple[int, str]] = (),
    preview: bool = False,
) -> Registered:
    user.require(Role.TECHNICIAN, "register specimens")
    assays = list(dict.fromkeys(assays))
    for assay in assays:
        if not assay.is_active:
            raise Refusal(f"{assay.name} is no longer in use.", field="assay")
    if not file.rows and not file.empty and not file.unread:
        raise Refusal("There are no specimens to register.", field="barcode")
    rows = clean_rows(file.rows, assays[0])
    refuse_own_labels(rows)
    if preview and len(assays) == 1 and not Expected(rows).is_in_use:
        return _sort(assays[0], file, rows, answers)[0]
    with transaction.atomic():
        locked, expected, first = lock_tubes(), Expected(rows), assays[0]
        rows = expected.fill(rows)
        if answers.as_ordered:
            assays = expected.assays(rows) or already_here_for(rows) or assays

        def register_for(
            assay: Assay, file: SpecimenFile, rows: list[SpecimenRow], answers: Answers
        ) -> Registered:
            registered, places = _sort(locked[assay.pk], file, _as_for(assay, rows, first), answers)
            if manifest and registered.new:
                manifest.save()
                registered.manifest = manifest
            saving.save(user, locked[assay.pk], registered, places, manifest.name if manifest else "")
            registered.warnings += expected.warnings(assay, registered.new)
            return registered

        results = [register_for(assay, file, rows, answers) for assay in assays]
        arrived = {row.barcode for result in results for row in result.new}
        rows = [row for row in rows if row.barcode in arrived]
        for assay in expected.assays(rows):
            asked = expected.rows_for(assay, rows)
            asked = [row for row in asked if (assay.pk, barcode_key(row.barcode)) not in to_follow]
            if asked and assay not in assays:
                results.append(register_for(assay, SpecimenFile(()), asked, Answers(True, True)))
        together = _together(results)
        together.warnings += rack_warnings(together.new)
        expected.receive(together.ids)
        if together.new and first not in assays:
            together.warnings.append(
                f"It was ordered for {listed(assays)}, so it is not registered for {first}."
            )
        transaction.set_rollback(preview)
    return together


def _as_for(assay: Assay, rows: list[SpecimenRow], first: Assay) -> list[SpecimenRow]:
    """Numbered slots mean what they mean for the first assay."""
    if (assay.rack_shape, assay.rack_order) == (first.rack_shape, first.rack_order):
        return rows
    return [replace(row, position=racks.respelt(row.position, first, assay)) for row in rows]


def _sort(
    assay: Assay, file: SpecimenFile, rows: Sequence[SpecimenRow], answers: Answers
) -> tuple[Registered, Rearrangement]:
    sorter = Sorter(assay, file, answers)
    registered = sorter.sort(rows)
    places = Rearrangement(assay, sorter.claims)
    registered.warnings += places.warnings
    return registered, places


def _together(results: Sequence[Registered]) -> Registered:
    """Each tube once, and the ids of every assay's specimens."""
    first, *others = results
    for other in others:
        counted = {row.barcode for row in first.new}
        added = [row for row in other.new if row.barcode not in counted]
        first.new += added
        first.joined |= {
            row.barcode: other.joined[row.barcode] for row in added if row.barcode in other.joined
        }
        first.ids += other.ids
        first.unchanged = min(first.unchanged, other.unchanged)
        first.warnings = list(dict.fromkeys([*first.warnings, *other.warnings]))
        first.manifest = first.manifest or other.manifest
    return first
