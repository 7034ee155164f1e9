"""Checks every row of a listing, and gives its specimens or all its problems."""

import re
from functools import lru_cache
from operator import itemgetter
from string import ascii_uppercase

from labpool.formats.barcodes import BadBarcode, clean_barcode
from labpool.formats.errors import BadFile
from labpool.formats.problems import Problems, quoted
from labpool.formats.records import Slot, SpecimenFile, SpecimenRow
from labpool.formats.specimens import slots
from labpool.formats.specimens.collection_dates import CollectionDates
from labpool.formats.specimens.columns import Listing, stated_rack
from labpool.formats.tables.limits import check_extent
from labpool.formats.tables.table import CONTROL, Row, cell, is_mark, key, names
from labpool.labware import clean_slot
from labpool.progress import Stage, through

MAX_RACK_LENGTH = 64
MAX_TEXT_LENGTH = 100
MAX_EXTRA_LENGTH = 2_000

_URGENT = names(
    "yes, y, true, t, 1, x, ✓, urgent, stat, high, rush, asap, emergency, wahr, vrai, ja, oui, sí"
)
_ROUTINE = names("no, n, false, f, 0, routine, normal, standard, low, not urgent, falsch, faux, nein, non,")
_LOST_DIGITS = re.compile(r"[0-9][.,][0-9]+E\+[0-9]+")
_ROLES = ("barcode", "rack", "position", "row", "column", "cohort", "reference", "urgent", "status")

_cached_slot = lru_cache(maxsize=1024)(clean_slot)


def read_listing(listing: Listing, day_first: bool | None) -> SpecimenFile:
    check_extent(len(listing.rows), listing.width)
    return _Reader(listing, day_first).read()


def _date_texts(listing: Listing) -> dict[int, str]:
    day, time = listing.columns.get("collected_at"), listing.columns.get("time")
    if day is None:
        return {}
    if time is None:
        return {number: row[day] for number, row in listing.rows if len(row) > day and row[day]}
    return {
        # A spreadsheet's date may carry a midnight of its own.
        number: f"{text.removesuffix(' 00:00:00')} {clock}" if (clock := cell(row, time)) else text
        for number, row in listing.rows
        if (text := cell(row, day))
    }


class _Reader:
    def __init__(self, listing: Listing, day_first: bool | None) -> None:
        self._listing = listing
        self._problems = Problems()
        self._dates = CollectionDates(_date_texts(listing), day_first)
        # Rows are padded by one cell, which stands for every role that the file lacks.
        self._at = {role: listing.columns.get(role, -1) for role in _ROLES}
        self._fields = itemgetter(
            *map(self._at.__getitem__, ("barcode", "rack", "cohort", "reference", "urgent"))
        )
        self._padding = [""] * (listing.width + 1)
        self._rack = listing.rack
        self._lacks_rack = False
        self._specimens: list[SpecimenRow] = []
        self._unread: list[Slot] = []
        self._empty: list[Slot] = []
        self._barcode_rows: dict[str, tuple[int, str]] = {}
        self._repeats: dict[str, str] = {}
        self._slot_rows: dict[tuple[str, str], int] = {}

    def read(self) -> SpecimenFile:
        width, is_scan = self._listing.width, self._listing.is_rack_scan
        for number, row in through(Stage.READING, self._listing.rows):
            if is_scan and row[0].lower().startswith(("rack", "box")) and (rack := stated_rack(row)):
                self._rack = rack
            elif len(row) == width:
                self._read_row(number, [*row, ""])
            elif any(row[width:]):
                self._problems.add(
                    number, "There are more cells than columns. A comma in a name may have split one."
                )
            else:
                self._read_row(number, [*row[:width], *self._padding[len(row) :], ""])
        self._problems.raise_any()
        if not (self._specimens or self._unread):
            raise BadFile("The file lists no specimens.")
        warnings = (*self._listing.warnings, *self._repeats.values(), *self._dates.settle())
        if self._lacks_rack:
            warnings += ("The scanner could not read a rack's own barcode, so its tubes have no rack.",)
        return SpecimenFile(
            tuple(self._specimens),
            self._listing.is_rack_scan,
            tuple(self._unread),
            tuple(self._empty),
            warnings,
        )

    def _read_row(self, number: int, row: Row) -> None:
        written, rack, cohort, reference, urgency = self._fields(row)
        rack = rack or self._rack
        if rack and key(rack) in slots.UNREAD:
            rack, self._lacks_rack = "", True
        together = rack + cohort + reference  # one check clears the usual row
        if len(together) > MAX_RACK_LENGTH or "E+" in together or not together.isprintable():
            rack = self._text(number, "rack", rack, MAX_RACK_LENGTH)
            cohort = self._text(number, "cohort", cohort, MAX_TEXT_LENGTH)
            reference = self._text(number, "reference", reference, MAX_TEXT_LENGTH)
        position = self._position(number, row)
        if not written or (not written[-1].isdigit() and key(written) in slots.MARKERS):
            self._note_no_barcode(number, row, Slot(rack, position))
            return
        barcode = self._barcode(number, written, position)
        self._take_slot(number, rack, position)
        collected_at = self._dates.at(number, self._problems)
        urgent = bool(urgency) and self._urgent(number, urgency)
        extra = self._extra(number, row) if self._listing.extras else {}
        self._specimens.append(
            SpecimenRow(barcode, number, rack, position, cohort, reference, collected_at, urgent, extra)
        )

    def _extra(self, number: int, row: Row) -> dict[str, str]:
        return {
            name: self._text(number, name, row[column], MAX_EXTRA_LENGTH)
            for name, column in self._listing.extras.items()
            if row[column]
        }

    def _note_no_barcode(self, number: int, row: Row, slot: Slot) -> None:
        written, status = row[self._at["barcode"]], key(row[self._at["status"]])
        if not slot.position or not (written or status in slots.MARKERS or self._is_only_a_slot(row)):
            problem = f"{quoted(written)} is not a barcode." if written else "The barcode is empty."
            self._problems.add(number, f"{problem} Scan the tube, or delete the row.")
        elif key(written) in slots.EMPTY or status in slots.EMPTY or not (written or status):
            self._empty.append(slot)
        else:
            self._take_slot(number, slot.rack, slot.position)
            self._unread.append(slot)

    def _is_only_a_slot(self, row: Row) -> bool:
        """A row that says anything about a specimen has lost its barcode; it is no empty slot."""
        place = {self._at[role] for role in ("rack", "position", "row", "column")}
        return self._listing.is_rack_scan or all(at in place for at, value in enumerate(row) if value)

    def _barcode(self, number: int, written: str, position: str) -> str:
        try:
            barcode = clean_barcode(written)
        except BadBarcode as error:
            self._problems.add(number, str(error))
            return ""
        folded = barcode.casefold()
        if first := self._barcode_rows.get(folded):
            places = f" ({first[1]} and {position})" if first[1] and position else ""
            repeat = f"The barcode {quoted(barcode)} is also in row {first[0]}{places}."
            if self._listing.is_grid:  # a plate's layout may repeat a name; registering it is still refused
                self._repeats.setdefault(folded, f"Row {number}: {repeat}")
            else:
                self._problems.add(number, repeat)
        else:
            self._barcode_rows[folded] = number, position
        return barcode

    def _take_slot(self, number: int, rack: str, position: str) -> None:
        if position and (first := self._slot_rows.setdefault((rack.casefold(), position), number)) != number:
            where = f"{position} of rack {quoted(rack)}" if rack else position
            advice = "" if rack else " If they are in different racks, add a rack column."
            self._problems.add(number, f"Position {where} already holds the tube in row {first}.{advice}")

    def _position(self, number: int, row: Row) -> str:
        text = row[self._at["position"]]
        if "row" in self._listing.columns:
            text = _joined_position(row[self._at["row"]], row[self._at["column"]])
        if not text:
            return ""
        position = _cached_slot(text.removesuffix(".0")) if len(text) < 10 else None
        if position is None:
            self._problems.add(number, f"{quoted(text)} is not a position such as A1 or 17.")
        return position or ""

    def _text(self, number: int, name: str, text: str, limit: int) -> str:
        if not text.isprintable():
            text = re.sub(r"[ \t\r\n\u00a0\u202f]+", " ", text).strip()  # a cell may have several lines
            if CONTROL.search(text):
                self._problems.add(number, f"The {name} {quoted(text)} holds a control character. Retype it.")
        if len(text) > limit:
            self._problems.add(number, f"The {name} {quoted(text)} is longer than {limit:,} characters.")
        elif "E+" in text and name in ("rack", "reference") and _LOST_DIGITS.fullmatch(text):
            self._problems.add(
                number,
                f"A spreadsheet has turned the {name} into {text}. Format it as text and enter it again.",
            )
        return text

    def _urgent(self, number: int, text: str) -> bool:
        if is_mark(text):
            return True
        word = key(text)
        if word not in _URGENT and word not in _ROUTINE:
            self._problems.add(number, f"{quoted(text)} does not say whether it is urgent. Write yes or no.")
        return word in _URGENT


def _joined_position(row: str, column: str) -> str:
    if not (row and column):
        return f"{row or column}?" if row or column else ""
    if re.fullmatch("[0-9]{1,2}", row) and column.isalpha():
        return column + row
    if re.fullmatch("[0-9]{1,2}", row):
        return ascii_uppercase[int(row) - 1] + column if 0 < int(row) <= 26 else f"{row}/{column}"
    return row + column
