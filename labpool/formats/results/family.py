"""What sets one family of tables apart from the others."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from labpool.formats.results.columns import Columns
from labpool.formats.tables.table import Row
from labpool.labware import FillOrder


class Blank(Enum):
    """What an empty Ct cell means."""

    NO_SIGNAL = auto()
    NOT_ANALYSED = auto()  # a well that was set up is in doubt; any other is unused
    NOT_ENTERED = auto()


@dataclass(frozen=True, slots=True)
class TableTop:
    """A header and what stands round it, by which its family is known."""

    keys: frozenset[str]  # of the column names
    preamble: str = ""  # the top of the file, and the lines just above the column names
    titles: tuple[str, ...] = ()  # the lines between the table before and this one
    first_row: Row = ()

    def mentions(self, *phrases: str) -> bool:
        text = self.preamble.lower()
        return any(phrase in text for phrase in phrases)


@dataclass(frozen=True, slots=True)
class Family:
    name: str
    recognises: Callable[[TableTop], bool]
    blank: Blank
    no_signal: frozenset[str] = frozenset()  # its own spellings, in lower case
    no_signal_numbers: frozenset[float] = frozenset()  # with any number of decimals
    not_a_target: frozenset[str] = frozenset()  # what it writes in place of a Ct for the passive dye
    unnamed_target: frozenset[str] = frozenset()  # what it writes where a target has no name
    default_target: Callable[[TableTop], str] = lambda top: ""
    own_columns: Callable[[Row], Columns | None] | None = None  # where the usual names do not find them
    is_instrument: bool = True
    numbering: FillOrder | None = FillOrder.ROW  # how its well numbers run; None where nobody has said
    plate_size: int | None = None  # where the instrument takes only one
    is_rotor: bool = False
    omits_empty_ct: bool = False  # a row with no signal ends before its Ct
    is_final: bool = False  # the file's other tables are only its working
