"""Collects a file's problems, so that a technician can mend them all in one go."""

from collections.abc import Sequence

from labpool.formats.errors import BadFile

MAX_LISTED = 1_000
_MAX_QUOTED, _MOST_ROWS = 70, 8


def quoted(text: str) -> str:
    """A cell as a message shows it: short, and safe to print or store."""
    shown = "".join(char if char.isprintable() else "�" for char in text[:_MAX_QUOTED])
    return f'"{shown}…"' if len(text) > _MAX_QUOTED else f'"{shown}"'


def rows_listed(numbers: Sequence[int]) -> str:
    more = f" and {len(numbers) - _MOST_ROWS:,} more" if numbers[_MOST_ROWS:] else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:_MOST_ROWS]))}{more}"


class Problems:
    def __init__(self) -> None:
        self._found: list[tuple[int, str]] = []
        self._unlisted = 0

    def add(self, row: int, sentence: str) -> None:
        if len(self._found) < MAX_LISTED:
            self._found.append((row, sentence))
        else:
            self._unlisted += 1

    def raise_any(self) -> None:
        if not self._found:
            return
        in_order = sorted(dict.fromkeys(self._found), key=lambda problem: problem[0])
        sentences = [f"Row {row}: {sentence}" for row, sentence in in_order]
        if self._unlisted:
            sentences.append(f"There are {self._unlisted:,} more problems.")
        raise BadFile(*sentences)
