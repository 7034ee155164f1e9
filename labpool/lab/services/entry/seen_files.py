"""Noting what a file shows as soon as it is given for a plate, since it may never be imported.

The note is an audit entry on each plate whose wells it read. `lab.chain.unimported` weighs it.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby

from django.db import transaction

from labpool.accounts import audit
from labpool.accounts.models import User
from labpool.formats.records import ResultsFile
from labpool.lab.calling import call_well, shown_against
from labpool.lab.chain.links import Chain, SeenFile
from labpool.lab.chain.unimported import Contradiction
from labpool.lab.controls import analytes_in
from labpool.lab.models import Batch, InboxItem, Plate, ResultsImport, Upload, Well, WellCall
from labpool.lab.rules import target_key
from labpool.lab.run_readings import ByWell, by_position
from labpool.lab.services.common import stamps
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.common.locking import lock_plate
from labpool.lab.services.common.plate_names import PlateNames
from labpool.lab.services.common.readings import remembered_meanings
from labpool.lab.services.deriving import chain_loading, outcomes
from labpool.lab.services.deriving.evidence import BatchRecord
from labpool.lab.services.deriving.referring import look_back_on
from labpool.lab.services.entry import (
    file_checks,
    labelled_plates,
    named_signals,
    same_values,
    study_files,
    voided_signals,
)
from labpool.lab.services.entry.plate_mentions import Mentions
from labpool.lab.services.entry.plate_wells import PlateWells
from labpool.lab.services.entry.results_import import read_for
from labpool.lab.services.entry.spare_wells import SpareWells
from labpool.lab.services.files.reading import Columns, read_export
from labpool.lab.services.files.uploads import Offered, in_hand
from labpool.lab.targets import Scheme, scheme_for
from labpool.pooling.decoding import Call
from labpool.refusals import Refusal


@dataclass(frozen=True, slots=True)
class _Placed:
    by_well: ByWell
    unused: ByWell
    registered: frozenset[str]
    unnamed: frozenset[str]
    identified: bool
    fits: bool


def note(
    *,
    user: User | None,
    plate: Plate,
    upload: Upload | Offered,
    columns: Columns | None = None,
    is_matched: bool = False,
) -> None:
    """`is_matched`: the watched folder found this plate for it. Another plate's file is noted for that plate,
    and one that cannot be read for none."""
    offered = in_hand(upload)
    with suppress(Refusal):
        _, file = read_for(plate, offered.data, columns)
        if _is_spoken_for(file, offered.upload):
            _doubt_its_use(file, offered.upload)
            return
        if placed := _place(plate, file, offered, is_matched):
            _record(user, plate, offered, placed)
        else:
            _note_elsewhere(user, file, offered)
        named_signals.refer(offered.upload, file.readings, plate, fits=bool(placed and placed.fits))
        for run in same_values.find(plate, file.readings) if placed and placed.identified else ():
            same_values.refer(run, f"{offered.upload} was given for {plate}")


def note_without_a_plate(upload: Upload) -> None:
    """For a file in the watched folder that points to no plate, or to several."""
    offered = in_hand(upload)
    with suppress(Refusal):
        file = read_export(offered.data, None, plate_size=None).content
        if not _is_spoken_for(file, upload):
            _note_elsewhere(None, file, offered)
            named_signals.refer(upload, file.readings, None, fits=False)


def _is_spoken_for(file: ResultsFile, upload: Upload) -> bool:
    mark = file_checks.fingerprint(file, upload)
    return file_checks.uses_of(mark).exists() or bool(study_files.whose(file, upload, mark))


def _doubt_its_use(file: ResultsFile, upload: Upload) -> None:
    used = file_checks.uses_of(file_checks.fingerprint(file, upload)).first()
    if used and same_values.is_misplaced(used, PlateNames().in_file_name(upload.name), file):
        same_values.refer_misplaced(used.run, upload)


def _note_elsewhere(user: User | None, file: ResultsFile, offered: Offered) -> None:
    """Labels outrank a barcode, which may be left over from the run before. But a voided plate's labels
    are on its replacement too."""
    plates = labelled_plates.candidates(file)
    for plate in plates:
        with suppress(Refusal):
            wells = PlateWells(plate)
            placed = _placed(file_checks.place(file, wells), wells, identified=len(plates) == 1, fits=True)
            _record(user, plate, offered, placed)
    mentions = Mentions(file, offered.upload, offered.data)
    if len(named := mentions.stated | mentions.in_name) == 1:
        plate = Plate.objects.get(barcode=named.pop())
        may_be_its_own = plate.voided_at or not labelled_plates.plates_by_labels(file)
        if may_be_its_own and (own := _place(plate, file, offered, is_matched=True)):
            _record(user, plate, offered, own)


def _record(user: User | None, plate: Plate, offered: Offered, placed: _Placed) -> None:
    """The file is kept only if it shows something."""
    upload = offered.upload
    with transaction.atomic():
        wells = stamps.wells_on(plate := lock_plate(plate))
        voided_signals.note(user, plate, upload, voided_signals.find(wells, placed.by_well))
        in_use = (well for well in wells if not well.voided_at)
        for own in (list(group) for _, group in groupby(in_use, lambda well: well.plate_id)):
            seen = _seen(plate, upload, own, placed)
            positives = WellCall.objects.filter(
                well__in=seen.read_alone, value=Call.POSITIVE, superseded_by=None
            )
            shows_something = seen.shown or seen.strays or seen.unnamed or not seen.fits or positives.exists()
            if shows_something and _is_new(seen):
                seen = seen._replace(upload_id=offered.keep().pk)
                action, after = chain_loading.FILE_SEEN, seen.as_json()
                audit.record(user, action, own[0].plate, after=after, origin=audit.WATCHED_FOLDER)
                _reassess(own, seen)


def left_behind(plate: Plate, wells: Sequence[Well]) -> list[Upload]:
    """The files that were noted for it, and that neither are imported nor wait in the inbox."""
    noted = chain_loading.seen_files({well.plate_id for well in wells})
    own = {file.upload_id: file.sha256 for file in noted if file.read_on == plate.barcode}
    uploads = Upload.objects.filter(pk__in=own, sha256__in=own.values())
    imported = ResultsImport.objects.filter(run__plate=plate).values("upload__sha256")
    waiting = InboxItem.objects.filter(plate=plate, dismissed_at=None, upload__isnull=False).values("upload")
    return list(uploads.exclude(sha256__in=imported).exclude(pk__in=waiting).order_by("id"))


def _place(plate: Plate, file: ResultsFile, offered: Offered, is_matched: bool) -> _Placed | None:
    """None for another plate's file."""
    wells, mentions = PlateWells(plate), Mentions(file, offered.upload, offered.data)
    is_named = is_matched or mentions.name(plate)
    try:
        list(mentions.check(wells))
    except Refusal:
        return None
    try:
        matched = file_checks.place(file, wells)
    except Refusal as refusal:
        if not (is_named or (isinstance(refusal, file_checks.DoesNotFit) and refusal.is_its_own)):
            return None
        if not is_named and plate.barcode not in (labelled_plates.plates_by_labels(file) or {plate.barcode}):
            return None  # such as a retest's, with a tube in the same well as its pool had
        as_they_stand = file_checks.Matched([item for item in file.readings if item.well])
        return _placed(as_they_stand, wells, identified=True, fits=False)
    if not (identified := is_named or matched.identifies):
        mentions.check_pool_labels(wells)
    return _placed(matched, wells, identified=identified, fits=True)


def _placed(matched: file_checks.Matched, wells: PlateWells, *, identified: bool, fits: bool) -> _Placed:
    by_well = dict(by_position(matched.readings))
    return _Placed(by_well, matched.unused(wells), matched.registered, matched.unnamed, identified, fits)


def _seen(plate: Plate, upload: Upload, wells: Sequence[Well], placed: _Placed) -> SeenFile:
    origin = wells[0].plate
    readings = [item for well in wells for item in placed.by_well.get(well.position, ())]
    scheme = scheme_for(origin.rules, remembered_meanings(origin.assay_id), readings)
    return SeenFile(
        plate_id=origin.pk,
        read_on=plate.barcode,
        name=upload.name,
        upload_id=upload.pk,
        sha256=upload.sha256,
        identified=placed.identified,
        fits=placed.fits,
        shown=dict(_shown(wells, placed.by_well, scheme)),
        strays=list(SpareWells(placed.unused, placed.registered, origin.rules, scheme).strays),
        unnamed=[well.pk for well in wells if well.position in placed.unnamed and not well.is_control],
        read_alone=[well.pk for well in wells if well.specimen_id and _is_read(well, placed.by_well, scheme)],
    )


def _is_read(well: Well, by_well: ByWell, scheme: Scheme) -> bool:
    rules = well.plate.rules
    known = [item for item in by_well.get(well.position, ()) if target_key(item.target) in scheme.meanings]
    return bool(known) and all(call_well(known, well.kind, item, rules, scheme) for item in rules.analytes)


def _shown(wells: Sequence[Well], by_well: ByWell, scheme: Scheme) -> Iterator[tuple[tuple[int, str], str]]:
    rules = wells[0].plate.rules
    for well in (well for well in wells if well.position in by_well):
        names = analytes_in(well.label, rules) if well.is_control else rules.analyte_names
        for analyte in (analyte for analyte in rules.analytes if analyte.name in names):
            if called := shown_against(by_well[well.position], well.kind, analyte, rules, scheme):
                yield (well.pk, analyte.name), called.call.value


def _is_new(seen: SeenFile) -> bool:
    earlier = chain_loading.seen_files([seen.plate_id])
    return all(item._replace(name=seen.name, upload_id=seen.upload_id) != seen for item in earlier)


def _reassess(wells: Sequence[Well], seen: SeenFile) -> None:
    """Nothing is withdrawn: nobody has said yet that the file is right."""
    ids = {well.batch_id for well in wells if well.batch_id}
    for batch in Batch.objects.filter(pk__in=ids, tests_used__gt=0).order_by("id"):
        record = BatchRecord(batch)
        against = [item for item in record.assessment.contradictions if item.file == seen and item.call_ids]
        if against:
            stamps.touch([seen.plate_id])  # so that no note accepts what its review did not show
        if against or seen.unnamed:
            outcomes.refresh(batch, None)
        for found in against:
            _look_back(batch, record.chain, found)


def _look_back(batch: Batch, chain: Chain, found: Contradiction) -> None:
    for analyte in chain.decisions:
        resting = [
            specimen.id
            for place, specimen in enumerate(chain.specimens)
            if any(call.id in found.call_ids for call in chain.calls_under((place, analyte)))
        ]
        for ids in chunks(resting):
            look_back_on(batch.outcomes.filter(specimen__in=ids, analyte=analyte), found.lasting_message)
