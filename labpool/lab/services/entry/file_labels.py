"""The sample names in a file, against the labels of a plate's wells."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from labpool.formats.records import Reading
from labpool.formats.tube_sets import CONTROL_LABEL
from labpool.lab import controls
from labpool.lab.models import Plate, Pool, Specimen, Well
from labpool.lab.models.batch import shorten_label
from labpool.lab.models.specimen import search_key
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.entry.plate_wells import PlateWells
from labpool.labware import Position
from labpool.refusals import Refusal
from labpool.wording import listed

SHORTEST_EMBEDDED = 5  # the 2 in "Sample 2" is no label
_SHORT_NAMES = {controls.POSITIVE: ("PC", "POS"), controls.NEGATIVE: ("NC", "NEG", "NTC")}
_BLANK = re.compile(r"blank|water|h2o|neg|(?<![a-z])n[te]?c(?![a-z])", re.IGNORECASE)
_CONTROL = re.compile(
    r"control|ctrl|standard|calibrator|(?<![a-z])(pt?c|pos|qc|std|cal)(?![a-z])", re.IGNORECASE
)
_INSTRUMENTS_OWN = re.compile(r"(sample|unknown|unkn?|well|tube)?[\W_]*[0-9]{0,3}", re.IGNORECASE)


def is_a_blanks_name(name: str) -> bool:
    return bool(_BLANK.search(name))


def is_a_controls_name(name: str) -> bool:
    """Or a standard's."""
    return is_a_blanks_name(name) or bool(_CONTROL.search(name))


def is_no_name(reading: Reading) -> bool:
    """Some instruments make one up for every well, such as `Sample 9`."""
    return reading.sample == reading.place or bool(_INSTRUMENTS_OWN.fullmatch(reading.sample))


def _is_made_up(reading: Reading) -> bool:
    """A bare number may be the lab's own name for another sample."""
    return is_no_name(reading) and not reading.sample.isdecimal()


def _bare(name: str) -> str:
    """What a spreadsheet or an instrument leaves of a label: `000123`, `123.0` and `'000-123` are alike."""
    return re.sub(r"[\W_]", "", re.sub(r"[.,]0{1,2}$", "", name.casefold())).lstrip("0")


def _parts(name: str) -> list[str]:
    """A label may stand beside something else, as in `41PA07_N1`."""
    return [part for part in re.split(r"[\s_/|;,()]+", name) if len(part) >= SHORTEST_EMBEDDED]


def _place(position: str) -> str:
    return "" if position.isdecimal() else position  # a tube is found by its label, wherever it was put


class Labels:
    def __init__(self, wells: PlateWells, samples: set[str]) -> None:
        self.wells = wells
        self.here: dict[str, list[Well]] = {}
        self.alike: dict[str, list[Well]] = {}
        for well in wells:
            for name in self._names_of(well):
                self.here.setdefault(name, []).append(well)
                if not well.is_control and _bare(name):
                    self.alike.setdefault(_bare(name), []).append(well)
        self.elsewhere: set[str] = set()  # the labels of other plates' wells
        self.registered: dict[str, set[int]] = {}  # the assay's specimens, with their pools
        self.without_zeros: dict[str, str] = {}  # those of either kind, by `search_key`
        self._look_up(sorted({part for sample in samples if sample for part in (sample, *_parts(sample))}))

    def _names_of(self, well: Well) -> set[str]:
        names = {well.label}
        if well.is_control and self.wells.plate.is_tubes:  # there may be nothing but a name to find it by
            names |= {well.tube_label, *_SHORT_NAMES[well.kind]}
        if well.kind == Well.Kind.POOL:
            names.add(shorten_label(well.label))
        return {name.casefold() for name in names}

    def _look_up(self, samples: list[str]) -> None:
        own_pools = Pool.objects.filter(batch__in={well.batch_id for well in self.wells})
        self.elsewhere.update(pool.short_label.casefold() for pool in own_pools.only("label"))
        assay_ids = {well.plate.assay_id for well in self.wells}
        for chunk in chunks(samples, 1000):
            keys = {key for name in chunk for key in (search_key(name), _bare(name))}
            pools = Pool.objects.filter(label__in=[name.upper() for name in chunk])
            for labelled in (pools, Well.objects.filter(specimen__search_key__in=keys)):
                self.elsewhere.update(label.casefold() for label in labelled.values_list("label", flat=True))
            specimens = Specimen.objects.filter(search_key__in=keys)
            for assay, key, pool in specimens.values_list("assay", "barcode_key", "memberships__pool"):
                if assay in assay_ids:
                    self.registered.setdefault(key, set()).update([pool] if pool else [])
        self.without_zeros = {
            search_key(name): name for name in sorted(self.elsewhere | self.registered.keys())
        }

    def _is_known(self, name: str) -> bool:
        return name in self.here or name in self.elsewhere or name in self.registered

    def _meant(self, reading: Reading) -> str:
        """The label that its name stands for, in lower case. One that is known as it stands is itself."""
        name = reading.sample.casefold()
        if self._is_known(name):
            return name
        if alike := self.alike.get(_bare(name)):
            return next((well for well in alike if well.at == reading.well), alike[0]).label.casefold()
        # An instrument's own numbers for its samples are short, and may be like any old barcode.
        if len(_bare(name)) >= 3 and (known := self.without_zeros.get(_bare(name))):
            return known
        return next((part for part in _parts(name) if self._is_known(part)), name)

    def locate(self, reading: Reading) -> Reading:
        """A typed table may give only the label."""
        if reading.well is not None:
            return reading
        name = reading.sample.casefold()
        homes = self.here.get(name, []) if self._is_known(name) else self.alike.get(_bare(name), [])
        candidates = [well for well in homes if not well.voided_at]
        # On a shared plate, a voided PA01's row must not land on another batch's PA01.
        if len(candidates) > 1 or len({(well.pool_id, well.specimen_id) for well in homes}) > 1:
            place = "number" if self.wells.plate.is_tubes else "well"
            raise Refusal(
                f"Row {reading.row}: {reading.sample} could be {listed(homes)}. Give its {place}.",
                field="file",
            )
        return replace(reading, well=candidates[0].at) if candidates else reading

    def locate_tube(self, reading: Reading, number: Position | None) -> Reading:
        """By its label alone. Only between tubes of the same name does the `number` choose."""
        if reading.sample == str(number) and not self._is_known(reading.sample):
            # The instrument's own name for it, and not 0002 without its zeros.
            return replace(reading, well=None)
        homes = self.here.get(self._meant(replace(reading, well=number)), [])
        if any(well.at == number for well in homes):
            return replace(reading, well=number)
        # Labs name all their controls alike, also those that labpool was not told of.
        is_spare = number is not None and str(number) not in self.wells.by_position
        if is_spare and homes and homes[0].is_control and not CONTROL_LABEL.fullmatch(reading.sample.upper()):
            return replace(reading, well=None)
        return self.locate(replace(reading, well=None))

    def fault_in(self, reading: Reading) -> str | None:
        name = self._meant(reading)
        homes = self.here.get(name, [])
        if any(well.at == reading.well for well in homes) or (homes and reading.well is None):
            return None
        where = f"in {reading.well}" if reading.well else f"in row {reading.row}"
        occupant = self.wells.by_position.get(str(reading.well))
        if occupant and occupant.pool_id in self.registered.get(name, ()):
            return None  # a pool named after one of its own tubes
        if homes:
            # Labs name all their controls alike, also in wells that labpool was not told of.
            if homes[0].is_control and (occupant is None or name != reading.sample.casefold()):
                return None
            home = listed(well.position for well in homes)
            return f"It has {reading.sample} {where}, but that belongs in {home}."
        plate = self.wells.plate
        if name in self.elsewhere:
            return f"It has {reading.sample} {where}, which belongs to another {plate.plain_noun}."
        if name in self.registered and (reading.well is None or (occupant and not occupant.is_control)):
            return f"It has {reading.sample} {where}, but that has no {plate.well_noun} of its own here."
        return None

    def foreign(self, readings: list[Reading]) -> list[str]:
        """Unknown names on wells that hold a pool or specimen, and the names of rows that found no well."""
        in_use = {well.at for well in self.wells if not well.is_control}
        known = self.here.keys() | self.registered.keys()
        names = (
            item.sample
            for item in readings
            if (item.well is None and item.sample.casefold() not in known)
            or (item.well in in_use and self._meant(item) not in known and not _is_made_up(item))
        )
        return [name for name in dict.fromkeys(names) if name]

    def changed(self, readings: list[Reading]) -> list[str]:
        names = (item.sample for item in readings if item.well and _bare(item.sample) in self.alike)
        return [name for name in dict.fromkeys(names) if not self._is_known(name.casefold())]

    def of_specimens(self, readings: list[Reading]) -> frozenset[str]:
        return frozenset(item.sample for item in readings if self._meant(item) in self.registered)

    def _in_place(self, readings: Iterable[Reading]) -> Iterator[tuple[Well, str, Reading]]:
        """The pools and specimens that the file names rightly, each with the name that is meant."""
        for reading in readings:
            well, name = self.wells.by_position.get(str(reading.well)), self._meant(reading)
            if well is None or well.is_control or not reading.sample:
                continue
            if name in self._names_of(well) or well.pool_id in self.registered.get(name, ()):
                yield well, name, reading

    def are_all_named(self, readings: list[Reading]) -> bool:
        """Every pool and specimen of the plate, in whichever well."""
        named = {self._meant(reading) for reading in readings}
        return all(well.label.casefold() in named for well in self.wells if not well.is_control)

    def unnamed(self, readings: list[Reading]) -> frozenset[str]:
        """The positions that it leaves without a name, if it gives others both a place and a label."""
        labelled = {well.position for well, _, _ in self._in_place(readings)}
        named = labelled | {str(item.well) for item in readings if not is_no_name(item)}
        return frozenset({str(item.well) for item in readings} - named if labelled else ())

    def twins(self, readings: list[Reading]) -> list[Plate]:
        """Other plates that have all of the file's labels and barcodes in those places. The newest first."""
        wanted: dict[str, set[tuple[str, str]]] = defaultdict(set)
        for well, name, _ in self._in_place(readings):
            if not well.pool_id:
                wanted["specimen__search_key"].add((search_key(name), _place(well.position)))
            elif name == well.label.casefold():
                wanted["pool__label"].add((well.label, _place(well.position)))
            elif name in self.registered:
                wanted["pool__members__specimen__search_key"].add((search_key(name), _place(well.position)))
        others = Well.objects.exclude(plate__in={well.plate_id for well in self.wells})
        fitting = []
        for field, places in wanted.items():
            found: dict[int, set[tuple[str, str]]] = defaultdict(set)
            alike = others.filter(**{f"{field}__in": {name for name, _ in places}})
            for plate_id, name, *positions in alike.values_list(
                "plate", field, "position", "reactions__position"
            ):
                found[plate_id].update((name, _place(position)) for position in positions if position)
            fitting.append({plate_id for plate_id, own in found.items() if places <= own})
        ids = set.intersection(*fitting) if fitting else set()
        return list(Plate.objects.filter(pk__in=ids).select_related("assay").order_by("-id"))

    def identify_plate(self, readings: list[Reading]) -> bool:
        """Every batch has a PA01, so a short label tells only while no other plate has it in that well."""
        short = None
        for well, name, reading in self._in_place(readings):
            if name != well.label.casefold() and well.pool_id not in self.registered.get(name, ()):
                short = short or well
            elif len(reading.sample) >= 3 or reading.sample == well.label:
                return True
        if short is None or short.pool is None or self.wells.plate.is_pcr:
            return False
        twins = Well.objects.filter(pool__round=short.pool.round, pool__number=short.pool.number)
        return not twins.filter(position=short.position).exclude(plate=self.wells.plate).exists()
