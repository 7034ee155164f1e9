"""RDML: a zip with an XML document of any name, or that document alone."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median
from xml.etree.ElementTree import Element

from labpool.formats.errors import BadFile
from labpool.formats.problems import quoted
from labpool.formats.records import Doubt, Reading, ResultsFile
from labpool.formats.results import curves, wells
from labpool.formats.results.lightcycler_rdml import GUID, RocheCalls, roche_sample, roche_target
from labpool.formats.results.plate_names import tidy_names
from labpool.formats.results.rows import MAX_NAME_LENGTH
from labpool.formats.results.values import is_zero, parse_ct
from labpool.formats.tables.archive import Archive, is_zip
from labpool.formats.tables.table import CONTROL
from labpool.formats.tables.xml import parse_xml, unpack_xml
from labpool.labware import PLATE_SHAPES, Position, Shape

_ROOT = re.compile(rb"<(?:\w{1,20}:)?rdml[\s>]")
_HEAD = 4096
_NO_CQ = re.compile(r"|nan|-1(?:\.0*)?", re.IGNORECASE)
_ROTOR = re.compile(r"rotor|corbett|\bmic\b", re.IGNORECASE)
_Judged = tuple[float | None, Doubt | None, str]  # the Cq, any doubt, and what cast it


def is_rdml(data: bytes) -> bool:
    return bool(_documents(Archive(data))) if is_zip(data) else _starts_rdml(data)


def _starts_rdml(data: bytes) -> bool:
    head = data[:_HEAD].replace(b"\x00", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return head.startswith(b"<") and bool(_ROOT.search(head))


def _documents(archive: Archive) -> list[str]:
    return [name for name in archive.names if _starts_rdml(next(archive.chunks(name, _HEAD), b""))]


def read_rdml(data: bytes, plate_size: int | None) -> ResultsFile | None:
    """None if the file is not RDML."""
    if not is_rdml(data):
        return None
    archive = Archive(data) if is_zip(data) else None
    if archive:
        name, *others = _documents(archive)
        if others:
            raise BadFile("The zip holds more than one RDML document. Export one plate at a time.")
        data = unpack_xml(archive, name)
    root = parse_xml(data, hollow=("adp", "mdp"), keeping=("cyc", "fluor"))
    if root.find("experiment/run/react/data/cq") is None:
        raise BadFile(
            "This RDML file has a set-up or curves, but no Cq. Analyse the run and export it again."
        )
    return _Document(root, RocheCalls.find(root, archive), plate_size).read()


@dataclass(slots=True)
class _Document:
    root: Element
    roche: RocheCalls | None
    plate_size: int | None
    assumed_96: bool = False

    def read(self) -> ResultsFile:
        runs = self.root.findall("experiment/run")
        samples = {sample.get("id", ""): roche_sample(sample) for sample in self.root.iterfind("sample")}
        cycles = _stepone_cycles(self.root)
        readings = [list(self._readings(run, samples if self.roche else {}, cycles)) for run in runs]
        _check_one_plate(readings)
        ids = (element.get("id", "") for element in [*self.root.iterfind("experiment"), *runs])
        return ResultsFile(
            "LightCycler 96 (RDML)" if self.roche else "RDML",
            tuple(reading for run in readings for reading in run),
            tidy_names(name for name in ids if not GUID.fullmatch(name)),
            (wells.ASSUMED_96,) if self.assumed_96 else (),
        )

    def _readings(self, run: Element, samples: dict[str, str], cycles: float | None) -> Iterator[Reading]:
        is_plate = _is_plate(run)
        shape = self._shape(run) if is_plate else None
        judge = _Judge(run, cycles)
        for react in run.iterfind("react"):
            name, sample = _tidy(react.get("id", "")), _reference(react, "sample")
            well = _well(name, shape) if is_plate else None
            position = "" if well else _rotor_position(name)
            sample = _tidy(samples.get(sample, sample))
            for data in react.iterfind("data"):
                if data.find("cq") is None and data.find("adp") is None and data.find("mdp") is not None:
                    continue  # only a melt curve
                target = _reference(data, "tar")
                if self.roche:
                    ct, doubt = self.roche.judge(react.get("id", ""), target, data.findtext("cq", ""))
                    target, flag = roche_target(target), "The LightCycler's call"
                else:
                    ct, doubt, flag = judge.cq(data, str(well or position))
                if data.findtext("excl", "false").strip().lower() != "false":
                    doubt, flag = Doubt.OMITTED, "excl"
                yield Reading(
                    well, sample, _tidy(target), ct, 0, None, doubt, position, flag if doubt else ""
                )

    def _shape(self, run: Element) -> Shape | None:
        numbered = [
            (n, "") for react in run.iterfind("react") if (n := wells.well_number(react.get("id", "")))
        ]
        if not numbered:
            return None
        rows, columns = (
            wells.well_number(run.findtext(f"pcrFormat/{part}", "")) for part in ("rows", "columns")
        )
        if rows and columns:
            return Shape(rows, columns)
        stated = re.match(r"(48|96|384)-well", run.findtext("pcrFormat", ""))  # version 1.0
        shape = wells.shape_for(numbered, int(stated[1]) if stated else self.plate_size)
        self.assumed_96 |= shape is None
        return shape or PLATE_SHAPES[96]


def _is_plate(run: Element) -> bool:
    """Rotors are not, nor is a free format that only numbers its reactions. A StepOne's names its wells."""
    shape = run.findtext("pcrFormat", "").strip()  # words, in version 1.0
    if _ROTOR.search(f"{shape} {_maker(run)}"):
        return False
    rows, columns = (run.findtext(f"pcrFormat/{part}", "").strip() for part in ("rows", "columns"))
    if shape.lower().startswith(("free", "single")) or rows in ("-1", "1") or columns in ("-1", "1"):
        return all(wells.parse_well(react.get("id", "")) for react in run.iterfind("react"))
    return True


def _maker(run: Element) -> str:
    return f"{run.findtext('instrument', '')} {run.findtext('dataCollectionSoftware/name', '')}"


def _rotor_position(name: str) -> str:
    if not name:
        raise BadFile("A reaction in the RDML file has no id. Export the file again.")
    return str(wells.well_number(name) or name)


def _well(text: str, shape: Shape | None) -> Position:
    number = wells.well_number(text)
    if number and shape and number <= shape.size and shape.rows <= 16 and 1 < shape.columns <= 24:
        return wells.at_number(shape, number)
    if well := wells.parse_well(text):
        return well
    raise BadFile(f"The reaction {quoted(text)} is not a well of a 96- or 384-well plate.")


def _reference(element: Element, tag: str) -> str:
    child = element.find(tag)
    return "" if child is None else child.get("id", "")


def _tidy(name: str) -> str:
    if len(name) > MAX_NAME_LENGTH:
        raise BadFile(f"The name {quoted(name)} is over {MAX_NAME_LENGTH} characters long.")
    return CONTROL.sub(" ", name).strip()


class _Judge:
    """A Cq that is left out, or -1, is only "not available". The curve says whether there was no signal."""

    def __init__(self, run: Element, cycles: float | None) -> None:
        self._cycles = cycles
        self._omits_negatives = bool(re.search(r"bio-?rad|cfx", _maker(run), re.IGNORECASE))
        self._rises: dict[str, list[float]] = defaultdict(list)
        for data in run.iterfind("react/data"):
            if parse_ct(data.findtext("cq", "").strip()):
                self._rises[_reference(data, "tar")].append(curves.rise(_curve(data)))

    def cq(self, data: Element, place: str) -> _Judged:
        text = data.findtext("cq", "").strip()
        if _NO_CQ.fullmatch(text):
            return self._without_cq(data)
        if is_zero(text):
            return None, Doubt.INCONCLUSIVE, "A Cq of 0"
        ct = parse_ct(text)
        if ct is None:
            raise BadFile(f"Well {place}: {quoted(text)} is not a Cq. Export the file again.")
        is_last_cycle = ct == self._cycles or (self._cycles and ct == len(data.findall("adp")))
        return None if is_last_cycle else ct, None, ""

    def _without_cq(self, data: Element) -> _Judged:
        curve, rises = _curve(data), self._rises[_reference(data, "tar")]
        if self._omits_negatives:  # only a curve like the positives' speaks against the instrument
            has_risen = bool(curve and rises) and curves.rise(curve) > median(rises) / 2 > 0
        elif not curve:
            return None, Doubt.INCONCLUSIVE, "Having neither a Cq nor a curve"
        else:
            has_risen = curves.has_amplified(curve, rises)
        return (
            (None, Doubt.INCONCLUSIVE, "A curve that rose but has no Cq") if has_risen else (None, None, "")
        )


def _curve(data: Element) -> list[float]:
    try:
        points = sorted(tuple(map(float, (point.text or "").split())) for point in data.iterfind("adp"))
        return [fluorescence for _, fluorescence in points]
    except ValueError:
        return [math.nan]


def _stepone_cycles(root: Element) -> float | None:
    """Applied Biosystems software writes the number of cycles where it means "Undetermined"."""
    makers = " ".join(text for tag in ("instrument", "name") for e in root.iter(tag) if (text := e.text))
    if not re.search(r"applied bio|stepone|quantstudio|viia|7500|design (?:&|and) analysis", makers.lower()):
        return None
    repeats = [parse_ct(loop.findtext("repeat", "")) or 0 for loop in root.iter("loop")]
    return max(repeats, default=0) or -1.0


def _check_one_plate(runs: list[list[Reading]]) -> None:
    """A run for each dye is one plate. The same well and target again, or another sample, is a second."""
    seen: set[tuple[str, str]] = set()
    samples: dict[str, str] = {}
    for run in runs:
        places = {(reading.place, reading.target) for reading in run}
        moved = any(samples.get(reading.place, reading.sample) != reading.sample for reading in run)
        if moved or not seen.isdisjoint(places):
            raise BadFile("The RDML file holds more than one run of the same wells. Export one at a time.")
        seen |= places
        samples.update((reading.place, reading.sample) for reading in run)
