"""RDML: a zip with an XML document of any name, or that document alone."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from labpool.formats.errors import BadFile
from labpool.formats.problems import quoted
from labpool.formats.records import Doubt, Reading, ResultsFile
from labpool.formats.results import wells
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
_NO_SIGNAL = re.compile(r"|nan|-1(?:\.0*)?", re.IGNORECASE)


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
    root = parse_xml(data, hollow=("adp", "mdp"))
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
        shape = self._shape(run)
        for react in run.iterfind("react"):
            well, sample = _well(react.get("id", ""), shape), _reference(react, "sample")
            sample = _tidy(samples.get(sample, sample))
            for data in react.iterfind("data"):
                if data.find("cq") is None and data.find("adp") is None and data.find("mdp") is not None:
                    continue  # only a melt curve
                target = _reference(data, "tar")
                if self.roche:
                    ct, doubt = self.roche.judge(react.get("id", ""), target, data.findtext("cq", ""))
                    target = roche_target(target)
                else:
                    ct, doubt = _judge(data, well, cycles)
                if data.findtext("excl", "false").strip().lower() != "false":
                    doubt = Doubt.OMITTED
                yield Reading(well, sample, _tidy(target), ct, doubt=doubt)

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


def _judge(data: Element, well: Position, cycles: float | None) -> tuple[float | None, Doubt | None]:
    text = data.findtext("cq", "").strip()
    if _NO_SIGNAL.fullmatch(text):
        return None, None
    if is_zero(text):
        return None, Doubt.INCONCLUSIVE
    ct = parse_ct(text)
    if ct is None:
        raise BadFile(f"Well {well}: {quoted(text)} is not a Cq. Export the file again.")
    return (None if ct == cycles or (cycles and ct == len(data.findall("adp"))) else ct), None


def _stepone_cycles(root: Element) -> float | None:
    """Applied Biosystems software writes the number of cycles where it means "Undetermined"."""
    makers = " ".join(text for tag in ("instrument", "name") for e in root.iter(tag) if (text := e.text))
    if not re.search(r"applied bio|stepone|quantstudio|viia|7500|design (?:&|and) analysis", makers.lower()):
        return None
    repeats = [parse_ct(loop.findtext("repeat", "")) or 0 for loop in root.iter("loop")]
    return max(repeats, default=0) or -1.0


def _check_one_plate(runs: list[list[Reading]]) -> None:
    """A run for each dye is one plate. The same well and target again, or another sample, is a second."""
    seen: set[tuple[Position | None, str]] = set()
    samples: dict[Position | None, str] = {}
    for run in runs:
        places = {(reading.well, reading.target) for reading in run}
        moved = any(samples.get(reading.well, reading.sample) != reading.sample for reading in run)
        if moved or not seen.isdisjoint(places):
            raise BadFile("The RDML file holds more than one run of the same wells. Export one at a time.")
        seen |= places
        samples.update((reading.well, reading.sample) for reading in run)
