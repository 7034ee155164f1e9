"""What the writers take."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum

from labpool.formats.errors import CannotWrite
from labpool.formats.records import SubjectDetails
from labpool.labware import Position, Shape


class Paper(StrEnum):
    A4 = "a4"
    LETTER = "letter"


@dataclass(frozen=True, slots=True)
class Heading:
    """What every page of a printout carries. Times are already in the lab's zone."""

    lab: str
    assay: str
    batches: tuple[int, ...]
    plates: tuple[str, ...]  # barcodes
    printed_at: datetime
    paper: Paper = Paper.A4
    address: str = ""  # on what leaves the lab
    aliases: tuple[tuple[str, str], ...] = ()  # of the plates that came with barcodes, by labpool's
    in_tubes: bool = False  # the plates are sets of tubes

    def on_plate(self, barcode: str) -> str:
        """What the plate itself shows."""
        return next((alias for ours, alias in self.aliases if ours == barcode), barcode)


@dataclass(frozen=True, slots=True)
class Transfer:
    """One aliquot from a tube into a well. Lists of them are in rack order, a tube's transfers together."""

    barcode: str
    rack: str
    position: str  # `A1`, `17` in a numbered rack, or empty
    pool: str  # the pool's label; empty where the specimen has the well to itself
    plate: str
    well: Position
    volume: float  # µL
    urgent: bool = False


@dataclass(frozen=True, slots=True)
class MapWell:
    position: Position
    kind: str  # pool, specimen, positive_control or negative_control
    label: str  # a pool's label, a specimen's barcode, or the control's name
    members: int = 1
    volume: float | None = None  # µL in all
    voided: bool = False
    targets: tuple[str, ...] = ()  # where they are not the whole plate's


@dataclass(frozen=True, slots=True)
class PlateMap:
    barcode: str
    shape: Shape
    wells: Sequence[MapWell]
    sources: str = ""  # of a PCR plate, in words

    def check_holds(self, wells: Iterable[MapWell]) -> None:
        if outside := [str(well.position) for well in wells if well.position not in self.shape]:
            raise CannotWrite(f"Plate {self.barcode} has no well {', '.join(outside)}.")


@dataclass(frozen=True, slots=True)
class RetestRow:
    barcode: str
    rack: str
    position: str
    reason: str
    plate: str = ""  # with `well`, empty until the retest is laid out
    well: str = ""
    volume: float | None = None
    in_sub_pool: bool = False
    pool: str = ""  # the sub-pool's label, once it is laid out


class Standing(StrEnum):
    PRELIMINARY = "preliminary"
    RELEASED = "released"
    CORRECTED = "corrected"
    WITHDRAWN = "withdrawn"


@dataclass(frozen=True, slots=True)
class ResultRow:
    barcode: str
    analyte: str
    outcome: str
    reason: str
    status: Standing
    released_at: datetime | None = None
    released_by: str = ""
    pool_size: int | None = None  # for a negative that rests on a pool
    note: str = ""  # what a pooled negative means
    replaces: str = ""  # the outcome released before a withdrawal or correction
    reference: str = ""
    cohort: str = ""
    collected_at: datetime | None = None
    registered_at: datetime | None = None


@dataclass(frozen=True, slots=True)
class SpecimenFacts:
    barcode: str
    subject: SubjectDetails = field(default_factory=SubjectDetails)
    submitter: str = ""
    specimen_type: str = ""
    reference: str = ""
    cohort: str = ""
    collected_at: datetime | None = None
    registered_at: datetime | None = None


@dataclass(frozen=True, slots=True)
class Reported:
    specimen: SpecimenFacts
    results: Sequence[ResultRow]  # one for each analyte


@dataclass(frozen=True, slots=True)
class Event:
    """A line of a specimen's history."""

    at: datetime
    who: str
    what: str
