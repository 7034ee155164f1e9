"""What the readers give."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from enum import StrEnum

from labpool.labware import Position


class Word(StrEnum):
    """A result in words, in place of a Ct or beside it."""

    POSITIVE = "positive"
    NEGATIVE = "negative"
    INCONCLUSIVE = "inconclusive"
    INVALID = "invalid"


class Doubt(StrEnum):
    """The instrument's own reservation about a reading."""

    OMITTED = "omitted"
    INCONCLUSIVE = "inconclusive"


@dataclass(frozen=True, slots=True)
class Reading:
    """One target in one well. With neither `ct` nor `word`, the well was read and gave no signal."""

    well: Position | None  # None in a rotor, and in a typed table that gives only the label
    sample: str
    target: str  # empty where the file names none
    ct: float | None
    row: int = 0  # in the file, from 1
    word: Word | None = None
    doubt: Doubt | None = None
    # "17", or "I8" in an old 72-tube rotor; also a reaction's name where the file gives no shape.
    rotor_position: str = ""
    flag: str = field(default="", compare=False)  # the column or remark that cast the doubt

    @property
    def place(self) -> str:
        """Where the file says that the reaction stood; empty where it gives only a label."""
        return str(self.well or self.rotor_position)


@dataclass(frozen=True, slots=True)
class ResultsFile:
    family: str  # for people: "Bio-Rad CFX"
    readings: tuple[Reading, ...]
    plate_names: tuple[str, ...] = ()  # barcode, experiment and run names that the file states
    warnings: tuple[str, ...] = ()
    blank_rows: tuple[int, ...] = ()  # name a well or a label, but no result was entered
    # The choice of columns that was just made, as it is to be remembered, by its layout's signature.
    new_layouts: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    @property
    def is_rotor(self) -> bool:
        return any(reading.rotor_position for reading in self.readings)


class Sex(StrEnum):
    FEMALE = "female"
    MALE = "male"
    OTHER = "other"

    @classmethod
    def parse(cls, text: str) -> str | None:
        """From a word or its first letter, as in HL7. Empty for "unknown", and None for any other text."""
        word = text.strip().casefold()
        if word in ("", "u", "unknown"):
            return ""
        return next((sex.value for sex in cls if word in (sex.value, sex.value[0])), None)


@dataclass(frozen=True, slots=True)
class SubjectDetails:
    """Whom or what a tube came from. Any of them may be empty."""

    identifier: str = ""
    family_name: str = ""
    given_name: str = ""
    birth_date: date | None = None
    sex: str = ""  # a value of `Sex`

    @property
    def name(self) -> str:
        return ", ".join(filter(None, (self.family_name, self.given_name)))


@dataclass(frozen=True, slots=True)
class SpecimenRow:
    barcode: str
    row: int = 0  # in the file, from 1
    rack: str = ""
    position: str = ""  # as `labware.clean_slot` spells it
    cohort: str = ""
    reference: str = ""
    collected_at: datetime | None = None  # naive where the file gives no offset
    urgent: bool = False
    extra: Mapping[str, str] = field(default_factory=dict)
    subject: SubjectDetails | None = None
    submitter: str = ""
    specimen_type: str = ""


@dataclass(frozen=True, slots=True)
class Slot:
    rack: str
    position: str

    def __str__(self) -> str:
        return f"{self.rack} {self.position}".strip()


@dataclass(frozen=True, slots=True)
class SpecimenFile:
    rows: tuple[SpecimenRow, ...]
    is_rack_scan: bool = False  # it says where tubes stand, and nothing else about them
    unread: tuple[Slot, ...] = ()  # a tube is there, but its barcode could not be read
    empty: tuple[Slot, ...] = ()
    warnings: tuple[str, ...] = ()
    needs_date_order: bool = False  # birth dates were left out for want of it
    new_layouts: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # as in `ResultsFile`
