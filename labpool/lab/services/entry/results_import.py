"""Entering a plate's calls from the instrument's file."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from django.db import transaction

from labpool.accounts.models import Role, User
from labpool.accounts.validation import is_storable
from labpool.formats import records
from labpool.lab import targets as naming
from labpool.lab.calling import Called, CallKey, call_well, shown_against
from labpool.lab.chain.links import FileDoubt
from labpool.lab.models import Plate, ResultsImport, Upload, Well, WellReading
from labpool.lab.rules import Analyte, target_key
from labpool.lab.run_readings import ByWell, by_position, is_bare_word
from labpool.lab.services.entry import (
    analyser_doubts,
    analyser_files,
    file_checks,
    file_doubts,
    file_remarks,
    late_wells,
    named_signals,
    plate_mentions,
    same_values,
    twin_plates,
    voided_signals,
)
from labpool.lab.services.entry.open_plate import OpenPlate
from labpool.lab.services.entry.plate_wells import PlateWells
from labpool.lab.services.entry.runs import Entered, OpenRun
from labpool.lab.services.entry.spare_wells import SpareWells
from labpool.lab.services.entry.target_mapping import scheme_among_assays, scheme_with_answers
from labpool.lab.services.entry.twin_plates import AssayTargets
from labpool.lab.services.files.reading import Columns, Read, read_export
from labpool.lab.services.files.uploads import Offered, in_hand
from labpool.refusals import Refusal
from labpool.wording import listed

HELD = "The results in doubt wait for a supervisor's note."
TWINS = "The file's labels fit {twins} as well, and it lacks the barcode {plate}. Check whose it is."
UNIDENTIFIED = (
    "Nothing in the file identifies the {noun}: it has neither the barcode {plate} nor a label that only "
    "this {noun} has. Check that it is this {noun}'s."
)


def import_results(
    *,
    user: User,
    plate: Plate,
    upload: Upload | Offered,
    targets: Mapping[str, str] | None = None,
    columns: Columns | None = None,
    new_run: bool = False,
    reason: str = "",
    version: int | None = None,
    preview: bool = False,
    request_key: str = "",
    instrument: str = "",
    lots: Sequence[str] = (),
) -> Entered:
    """`targets` says what the file's unknown target names are, and `columns` which column is which."""
    user.require(Role.TECHNICIAN, "enter results")
    offered = in_hand(upload)
    upload, data = offered.upload, offered.data
    read, file = read_for(plate, data, columns)
    mentions = plate_mentions.Mentions(file, upload, data)
    alike = same_values.find(plate, file.readings)
    with transaction.atomic():
        opened = OpenPlate(user, plate, new_run=new_run, number=None, version=version, key=request_key)
        opened.add_supplies(instrument, lots)
        warnings = list(mentions.check(opened.wells))
        matched = file_checks.match(file, upload, opened.parts[0].run, opened.wells)
        is_identified = matched.identifies or mentions.name(plate)
        if not is_identified:
            mentions.check_pool_labels(opened.wells)
        by_well = by_position(matched.readings)
        if file.is_rotor and not (by_well or plate.is_tubes):
            raise Refusal(file_remarks.ROTOR_WITHOUT_LABELS.format(plate=plate), field="file")
        if not any(well.position in by_well and not well.voided_at for well in opened.wells):
            raise Refusal(
                f"The file has no result for any {plate.well_noun} in use on {plate}.", field="file"
            )
        is_mixed = len(assays := {part.assay for part in opened.parts}) > 1
        known = AssayTargets()
        rivals = (
            [] if mentions.name(plate) else twin_plates.rivals(matched.twins, assays, matched.readings, known)
        )
        if rivals:
            warnings.append(TWINS.format(twins=listed(rivals, 3), plate=plate))
        checked = _CheckedFile(
            offered,
            file,
            matched,
            by_well,
            unused=matched.unused(opened.wells),
            is_identified=is_identified,
            fingerprint=file_checks.fingerprint(file, upload),
            of_the_whole=[*analyser_doubts.find(data, list(opened.wells)), *map(same_values.doubt, alike)],
            warnings=warnings + matched.warnings,
            strange_target=partial(
                twin_plates.strange_target, beside=assays, targets=known, is_tied=is_identified and not rivals
            ),
        )
        find_scheme = partial(scheme_among_assays if is_mixed else scheme_with_answers, answers=targets or {})
        remarks = [text for part in opened.parts for text in _add(part, checked, find_scheme, reason)]
        voided_signals.note(user, plate, upload, in_voided := voided_signals.find(opened.wells, by_well))
        read.remember(user)
        entered = opened.finish(reason=reason, preview=preview)
        if any(part.source for part in opened.parts) and not preview:
            offered.keep()
    if not preview:
        named_signals.settle(upload, plate)
        named_signals.refer(upload, file.readings, plate, fits=True)
        for run in alike:
            same_values.refer(run, f"{upload} was imported for {plate}")
    entered.family, entered.is_identified = file.family, is_identified
    entered.targets = sorted(
        {item.target for well in opened.wells for item in by_well.get(well.position, ())} - {""}
    )
    entered.left_out = {at: ct for part in opened.parts for at, ct in part.entered.left_out.items()}
    entered.left_out |= {well.position: signal.ct for well, signal in in_voided.items()}
    entered.warnings = [
        *entered.warnings,
        *file.warnings,
        *checked.warnings,
        *([voided_signals.warning(in_voided)] if in_voided else []),
        *dict.fromkeys(remarks),
        *([] if is_identified else [UNIDENTIFIED.format(plate=plate, noun=plate.plain_noun)]),
    ]
    return entered


def read_for(
    plate: Plate, data: bytes, columns: Columns | None
) -> tuple[Read[records.ResultsFile], records.ResultsFile]:
    """The file as it was read, and as it is to be judged."""
    size, labels = None if plate.is_tubes else plate.size, [well.label for well in PlateWells(plate)]
    read = read_export(data, columns, plate_size=size, labels=labels, of_tubes=plate.is_tubes)
    file = analyser_files.as_judged(read.content, data, plate)
    if not all(len(item.target) <= 200 and is_storable([item.target, item.sample]) for item in file.readings):
        raise Refusal("A target or sample name in the file is over-long or damaged.", field="file")
    return read, file


@dataclass(frozen=True, slots=True)
class _CheckedFile:
    offered: Offered
    file: records.ResultsFile
    matched: file_checks.Matched
    by_well: ByWell
    unused: ByWell  # those of its positions that hold nothing
    is_identified: bool
    fingerprint: str
    of_the_whole: list[FileDoubt]
    warnings: list[str]  # that it may be another plate's
    strange_target: Callable[..., Iterable[FileDoubt]]


def _add(
    open_run: OpenRun, checked: _CheckedFile, find_scheme: Callable[..., naming.Scheme], reason: str
) -> list[str]:
    """Takes what the file has for one run's wells. Gives warnings."""
    usable = {well.position: well for well in open_run.wells if not well.voided_at}
    new = {position: found for position, found in checked.by_well.items() if position in usable}
    if not new:
        open_run.add({}, reason=reason)
        is_called = usable.keys() <= {position for position, _ in open_run.current}
        origin = open_run.stamp and open_run.stamp.origin
        return [] if is_called else [f"The file has nothing for the wells from {origin}."]
    earlier, upload = open_run.earlier_readings, checked.offered.upload
    readings = _with_earlier_readings(earlier, new)
    everything = [reading for found in readings.values() for reading in found]
    scheme = find_scheme(open_run.user, open_run.assay, open_run.rules, everything)
    spare = SpareWells(checked.unused, checked.matched.registered, open_run.rules, scheme)
    open_run.entered.left_out = {at: signal.ct for at, signal in (spare.strays | spare.others).items()}
    remarks = [*file_remarks.remarks(open_run, new, scheme), *spare.remarks()]
    calls = dict(_calls(open_run, scheme, new, readings))
    reread = {position for position in earlier if not _said(earlier[position]) <= _said(readings[position])}
    erased = list(_erased(open_run, scheme, readings))
    doubts = [
        *_whose_it_is(open_run, checked, scheme, spare, new),
        *file_doubts.ignored_dyes(open_run, scheme, new, readings),
    ]
    if not all(is_bare_word(item) for found in new.values() for item in found):  # words are overrides instead
        doubts += file_doubts.taken_back(open_run, scheme, readings, calls, reread)
        if not any(doubt.whole_run for doubt in doubts):
            doubts += file_doubts.controls_alone(open_run, new, calls)
    source = None
    if not _adds_nothing(open_run, upload, calls, readings):
        source = ResultsImport.objects.create(
            run=open_run.run,
            upload=checked.offered.record(),
            family=checked.file.family[:100],
            fingerprint=checked.fingerprint,
            imported_by=open_run.user,
            identified=checked.is_identified,
            doubts=[*checked.warnings, *remarks, *(doubt.as_json() for doubt in doubts)],
        )
        _keep_readings(source, new, usable)
    outside = dict(_calls_outside(open_run, scheme, checked.by_well))
    open_run.add(calls, reason=reason, source=source, outside=outside, reread=reread, erased=erased)
    told = [
        f"{doubt.message} {HELD}" if doubt.whole_run or doubt.negatives else doubt.message
        for doubt in doubts
        if source
    ]
    return [*spare.warnings(), *remarks, *told, *_warnings(open_run, scheme, readings)]


def _whose_it_is(
    open_run: OpenRun, checked: _CheckedFile, scheme: naming.Scheme, spare: SpareWells, new: ByWell
) -> Iterator[FileDoubt]:
    """Doubts that the file is this plate's, or that the plate was filled as planned."""
    strays = [] if checked.is_identified else list(file_doubts.strays(open_run, scheme, checked.unused))
    yield from strays or file_doubts.astray(open_run, spare, is_identified=checked.is_identified)
    if not checked.matched.identifies:
        yield from file_doubts.known_as_anothers(open_run, checked.offered.upload)
    yield from checked.of_the_whole
    yield from file_doubts.unnamed(open_run, checked.matched.unnamed)
    yield from late_wells.find(open_run, checked.offered.upload, checked.fingerprint, new)
    yield from checked.strange_target(open_run.assay, scheme=scheme)
    yield from twin_plates.saved_again(
        checked.matched.twins, [item for found in new.values() for item in found]
    )


def _with_earlier_readings(earlier: ByWell, new: ByWell) -> ByWell:
    readings = {}
    for position in earlier | new:
        found = new.get(position, [])
        replaced = {target_key(reading.target) for reading in found}
        kept = [item for item in earlier.get(position, []) if target_key(item.target) not in replaced]
        readings[position] = kept + found
    return readings


def _said(readings: Iterable[records.Reading]) -> set[tuple[object, ...]]:
    return {(target_key(item.target), item.ct, item.word, item.doubt) for item in readings}


def _adds_nothing(
    open_run: OpenRun, upload: Upload, calls: Mapping[CallKey, Called], readings: ByWell
) -> bool:
    """The same file again, as when a program sends it twice."""
    earlier = open_run.earlier_readings
    return (
        all(open_run.call_at(key) == called.call for key, called in calls.items())
        and all(_said(earlier.get(position, [])) == _said(found) for position, found in readings.items())
        and open_run.run.imports.filter(upload__sha256=upload.sha256).exists()
    )


def _erased(open_run: OpenRun, scheme: naming.Scheme, readings: ByWell) -> Iterator[CallKey]:
    """Signals and failures that had no call yet, and that this file would wipe out."""
    rules = open_run.rules
    for position, name in open_run.half_read:
        kind, analyte = open_run.wells.by_position[position].kind, rules.analyte_named(name)
        if analyte and not shown_against(readings[position], kind, analyte, rules, scheme):
            yield position, name


def _calls(
    open_run: OpenRun, scheme: naming.Scheme, new: ByWell, readings: ByWell
) -> Iterator[tuple[CallKey, Called]]:
    """Only for the analytes that this file bears on, so that another dye's file undoes no correction."""
    for position, found in new.items():
        meanings = [scheme.meaning_of(reading.target) for reading in found]
        for analyte in open_run.rules.analytes:
            touched = any(m.analyte == analyte.name or m.use == naming.Use.INTERNAL_CONTROL for m in meanings)
            if touched and (called := _call(open_run, scheme, position, analyte, readings[position])):
                yield (position, analyte.name), called


def _call(
    open_run: OpenRun, scheme: naming.Scheme, position: str, analyte: Analyte, found: list[records.Reading]
) -> Called | None:
    kind, rules = open_run.wells.by_position[position].kind, open_run.rules
    called = call_well(found, kind, analyte, rules, scheme)
    if called or open_run.call_at((position, analyte.name)) != open_run.hoped_for(position):
        return called
    # Too little for a call of its own can still be enough to overturn one that was entered by hand.
    return shown_against(found, kind, analyte, rules, scheme)


def _calls_outside(
    open_run: OpenRun, scheme: naming.Scheme, by_well: ByWell
) -> Iterator[tuple[CallKey, Called]]:
    """What positions that hold nothing would show as a control, to tell a plate that was turned round."""
    for position, found in by_well.items():
        if position not in open_run.wells.by_position:
            known = [reading for reading in found if target_key(reading.target) in scheme.meanings]
            for analyte in open_run.rules.analytes:
                if called := call_well(known, Well.Kind.NEGATIVE_CONTROL, analyte, open_run.rules, scheme):
                    yield (position, analyte.name), called


def _keep_readings(source: ResultsImport, new: ByWell, wells: Mapping[str, Well]) -> None:
    WellReading.objects.bulk_create(
        (
            WellReading(
                source=source,
                well=wells[position],
                target=reading.target,
                ct=reading.ct,
                word=reading.word or "",
                doubt=reading.doubt or "",
            )
            for position, found in new.items()
            for reading in found
        ),
        batch_size=2000,
    )


def _warnings(open_run: OpenRun, scheme: naming.Scheme, readings: ByWell) -> Iterator[str]:
    if scheme.assumed and target_key(scheme.assumed) in naming.USUAL_CONTROL_NAMES:
        yield (
            f"The file's only target, {scheme.assumed}, is read as {open_run.rules.analyte_names[0]}. "
            "That name is often an internal control's: if it is here, name it in the assay first."
        )
    elif scheme.control_unread and (guessed := _guessed_target(scheme)):
        yield (
            f"{guessed} is read as {open_run.rules.analyte_names[0]}. "
            "Check that this is not the internal control's file."
        )
    entered = open_run.entered
    uncalled = [
        well.position
        for well in open_run.wells
        if not well.voided_at and any((well.position, name) not in entered.calls for name in scheme.targets)
    ]
    if absent := [position for position in uncalled if position not in readings]:
        yield f"Not in the file, so still without a call: {listed(absent)}."
    if in_part := [position for position in uncalled if position in readings]:
        lacking = listed(dict.fromkeys(name for at in in_part for name in _lacking(readings[at], scheme)))
        yield f"Without a call until a file gives {lacking}: {listed(in_part)}."


def _guessed_target(scheme: naming.Scheme) -> str:
    if scheme.assumed:
        return f"The file's only target, {scheme.assumed},"
    nameless = scheme.meanings.get("")
    return "The target with no name" if nameless and nameless.use == naming.Use.TARGET else ""


def _lacking(readings: list[records.Reading], scheme: naming.Scheme) -> Iterator[str]:
    meanings = [scheme.meaning_of(reading.target) for reading in readings]
    read = {(meaning.analyte, meaning.target) for meaning in meanings}
    for analyte, needed in scheme.targets.items():
        yield from (target or analyte for target in needed or [analyte] if (analyte, target) not in read)
    if scheme.has_internal_control and all(item.use != naming.Use.INTERNAL_CONTROL for item in meanings):
        yield "the internal control"
