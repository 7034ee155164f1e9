"""A validation study's measurements: from its plates' exports, or from a table made elsewhere."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace

from django.db import transaction

from labpool.accounts.models import Role, User
from labpool.accounts.validation import clean_reason, is_storable
from labpool.formats.records import Reading, ResultsFile
from labpool.formats.study_table import Pair, read_study
from labpool.lab.calling import Called, call_well, check_controls, faults_of_control
from labpool.lab.controls import Control
from labpool.lab.models import Assay, Study, StudyFile, StudyPlate, StudyRun, StudyWell
from labpool.lab.models.assay import MAX_POOL_SIZE
from labpool.lab.services.common import supplies
from labpool.lab.services.common.locking import lock_assay
from labpool.lab.services.common.plate_names import PlateNames
from labpool.lab.services.entry import file_checks, study_files
from labpool.lab.services.entry.target_mapping import scheme_with_answers
from labpool.lab.services.files.reading import Columns, Read, read_export
from labpool.lab.services.files.uploads import Offered, refusing_bad_files
from labpool.lab.services.quality import studies
from labpool.pooling.decoding import Call
from labpool.refusals import Conflict, Refusal
from labpool.wording import listed

MOST_FILES = 12
Kind = StudyWell.Kind


@transaction.atomic
def upload_study(
    *, user: User, assay: Assay, file: Offered, analyte: str = "", description: str = ""
) -> Study:
    user.require(Role.SUPERVISOR, "upload a validation study")
    with refusing_bad_files():
        pairs = read_study(file.data, largest_pool=MAX_POOL_SIZE)
    assay = lock_assay(assay.pk)
    sizes = sorted({pair.pool_size for pair in pairs})
    study = studies.start(user, assay, analyte, sizes, description, state=Study.State.READ)
    cutoff = study.cutoffs.ct_cutoff
    late = f"Alone it came up after the cut-off of {cutoff:g}, so it is not a positive."
    study.pairs = [
        asdict(replace(pair, left_out=late) if (pair.individual_ct or 0) > cutoff else pair) for pair in pairs
    ]
    study.upload = file.keep()
    study.save()
    studies.record(user, "study uploaded", study, file=study.upload.name)
    return study


@transaction.atomic
def read_plate(
    *,
    user: User,
    plate: StudyPlate,
    files: Sequence[Offered],
    targets: Mapping[str, str] | None = None,
    columns: Columns | None = None,
    reason: str = "",
    instrument: str = "",
    lots: Sequence[str] = (),
) -> StudyRun:
    """`files` are those of one run: several where the instrument writes one for each dye."""
    user.require(Role.TECHNICIAN, "enter results")
    if not 1 <= len(files) <= MOST_FILES:
        raise Refusal(f"Choose the run's export: 1 to {MOST_FILES} files.", field="file")
    used = supplies.cleaned(instrument, lots)
    reads = [_read(file, plate, columns) for file in files]
    study = studies.lock_study(plate.study)
    if not study.is_open:
        raise Conflict(f"{study} is {study.state}, so its results cannot change.")
    wells = list(plate.wells.all())
    readings = [
        reading
        for file, read in zip(files, reads, strict=True)
        for reading in _matched(file, read.content, plate, wells)
    ]
    reason, last = clean_reason(reason, required=False), plate.runs.last()
    if last and not last.problem and not reason:
        raise Conflict(f"{plate} has a run that passed. Give a reason to replace it.", field="reason")
    calls, problem = _call(user, study, wells, readings, targets or {})
    if not problem:
        _check_positives_came_up(plate, wells, calls)
    run = StudyRun.objects.create(
        plate=plate,
        calls={position: [called.call.value, called.ct] for position, called in calls.items()},
        problem=problem,
        reason=reason,
        instrument=used.instrument,
        lots=list(used.lots),
        read_by=user,
    )
    for file, read in zip(files, reads, strict=True):
        read.remember(user)
        mark = file_checks.fingerprint(read.content, file.upload)
        StudyFile.objects.create(run=run, upload=file.keep(), fingerprint=mark)
    _gather(study)
    names = [file.upload.name for file in files]
    controls = problem or "passed"
    studies.record(
        user, "study read", study, reason=reason, plate=plate.barcode, files=names, controls=controls
    )
    return run


def _read(file: Offered, plate: StudyPlate, columns: Columns | None) -> Read[ResultsFile]:
    read = read_export(file.data, columns, plate_size=plate.size)
    if not all(len(r.target) <= 200 and is_storable([r.target, r.sample]) for r in read.content.readings):
        raise Refusal("A target or sample name in the file is over-long or damaged.", field="file")
    return read


def _matched(
    file: Offered, content: ResultsFile, plate: StudyPlate, wells: Sequence[StudyWell]
) -> Iterator[Reading]:
    """The file's readings of the plate's wells. Refuses any other plate's file."""
    _check_origin(file, content, plate)
    homes = {well.label.casefold(): well for well in wells if not well.is_control}
    in_use = {well.at: well for well in wells}
    barcodes = {well.specimen.casefold() for well in wells if well.specimen}
    for reading in content.readings:
        name, row = reading.sample.casefold(), f"Row {reading.row}: " if reading.row else ""
        home, occupant = homes.get(name), in_use.get(reading.well) if reading.well else None
        if home and reading.well not in (None, home.at):
            raise Conflict(
                f"{row}{home.label} is in {reading.well}, but belongs in {home.position}.", field="file"
            )
        if not home and (study_files.is_label(name) or re.fullmatch(r"[0-9]+p[a-z][0-9]{2,}", name)):
            raise Conflict(f"{row}{reading.sample} belongs to another plate than {plate}.", field="file")
        if occupant and name in barcodes and name != occupant.specimen.casefold():
            raise Conflict(f"{row}{reading.sample} does not belong in {reading.well}.", field="file")
        if well := home or occupant or _only_control_named(name, wells, reading):
            yield replace(reading, well=well.at)


def _only_control_named(name: str, wells: Sequence[StudyWell], reading: Reading) -> StudyWell | None:
    named = [] if reading.well else [well for well in wells if well.label.casefold() == name]
    return named[0] if len(named) == 1 else None


def _check_origin(file: Offered, content: ResultsFile, plate: StudyPlate) -> None:
    names = [file.upload.name, *content.plate_names]
    named = {item.barcode for item in study_files.plates_named(names)} | PlateNames().in_names(names)
    if others := sorted(named - {plate.barcode}):
        raise Conflict(f"This file carries the barcode of plate {listed(others)}, not {plate}.", field="file")
    fingerprint = file_checks.fingerprint(content, file.upload)
    file_checks.check_not_used(fingerprint)
    if used := study_files.plate_that_used(fingerprint, but=plate):
        raise Conflict(f"This file was already used for plate {used} of study {used.study_id}.", field="file")


def _call(
    user: User, study: Study, wells: Sequence[StudyWell], readings: list[Reading], targets: Mapping[str, str]
) -> tuple[dict[str, Called], str]:
    """The calls for the study's analyte by position, and why the controls failed."""
    rules, analyte = study.rules, study.cutoffs
    scheme = scheme_with_answers(user, study.assay, rules, readings, targets)
    by_well: dict[str, list[Reading]] = defaultdict(list)
    for reading in readings:
        by_well[str(reading.well)].append(reading)
    calls = {
        well.position: called
        for well in wells
        if (called := call_well(by_well[well.position], well.kind, analyte, rules, scheme))
    }
    absent = [well for well in wells if well.position not in calls]
    if any(well.is_control for well in absent) or 2 * len(absent) > len(wells):
        raise Refusal(
            f"The file lacks a result or a target for {listed(well.position for well in absent)}. "
            "If the instrument writes a file for each dye, choose them all together.",
            field="file",
        )
    measured = [well.position for well in wells if not well.is_control and well.position in calls]
    if bare := [at for at in measured if calls[at].call == Call.POSITIVE and calls[at].ct is None]:
        raise Refusal(f"A study needs Ct values, and the file gives none for {listed(bare)}.", field="file")
    controls = {well.position: Control(well.kind, well.label) for well in wells if well.is_control}
    own = {(position, analyte.name): called.call for position, called in calls.items()}
    check = check_controls(controls, own, replace(rules, analytes=(analyte,)))
    faults = [
        f"In {position}, {fault}"
        for position, control in controls.items()
        for fault in faults_of_control(by_well[position], control.kind, analyte.name, rules, scheme)
    ]
    return calls, " ".join([*check.failures, *faults] if check.failures else [])


def _check_positives_came_up(
    plate: StudyPlate, wells: Sequence[StudyWell], calls: Mapping[str, Called]
) -> None:
    """A batch's file with no names passes the controls too, but is mostly negative."""
    alone = [calls.get(well.position) for well in wells if well.kind == Kind.ALONE]
    absent = sum(called is None or called.call == Call.NEGATIVE for called in alone)
    if 2 * absent > len(alone):
        raise Conflict(
            f"{absent} of the {len(alone)} known positives show nothing even alone, so this does not "
            f"look like the export of {plate}. If it is, lay out a new study with other positives.",
            field="file",
        )


def _gather(study: Study) -> None:
    """The study has its pairs exactly while every plate's latest run has passed."""
    plates = list(study.plates.prefetch_related("wells", "runs"))
    runs = [run for plate in plates for run in list(plate.runs.all())[-1:] if not run.problem]
    is_read = len(runs) == len(plates)
    study.state = Study.State.READ if is_read else Study.State.LAID_OUT
    study.pairs = [asdict(pair) for run in runs if is_read for pair in _pairs(study, run)]
    study.save(update_fields=["state", "pairs"])


def _pairs(study: Study, run: StudyRun) -> Iterator[Pair]:
    wells = run.plate.wells.all()
    calls = {position: Called(Call(call), ct) for position, (call, ct) in run.calls.items()}
    alone = {well.specimen: calls.get(well.position) for well in wells if well.kind == Kind.ALONE}
    for well in wells:
        if well.kind != Kind.POOL:
            continue
        own, pooled = alone.get(well.specimen), calls.get(well.position)
        left_out = ""
        if well.specimen and (own is None or own.call != Call.POSITIVE):
            left_out = f"Alone it was {own.call if own else 'not in the file'}."
        elif pooled is None or not _is_measurement(pooled, study):
            left_out = f"The pool in {well.position} was {pooled.call if pooled else 'not in the file'}."
        # The all-negative pools of one number share a row in the report.
        name = well.specimen or well.label.rpartition("x")[0]
        yield Pair(name, well.pool_size, own.ct if own else None, pooled.ct if pooled else None, left_out)


def _is_measurement(pooled: Called, study: Study) -> bool:
    """A pool that is inconclusive because too few targets came up leads to retests, so it counts."""
    if pooled.call == Call.INCONCLUSIVE:
        return study.rules.earliest_ct <= (pooled.ct or -1) <= study.cutoffs.pool_ct_cutoff
    return pooled.call != Call.INVALID
