"""What sets one family of tables apart from the others."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto


class Blank(Enum):
    """What an empty Ct cell means."""

    NO_SIGNAL = auto()
    NOT_ANALYSED = auto()  # a well that was set up is in doubt; any other is unused
    NOT_ENTERED = auto()


@dataclass(frozen=True, slots=True)
class Heading:
    """The top of a table."""

    keys: frozenset[str]  # of the column names
    preamble: str  # the lines above them

    def mentions(self, *phrases: str) -> bool:
        text = self.preamble.lower()
        return any(phrase in text for phrase in phrases)


@dataclass(frozen=True, slots=True)
class Family:
    name: str
    recognises: Callable[[Heading], bool]
    blank: Blank
    no_signal: frozenset[str] = frozenset()  # its own spellings, in lower case
    not_a_target: frozenset[str] = frozenset()  # what it writes in place of a Ct for the passive dye
    unnamed_target: frozenset[str] = frozenset()  # what it writes where a target has no name
    default_target: Callable[[Heading], str] = lambda heading: ""
    is_instrument: bool = True
