"""A manifest's column of dates, all read in one order of day and month."""

from collections.abc import Mapping
from datetime import datetime

from labpool.formats.dates import Spelt, parse_date
from labpool.formats.errors import AmbiguousDates
from labpool.formats.problems import Problems, quoted


class CollectionDates:
    def __init__(self, by_row: Mapping[int, str], day_first: bool | None) -> None:
        self._by_row = by_row
        self._spelt: dict[str, Spelt] = {text: parse_date(text) for text in set(by_row.values())}
        self._ambiguous = next((row for row, text in by_row.items() if self._spelt[text].is_ambiguous), None)
        self._proof = self._first_proof() if day_first is None else None
        self._day_first = day_first
        if self._proof is not None:
            self._day_first = self._spelt[by_row[self._proof]].day_first is not None

    def _first_proof(self) -> int | None:
        """The first row, such as 25/03/2024, that can be read in only one order."""
        for row, text in self._by_row.items():
            spelt = self._spelt[text]
            if (spelt.day_first is None) != (spelt.month_first is None):
                return row
        return None

    @property
    def _order(self) -> str:
        return "month first" if self._day_first is False else "day first"

    def at(self, row: int, problems: Problems) -> datetime | None:
        text = self._by_row.get(row)
        if text is None:
            return None
        spelt = self._spelt[text]
        moment = spelt.month_first if self._day_first is False else spelt.day_first
        if moment is None and (spelt.day_first or spelt.month_first):
            source = f", as in row {self._proof}" if self._proof else ""
            problems.add(row, f"{quoted(text)} is not a date with the {self._order}{source}.")
        elif moment is None:
            problems.add(row, f"{quoted(text)} is not a date. Write it as 2024-03-25 or 2024-03-25 14:30.")
        return moment

    def settle(self) -> list[str]:
        """Asks about day and month where the file does not show their order; otherwise gives warnings."""
        if self._ambiguous is None:
            return []
        if self._day_first is None:
            raise AmbiguousDates(
                f"Row {self._ambiguous}: in {quoted(self._by_row[self._ambiguous])} the day and the month "
                "could be swapped. Say which comes first."
            )
        if self._proof is None:
            return []
        return [f"Dates were read with the {self._order}, as row {self._proof} shows."]
