"""A sheet or a text file as rows of trimmed text."""

import re
import unicodedata
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress

# Spaces of every width, and the invisible marks that copying from a page or a document leaves behind.
PADDING = (
    " \t\r\n\v\f\u00a0\u2002\u2003\u2007\u2009\u202f\u3000\u200b\u200e\u200f\u202a\u202c\u202d\u2060\ufeff"
)
CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")

# "?" and "Δ" stay: they are all that tells "ΔCт" from "Cт", or "?C?" from "C?" after a lossy save.
_PUNCTUATION = re.compile(r"[\s_\-.:;,()\[\]/#*'\"]")
_LONGEST_HEADER = 60

Row = Sequence[str]
NumberedRow = tuple[int, Row]  # with its number in the file, from 1


@dataclass(frozen=True, slots=True)
class Table:
    """Empty rows are kept, so that `rows[0]` is row 1 of the file. Rows of text differ in length."""

    rows: Sequence[Row]
    name: str = ""  # of the sheet or zipped file
    delimiter: str = ""  # empty for a sheet
    ends_mid_line: bool = False  # text with no final line end, which may have been cut off
    guessed_encoding: bool = False
    dates: frozenset[str] = frozenset()  # the texts of a sheet's cells that hold a date or a time

    def filled(self, after: int = 0) -> Iterator[NumberedRow]:
        """The rows that hold anything, with their numbers."""
        rows = self.rows[after:] if after else self.rows
        return compress(enumerate(rows, after + 1), map(any, rows))


def cell(row: Row, column: int | None) -> str:
    return row[column] if column is not None and column < len(row) else ""


def count_filled(cells: Sequence[str]) -> int:
    return sum(map(bool, cells))


def first_filled(row: Row) -> str:
    return next(filter(None, row), "")


def key(text: str) -> str:
    """A header or a word without its case, spacing and punctuation: "Tube ID" gives "tubeid"."""
    return _key(text) if len(text) <= _LONGEST_HEADER else text


@lru_cache(maxsize=4096)
def _key(text: str) -> str:
    folded = unicodedata.normalize("NFKC", text).casefold()
    return _PUNCTUATION.sub("", folded).replace("т", "t").replace("с", "c")  # Cyrillic, in "Cт"


def names(text: str) -> frozenset[str]:
    """The keys of a comma-separated list of spellings."""
    return frozenset(key(name) for name in text.split(","))


def columns_named(header: Row, wanted: Container[str]) -> list[int]:
    """`wanted` are keys."""
    return [column for column, name in enumerate(header) if key(name) in wanted]


def is_mark(text: str) -> bool:
    """A star or the like, as people tick a row. Its key is empty, as that of an empty cell is."""
    return bool(text) and not text.strip("*#")
