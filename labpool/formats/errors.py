"""The errors that readers and writers raise for input that they cannot use."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


class BadFile(ValueError):
    """The file cannot be used. Each problem is a sentence for a technician, and names its row."""

    def __init__(self, *problems: str) -> None:
        super().__init__(" ".join(problems))
        self.problems = problems


@dataclass(frozen=True, slots=True)
class Outline:
    """Where a table stands in its file, so that the user can pick another one, or another header."""

    tables: Sequence[str] = ()  # the file's sheets or zipped files, if it has several
    table: str = ""
    header_row: int = 0  # 0 where the table has no header
    header_rows: Mapping[int, str] = field(default_factory=dict)  # rows that could be one, with their text
    titles: Sequence[str] = ()  # the lines just above the header
    suggested: Mapping[str, str] = field(default_factory=dict)  # the columns that labpool does know


class UnknownLayout(BadFile):
    """The file is a table, but the user has to say which column is which."""

    def __init__(
        self,
        problem: str,
        *,
        signature: str,
        headers: Sequence[str],
        rows: Sequence[Sequence[str]],
        outline: Outline | None = None,
    ) -> None:
        super().__init__(problem)
        self.signature = signature  # the same for every file of this layout; at most 64 characters
        self.headers = headers  # unique names; "Column 1" and so on where the file has none
        self.rows = rows  # the first few, to choose by
        self.outline = outline or Outline()


class AmbiguousDates(BadFile):
    """Day and month could be swapped, so the user has to say which comes first."""


class CannotWrite(ValueError):
    """The output would be wrong or unusable: a label that does not fit, a tube with no position."""
