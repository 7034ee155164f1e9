"""Manifests and rack scans that have a header."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice

from labpool.formats import headers
from labpool.formats.errors import UnknownLayout
from labpool.formats.layouts import Layouts, TableLayout, layout_at
from labpool.formats.outlines import ask, could_be_header
from labpool.formats.problems import quoted
from labpool.formats.specimens.columns import SPECIMEN_COLUMNS, Listing, rack_above
from labpool.formats.tables.grids import find_grids
from labpool.formats.tables.limits import check_extent
from labpool.formats.tables.table import (
    NumberedRow,
    Row,
    Table,
    cell,
    columns_named,
    first_filled,
    key,
    names,
)
from labpool.labware import clean_slot

_HEADER_ROWS = 100
_ROLES = {
    "rack": names(
        "Rack, Rack ID, Rack barcode, Rack name, Rack code, Rack number, Rack no, Rack label, Box, Box ID,"
        "Box barcode, Box name, Source rack"
    ),
    "position": headers.WELL
    | names("Slot, Location cell, Tube position, Rack position, Box position, Position in rack, Coordinate"),
    "row": headers.ROW,
    "column": headers.COLUMN,
    "cohort": names("Cohort, Cohort name, Group, Group name, Ward, School, Herd, Flock, Site, Department"),
    "reference": names(
        "Reference, Ref, Reference ID, Reference number, Your reference, External ID, External reference,"
        "Patient ID, Subject ID, Donor ID, Animal ID, MRN, Order ID, Order number"
    ),
    "collected_at": names(
        "Collected at, Collected, Collected on, Collected date, Collection date, Date collected,"
        "Date of collection, Collection date/time, Collection date and time, Sample date, Sampling date,"
        "Date sampled, Sampled, Sampled at, Specimen date, Draw date, Date taken"
    ),
    "time": names("Collection time, Time collected, Time of collection, Sample time, Sampling time"),
    "urgent": names("Urgent, Urgent?, Is urgent, Urgency, Priority, Stat"),
    "status": names("Status, Scan status, Read status, Tube status"),
}
# Beside a position and with no rack, these are what the tubes stand in.
_PLATE = names("Plate, Plate ID, Plate barcode, Plate name, Container barcode, Container ID, Source plate")
_OTHER_BARCODES = _PLATE | _ROLES["rack"] | names("Orientation barcode")
_SCANNER_COLUMNS = names(
    "Date, Time, Scan date, Scan time, Date/time, Timestamp, Error count, Free text, Orientation barcode,"
    "Scan ID, Scanner, User, Operator"
)
_ONLY_SCANNERS = names("Error count, Location row, Location column, Orientation barcode, Scan ID")
_PLACE_ROLES = {"barcode", "rack", "position", "row", "column", "status"}
_OWN_TUBE = re.compile(r"\w+[ _](?:tube|vial)[ _](?:id|barcode|code)", re.IGNORECASE)
_CODE = re.compile(r"\S*[0-9]\S*")
_FOOTER = re.compile(r"(?:total|count)\b[\s:=]*(?:[a-z]*[\s:=]+[0-9]+[a-z ]*)?|end of \w+|[0-9]+ rows?")


def headed_listing(table: Table, layouts: Layouts) -> Listing | None:
    header = find_header(table)
    if header is None:
        return None
    layout = layout_at(table, header)
    chosen = layout.chosen(layouts, SPECIMEN_COLUMNS)
    if "barcode" in chosen:
        return listing_under(layout, with_known_columns(layout, chosen))
    columns = _known_columns(layout)
    listing, name = listing_under(layout, columns), layout.headers[columns["barcode"]]
    warnings = [*listing.warnings, *_rivals_passed_over(layout, listing)]
    if not any(key(name) in known for known in headers.BARCODE_BY_RANK):
        warnings.append(f"The barcodes were taken from {quoted(name)}.")
    return replace(listing, warnings=tuple(warnings))


def _rivals_passed_over(layout: TableLayout, listing: Listing) -> Iterator[str]:
    """A robot finds a tube by its rack and position, so a second column of either must not go unsaid."""
    for role in ("rack", "position"):
        if (used := listing.columns.get(role)) is None:
            continue
        for name, other in listing.extras.items():
            if key(name) in _ROLES[role] and any(
                cell(row, other) not in ("", cell(row, used)) for _, row in listing.rows
            ):
                yield f"The {role}s were taken from {quoted(layout.headers[used])}, not from {quoted(name)}."


def with_known_columns(layout: TableLayout, chosen: Mapping[str, int]) -> Mapping[str, int]:
    """Where the header needs no question, a choice changes only the roles that it names."""
    if not layout.has_header or find_header(layout.table) != layout.after:
        return chosen
    try:
        known = _known_columns(layout)
    except UnknownLayout:
        return chosen
    replaced = {"row", "column"} if "position" in chosen else set()
    kept = {role: at for role, at in known.items() if at not in chosen.values() and role not in replaced}
    return kept | dict(chosen)


def listing_under(layout: TableLayout, columns: Mapping[str, int]) -> Listing:
    """The rows under the header. Every column without a role is kept as an extra."""
    table, header = layout.table, layout.header
    rows = [
        (number, row)
        for number, row in table.filled(layout.after)
        if row != header and not (row[0][:2] == "# " and not any(row[1:]))  # a repeated header, a comment
    ]
    check_extent(len(rows), len(layout.headers))
    warnings = _drop_footer(rows)
    status = next((at for at, name in enumerate(layout.headers) if key(name) in _ROLES["status"]), None)
    extras = {name: at for at, name in enumerate(layout.headers) if at not in columns.values()}
    columns = {**columns} if status is None else {**columns, "status": status}
    used = [
        key(name) for name, at in extras.items() if at != status and any(cell(row, at) for _, row in rows)
    ]
    is_scan = _is_scan(columns, used)
    rack = rack_above(layout.above)
    reference = cell(layout.headers, columns.get("reference"))
    return Listing(
        rows, columns, len(layout.headers), extras, rack, is_scan, warnings, reference_header=reference
    )


def _is_scan(columns: Mapping[str, int], other_keys: Sequence[str]) -> bool:
    has_place = "position" in columns or "row" in columns
    known = _SCANNER_COLUMNS | headers.ROW | headers.COLUMN
    is_scanners = known.issuperset(other_keys) or not _ONLY_SCANNERS.isdisjoint(other_keys)
    return has_place and columns.keys() <= _PLACE_ROLES and is_scanners


def _drop_footer(rows: list[NumberedRow]) -> tuple[str, ...]:
    text = first_filled(rows[-1][1]) if rows else ""
    if len(text) > 60 or not _FOOTER.fullmatch(text.lower()):
        return ()
    return (f"Row {rows.pop()[0]}: {quoted(text)} was taken for a footer and left out.",)


def find_header(table: Table) -> int | None:
    return _header_by_known_names(table) or next(
        (number for number, row in islice(table.filled(), _HEADER_ROWS) if _own_tube_columns(row)), None
    )


def _own_tube_columns(row: Row) -> list[int]:
    """A sender's form puts its own name first: "ACME tube ID"."""
    return [at for at, name in enumerate(row) if _OWN_TUBE.fullmatch(name) and could_be_header(row)]


def _header_by_known_names(table: Table) -> int | None:
    """The row with the most known names, one of them a barcode's, above the first rows of data."""
    best, best_score, codes = None, (0, 0), 0
    for number, row in islice(table.filled(), _HEADER_ROWS):
        keys = set(map(key, row))
        rank = next((at for at, known in enumerate(headers.BARCODE_BY_RANK) if keys & known), None)
        if rank is None:
            codes += bool(_CODE.fullmatch(first_filled(row)))
            if codes > (0 if best else 2):
                break
            continue
        score = (1 + sum(bool(keys & known) for known in _ROLES.values()), -rank)
        if score > best_score and not find_grids(Table(table.rows[number - 1 : number + 1])):
            best, best_score = number, score
    return best


def _known_columns(layout: TableLayout) -> dict[str, int]:
    keys = [key(name) for name in layout.header]
    columns = {"barcode": _barcode_column(layout, keys)}
    for role, known in _ROLES.items():
        if found := columns_named(layout.header, known):
            # Our own name for a role beats its synonyms.
            columns[role] = next((at for at in found if keys[at] == key(role)), found[0])
    columns.pop("status", None)
    if "position" not in columns and (place := _slot_column(layout)) is not None:
        columns["position"] = place
    if "position" in columns or not {"row", "column"} <= columns.keys():
        columns = {role: at for role, at in columns.items() if role not in ("row", "column")}
    if columns.keys() & {"position", "row"} and (plates := columns_named(layout.header, _PLATE)):
        columns.setdefault("rack", plates[0])
    return _with_date(columns, keys)


def _barcode_column(layout: TableLayout, keys: Sequence[str]) -> int:
    named = (found for known in headers.BARCODE_BY_RANK if (found := columns_named(layout.header, known)))
    found = next(named, []) or _own_tube_columns(layout.header)
    if keys[found[0]] not in headers.BARCODE_BY_RANK[0]:
        # Beside "Sample ID", a "Swab barcode" may well be what is on the tube.
        found += [
            at
            for at, name in enumerate(keys)
            if name.endswith("barcode") and name not in _OTHER_BARCODES and at not in found
        ]
    if len(found) > 1:
        raise ask(layout, "More than one column could be the barcode. Choose the one on the tubes.")
    return found[0]


def _with_date(columns: dict[str, int], keys: Sequence[str]) -> dict[str, int]:
    """A plain "Date" is the day of collection in a manifest, but the day of the scan in a rack scan."""
    may_be_scan = not {"position", "row"}.isdisjoint(columns) and columns.keys() <= _PLACE_ROLES
    if "collected_at" not in columns and "date" in keys and not may_be_scan:
        columns["collected_at"] = keys.index("date")
    if "collected_at" not in columns:
        if "time" in columns:
            columns["collected_at"] = columns.pop("time")
    elif "time" not in columns and "time" in keys:
        columns["time"] = keys.index("time")
    return columns


def _slot_column(layout: TableLayout) -> int | None:
    """A "Location" may be a slot or a ward."""
    for column in columns_named(layout.header, names("Location, Cell, Address")):
        values = [cell(row, column) for _, row in islice(layout.table.filled(layout.after), _HEADER_ROWS)]
        if all(clean_slot(value) and not value.isdigit() for value in values):
            return column
    return None
