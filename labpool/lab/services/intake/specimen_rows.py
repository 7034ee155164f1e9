"""Checking and tidying what is said about a specimen, wherever it came from."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from django.utils import timezone

from labpool.accounts.validation import is_storable
from labpool.formats.barcodes import BadBarcode, clean_barcode
from labpool.formats.records import SpecimenRow
from labpool.lab.models.specimen import barcode_key
from labpool.labware import clean_slot
from labpool.refusals import Problem, Refusal

TEXT_LIMITS = {"rack": 64, "cohort": 100, "reference": 100}
YEARS = range(1900, 2200)


def _clean_time(moment: datetime | None) -> datetime | None:
    return timezone.make_aware(moment) if moment and timezone.is_naive(moment) else moment


def _clean_row(row: SpecimenRow, problems: list[Problem]) -> SpecimenRow:
    def refuse(field: str, message: str) -> None:
        problems.append(Problem(message, field, row.row or None))

    try:
        barcode = clean_barcode(row.barcode)
    except BadBarcode as error:
        barcode = ""
        refuse("barcode", str(error))
    position = clean_slot(row.position) if row.position.strip() else ""
    if position is None:
        refuse("position", f"{row.position!r} is not a rack position such as A1 or 17.")
    texts = {name: getattr(row, name).strip() for name in TEXT_LIMITS}
    for name, text in texts.items():
        if text and (len(text) > TEXT_LIMITS[name] or not is_storable(text)):
            refuse(name, f"The {name} must be plain text of at most {TEXT_LIMITS[name]} characters.")
    if row.extra and not is_storable(dict(row.extra)):
        refuse("extra", "A further column holds a control character.")
    if row.collected_at and row.collected_at.year not in YEARS:
        refuse("collected_at", f"{row.collected_at.year} is not a likely year of collection.")
    return replace(
        row, barcode=barcode, position=position or "", collected_at=_clean_time(row.collected_at), **texts
    )


def clean_rows(rows: Sequence[SpecimenRow]) -> list[SpecimenRow]:
    """Refuses with every problem at once."""
    problems: list[Problem] = []
    cleaned = [_clean_row(row, problems) for row in rows]
    barcodes: dict[str, SpecimenRow] = {}
    slots: dict[tuple[str, str], SpecimenRow] = {}
    for row in cleaned:
        if not row.barcode:
            continue
        if (first := barcodes.setdefault(barcode_key(row.barcode), row)) is not row:
            problems.append(Problem(f"{row.barcode} is also in row {first.row}.", "barcode", row.row))
        elif (
            row.rack
            and row.position
            and (first := slots.setdefault((row.rack, row.position), row)) is not row
        ):
            message = f"{row.rack} {row.position} already holds {first.barcode}, in row {first.row}."
            problems.append(Problem(message, "position", row.row))
    if problems:
        raise Refusal(*problems)
    return cleaned
