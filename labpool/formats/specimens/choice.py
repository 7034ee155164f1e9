"""A manifest read by the table, the header and the columns that a user picked, now or earlier."""

from collections.abc import Sequence
from itertools import islice

from labpool.formats.layouts import Layouts, TableLayout, find_layout, layout_at, layout_without_header
from labpool.formats.outlines import HEADER_ROW, TABLE, Choice, ask, picked_layout, picks_a_table
from labpool.formats.specimens.columns import SPECIMEN_COLUMNS, Listing
from labpool.formats.specimens.headed import find_header, listing_under, with_known_columns
from labpool.formats.specimens.slots import MARKERS
from labpool.formats.tables import Table

_HEADER_ROWS = 100


def layout_for(tables: Sequence[Table], choice: Choice) -> TableLayout | None:
    """None for a choice that fits nothing and names no table: it may be meant for other files."""
    layout = picked_layout(tables, choice, _likeliest, lambda layout: bool(_columns(layout, choice)))
    if _columns(layout, choice):
        return layout
    if picks_a_table(choice):
        raise ask(layout, "Choose the column with the barcodes, and no column twice.")
    return None


def remembered_layout(tables: Sequence[Table], layouts: Layouts) -> TableLayout | None:
    """A header that was picked may be in another row by now."""
    choices = {signature: choice for signature, choice in layouts.items() if picks_a_table(choice)}
    for table in tables if choices else ():
        headed = (layout_at(table, number) for number, _ in islice(table.filled(), _HEADER_ROWS))
        # A table with no header is known only by its shape, which a manifest with one may share.
        bare = (
            () if find_header(table) else (layout_without_header(table), find_layout(table, is_data=MARKERS))
        )
        for layout in (*headed, *bare):
            choice = choices.get(layout.signature, {})
            is_elsewhere = choice.get(TABLE) in {other.name for other in tables} - {table.name}
            if _columns(layout, choice) and not is_elsewhere:
                return layout
    return None


def chosen_listing(layout: TableLayout, choice: Choice) -> Listing:
    return listing_under(layout, with_known_columns(layout, _columns(layout, choice)))


def to_remember(layout: TableLayout, choice: Choice) -> dict[str, str]:
    kept = {role: answer for role, answer in choice.items() if answer}
    if layout.signature != _likeliest([layout.table]).signature:
        kept[HEADER_ROW] = str(layout.after if layout.has_header else 0)
    return kept


def _columns(layout: TableLayout, choice: Choice) -> dict[str, int]:
    columns = layout.chosen({layout.signature: choice}, SPECIMEN_COLUMNS)
    return columns if "barcode" in columns else {}


def _likeliest(tables: Sequence[Table]) -> TableLayout:
    for table in tables:
        if header := find_header(table):
            return layout_at(table, header)
    return find_layout(tables[0], is_data=MARKERS)
