"""A manifest's column of dates, all read in one order of day and month."""

from collections.abc import Mapping
from datetime import datetime

from labpool.formats.dates import Spelt, parse_date, unknown_zone
from labpool.formats.errors import AmbiguousDates
from labpool.formats.problems import Problems, quoted


class CollectionDates:
    def __init__(self, by_row: Mapping[int, str], day_first: bool | None) -> None:
        self._by_row = by_row
        self._spelt: dict[str, Spelt] = {text: parse_date(text) for text in set(by_row.values())}
        # Most files spell their dates so that the order does not matter.
        ordered = {text for text, spelt in self._spelt.items() if spelt.day_first is not spelt.month_first}
        rows = [row for row, text in by_row.items() if text in ordered] if ordered else []
        self._ambiguous = next((row for row in rows if self._spelt[by_row[row]].is_ambiguous), None)
        self._proof = self._first_proof(rows) if day_first is None else None
        self._day_first = day_first
        if self._proof is not None:
            self._day_first = self._spelt[by_row[self._proof]].day_first is not None

    def _first_proof(self, rows: list[int]) -> int | None:
        """The first row, such as 25/03/2024, that can be read in only one order."""
        for row in rows:
            spelt = self._spelt[self._by_row[row]]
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
        if moment:
            return moment
        if spelt.day_first or spelt.month_first:
            source = f", as in row {self._proof}" if self._proof else ""
            problems.add(row, f"{quoted(text)} is not a date with the {self._order}{source}.")
        elif zone := unknown_zone(text):
            problems.add(
                row,
                f"In {quoted(text)} the zone name {quoted(zone)} is not one that labpool can be sure of. "
                "Give the offset instead, as in 14:30 -06:00, or leave it out for the lab's own time.",
            )
        else:
            problems.add(row, f"{quoted(text)} is not a date. Write it as 2024-03-25 or 2024-03-25 14:30.")
        return None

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
