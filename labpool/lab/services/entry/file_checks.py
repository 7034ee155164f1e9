"""Is this file really this plate's? A wrong file would put results on the wrong specimens."""

import hashlib
from dataclasses import dataclass, field

from django.db.models import QuerySet

from labpool.formats.records import Reading, ResultsFile
from labpool.lab.models import Plate, ResultsImport, Run, Upload
from labpool.lab.run_readings import ByWell, by_position
from labpool.lab.services.entry import labelled_plates, study_files, tube_matching
from labpool.lab.services.entry.file_labels import Labels, is_no_name
from labpool.lab.services.entry.plate_wells import PlateWells
from labpool.refusals import Conflict, Refusal
from labpool.wording import counted, listed

DISTINCTIVE_CT_VALUES = 5  # two real runs never share this many


class DoesNotFit(Conflict):
    def __init__(self, *problems: str, is_its_own: bool) -> None:
        super().__init__(*problems, field="file")
        self.is_its_own = is_its_own  # by its labels, though some are out of place


@dataclass(frozen=True, slots=True)
class Matched:
    readings: list[Reading]  # each with its well
    warnings: list[str] = field(default_factory=list)
    identifies: bool = False  # it has a pool's or a specimen's label in the right well
    twins: list[Plate] = field(default_factory=list)  # other plates that its labels fit as well
    unnamed: frozenset[str] = frozenset()  # positions
    registered: frozenset[str] = frozenset()  # those of its names that stand for the assay's specimens
    beside_tubes: ByWell = field(default_factory=dict)  # the instrument's wells that name no tube of a set

    def unused(self, wells: PlateWells) -> ByWell:
        """The file's positions that hold nothing."""
        found = by_position(self.readings).items()
        return {**self.beside_tubes, **{at: own for at, own in found if at not in wells.by_position}}


def fingerprint(file: ResultsFile, upload: Upload) -> str:
    """The same for one run's export however it was saved again, where its Ct values identify it."""
    if len({reading.ct for reading in file.readings} - {None}) < DISTINCTIVE_CT_VALUES:
        return upload.sha256
    lines = sorted(
        f"{item.well or item.rotor_position or None}|{item.sample}|{item.target}|{item.ct}"
        for item in file.readings
    )
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()


def match(file: ResultsFile, upload: Upload, run: Run, wells: PlateWells) -> Matched:
    mark = fingerprint(file, upload)
    check_not_used(mark, run)
    study_files.refuse_a_studys(file, upload, mark)
    return place(file, wells)


def place(file: ResultsFile, wells: PlateWells) -> Matched:
    plate = wells.plate
    labels = Labels(wells, {reading.sample for reading in file.readings})
    if plate.is_tubes:
        readings, warnings = tube_matching.locate(file.readings, labels)
    else:
        readings, warnings = [labels.locate(reading) for reading in file.readings], []
        _require_on_plate(readings, plate)
    if misplaced := list(dict.fromkeys(filter(None, map(labels.fault_in, readings)))):
        more = [f"Also out of place: {counted(len(misplaced) - 5, 'more label')}."] if misplaced[5:] else []
        is_its_own = labels.identify_plate(readings) or labels.are_all_named(readings)
        more += [] if is_its_own else _where_it_belongs(file, plate)
        raise DoesNotFit(f"This file does not fit {plate}.", *misplaced[:5], *more, is_its_own=is_its_own)
    if foreign := labels.foreign(readings):
        warnings.append(f"The file has sample names that labpool does not know: {listed(foreign, 6)}.")
    if changed := labels.changed(readings):
        warnings.append(f"Some labels have lost zeros or punctuation: {listed(changed, 6)}.")
    placed = [reading for reading in readings if reading.well]
    # A typed table may give one row its well and the next its label.
    with_places = [
        item for item, given in zip(readings, file.readings, strict=True) if item.well and given.place
    ]
    pairs = zip(readings, file.readings, strict=True)
    nameless = [given for item, given in pairs if given.well and not item.well and is_no_name(given)]
    return Matched(
        placed,
        warnings,
        labels.identify_plate(placed),
        labels.twins(placed),
        labels.unnamed(with_places),
        labels.of_specimens(placed),
        by_position(nameless),
    )


def _where_it_belongs(file: ResultsFile, plate: Plate) -> list[str]:
    others = sorted(labelled_plates.likeliest(labelled_plates.plates_by_labels(file)) - {plate.barcode})
    if not others:
        return []
    return [f"Its labels point to {listed(others, 3)}. Import it there, and find {plate}'s own export."]


def _require_on_plate(readings: list[Reading], plate: Plate) -> None:
    if beyond := sorted({item.well for item in readings if item.well and item.well not in plate.shape}):
        raise Refusal(
            f"The file has wells that a {plate.size}-well plate lacks: {listed(beyond, 5)}.", field="file"
        )


def uses_of(mark: str) -> QuerySet[ResultsImport]:
    """A discarded run lets its files go."""
    return ResultsImport.objects.filter(fingerprint=mark, run__discarded_at=None).select_related("run__plate")


def check_not_used(mark: str, run: Run | None = None) -> None:
    uses = uses_of(mark)
    if earlier := (uses.exclude(run__plate=run.plate_id, run__number=run.number) if run else uses).first():
        plate = earlier.run.plate
        raise Conflict(
            f"This file was already used for run {earlier.run.number} of {plate.plain_noun} {plate}. "
            "If that was a mistake, discard that run first.",
            field="file",
        )
