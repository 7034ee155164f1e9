"""Is this file really this plate's? A wrong file would put results on the wrong specimens."""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from labpool.formats.records import Reading, ResultsFile
from labpool.lab.models import Plate, Pool, ResultsImport, Run, Specimen, Upload, Well
from labpool.lab.models.batch import shorten_label
from labpool.lab.models.specimen import search_key
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.common.plates import BARCODE_PATTERN
from labpool.lab.services.entry import study_files
from labpool.lab.services.entry.plate_wells import PlateWells
from labpool.refusals import Conflict, Refusal
from labpool.wording import counted, listed

DISTINCTIVE_CT_VALUES = 5  # two real runs never share this many
MOST_LOOKED_UP = 2000


@dataclass(frozen=True, slots=True)
class Matched:
    readings: list[Reading]  # each with its well
    warnings: list[str]


def fingerprint(file: ResultsFile, upload: Upload) -> str:
    """The same for one run's export however it was saved again, where its Ct values identify it."""
    if len({reading.ct for reading in file.readings} - {None}) < DISTINCTIVE_CT_VALUES:
        return upload.sha256
    lines = sorted(f"{item.well}|{item.sample}|{item.target}|{item.ct}" for item in file.readings)
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()


def plates_named(names: Iterable[str]) -> set[str]:
    """The barcodes of the lab's plates that occur in these names."""
    found = {barcode for name in names for barcode in re.findall(BARCODE_PATTERN, name.upper())}
    looked_up = sorted(found)[:MOST_LOOKED_UP]
    return set(Plate.objects.filter(barcode__in=looked_up).values_list("barcode", flat=True))


def match(file: ResultsFile, upload: Upload, run: Run, wells: PlateWells) -> Matched:
    plate = wells.plate
    warnings = []
    mark = fingerprint(file, upload)
    check_not_used(mark, run)
    study_files.refuse_a_studys(file, upload, mark)
    labels = _Labels(wells, {reading.sample for reading in file.readings})
    readings = [labels.locate(reading) for reading in file.readings]
    if beyond := sorted({item.well for item in readings if item.well and item.well not in plate.shape}):
        raise Refusal(
            f"The file has wells that a {plate.size}-well plate lacks: {listed(beyond, 5)}.", field="file"
        )
    if misplaced := list(dict.fromkeys(filter(None, map(labels.fault_in, readings)))):
        more = [f"Also out of place: {counted(len(misplaced) - 5, 'more label')}."] if misplaced[5:] else []
        raise Conflict(f"This file does not fit {plate}.", *misplaced[:5], *more, field="file")
    if foreign := labels.foreign(readings):
        warnings.append(f"The file has sample names that labpool does not know: {listed(foreign, 6)}.")
    return Matched([reading for reading in readings if reading.well], warnings)


def check_not_used(mark: str, run: Run | None = None) -> None:
    earlier = (
        ResultsImport.objects.filter(fingerprint=mark).exclude(run=run).select_related("run__plate").first()
    )
    if earlier:
        raise Conflict(
            f"This file was already used for run {earlier.run.number} of plate {earlier.run.plate}.",
            field="file",
        )


class _Labels:
    def __init__(self, wells: PlateWells, samples: set[str]) -> None:
        self.wells = wells
        self.here: dict[str, list[Well]] = {}
        for well in wells:
            for name in self._names_of(well):
                self.here.setdefault(name, []).append(well)
        self.elsewhere: set[str] = set()  # the labels of other plates' wells
        self.registered: dict[str, set[int]] = {}  # the assay's specimens, with their pools
        self._look_up([sample for sample in samples if sample])

    @staticmethod
    def _names_of(well: Well) -> set[str]:
        names = {well.label}
        if well.kind == Well.Kind.POOL:
            names.add(shorten_label(well.label))
        return {name.casefold() for name in names}

    def _look_up(self, samples: list[str]) -> None:
        own_pools = Pool.objects.filter(batch__in={well.batch_id for well in self.wells})
        self.elsewhere.update(pool.short_label.casefold() for pool in own_pools.only("label"))
        for chunk in chunks(samples):
            keys = [search_key(name) for name in chunk]
            pools = Pool.objects.filter(label__in=[name.upper() for name in chunk])
            for labelled in (pools, Well.objects.filter(specimen__search_key__in=keys)):
                self.elsewhere.update(label.casefold() for label in labelled.values_list("label", flat=True))
            specimens = Specimen.objects.filter(search_key__in=keys)
            for assay, key, pool in specimens.values_list("assay", "barcode_key", "memberships__pool"):
                if assay == self.wells.plate.assay_id:
                    self.registered.setdefault(key, set()).update([pool] if pool else [])

    def locate(self, reading: Reading) -> Reading:
        """A typed table may give only the label."""
        if reading.well is not None:
            return reading
        name = reading.sample.casefold()
        homes = self.here.get(name, [])
        candidates = [well for well in homes if not well.voided_at]
        # On a shared plate, a voided PA01's row must not land on another batch's PA01.
        if len(candidates) > 1 or len({(well.pool_id, well.specimen_id) for well in homes}) > 1:
            raise Refusal(
                f"Row {reading.row}: {reading.sample} could be {listed(homes)}. Give its well.",
                field="file",
            )
        return replace(reading, well=candidates[0].at) if candidates else reading

    def fault_in(self, reading: Reading) -> str | None:
        name = reading.sample.casefold()
        homes = self.here.get(name, [])
        if any(well.at == reading.well for well in homes) or (homes and reading.well is None):
            return None
        where = f"in {reading.well}" if reading.well else f"in row {reading.row}"
        occupant = self.wells.by_position.get(str(reading.well))
        if occupant and occupant.pool_id in self.registered.get(name, ()):
            return None  # a pool named after one of its own tubes
        if homes:
            # Labs name all their controls alike, also in wells that labpool was not told of.
            if homes[0].is_control and occupant is None:
                return None
            home = listed(well.position for well in homes)
            return f"It has {reading.sample} {where}, but that belongs in {home}."
        if name in self.elsewhere:
            return f"It has {reading.sample} {where}, which belongs to another plate."
        if name in self.registered and (reading.well is None or (occupant and not occupant.is_control)):
            return f"It has {reading.sample} {where}, but that specimen has no well of its own on this plate."
        return None

    def foreign(self, readings: list[Reading]) -> list[str]:
        """Unknown names on wells that hold a pool or specimen, or on rows that found no well."""
        in_use = {well.at for well in self.wells if not well.is_control}
        names = (item.sample for item in readings if item.well is None or item.well in in_use)
        known = self.here.keys() | self.registered.keys()
        return [name for name in dict.fromkeys(names) if name and name.casefold() not in known]
