"""Checking and tidying what is said about a specimen, wherever it came from."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

from labpool.accounts.validation import is_storable
from labpool.formats.barcodes import BadBarcode, clean_barcode
from labpool.formats.dates import is_likely_birth_date
from labpool.formats.records import Sex, SpecimenRow, SubjectDetails
from labpool.lab.models import Assay
from labpool.lab.models.specimen import barcode_key
from labpool.lab.models.tube import name_key
from labpool.lab.services.common import lab_time, racks
from labpool.labware import clean_slot
from labpool.progress import Stage, through
from labpool.refusals import Problem, Refusal

TEXT_LIMITS = {"rack": 64, "cohort": 100, "reference": 100, "submitter": 100, "specimen_type": 100}
SUBJECT_LIMITS = {"identifier": 100, "family_name": 100, "given_name": 100}
_NOBODY = SubjectDetails()
YEARS = range(1900, 2200)
_clean_slot = lru_cache(maxsize=1024)(clean_slot)


def _clean_texts(
    source: object, limits: dict[str, int], refuse: Callable[[str, str], None]
) -> dict[str, Any]:
    """Those that need tidying, tidied."""
    tidied = {}
    for name, limit in limits.items():
        if given := getattr(source, name):
            text = given.strip()
            if len(text) > limit or not (text.isprintable() or is_storable(text)):
                refuse(
                    name, f"The {name.replace('_', ' ')} must be plain text of at most {limit} characters."
                )
            if text != given:
                tidied[name] = text
    return tidied


def _clean_subject(given: SubjectDetails, refuse: Callable[[str, str], None]) -> SubjectDetails | None:
    texts = _clean_texts(given, SUBJECT_LIMITS, lambda _, message: refuse("subject", message))
    sex = Sex.parse(given.sex)
    if sex is None:
        refuse("subject", "The sex is female, male, other or unknown.")
    if given.birth_date and not is_likely_birth_date(given.birth_date):
        refuse("subject", f"A birth date lies between {YEARS.start} and today.")
    subject = replace(given, **texts, sex=sex or "") if texts or sex != given.sex else given
    return None if subject == _NOBODY else subject


def _clean_row(row: SpecimenRow, problems: list[Problem]) -> SpecimenRow:
    def refuse(field: str, message: str) -> None:
        problems.append(Problem(message, field, row.row or None))

    try:
        barcode = clean_barcode(row.barcode)
    except BadBarcode as error:
        barcode = ""
        refuse("barcode", str(error))
    position = _clean_slot(row.position) if row.position.strip() else ""
    if position is None:
        refuse("position", f"{row.position!r} is not a rack position such as A1 or 17.")
    texts = _clean_texts(row, TEXT_LIMITS, refuse)
    if row.subject and (subject := _clean_subject(row.subject, refuse)) is not row.subject:
        texts["subject"] = subject
    if row.extra and not is_storable(dict(row.extra)):
        refuse("extra", "A further column holds a control character.")
    if row.collected_at and row.collected_at.year not in YEARS:
        refuse("collected_at", f"{row.collected_at.year} is not a likely year of collection.")
    if not (texts or row.collected_at) and (barcode, position) == (row.barcode, row.position):
        return row  # most are, and a manifest has thousands
    return replace(
        row, barcode=barcode, position=position or "", collected_at=lab_time.aware(row.collected_at), **texts
    )


def clean_rows(rows: Sequence[SpecimenRow], assay: Assay) -> list[SpecimenRow]:
    """Refuses with every problem at once."""
    problems: list[Problem] = []
    cleaned = [_clean_row(row, problems) for row in through(Stage.CHECKING, rows)]
    barcodes: dict[str, SpecimenRow] = {}
    slots: dict[tuple[str, str], SpecimenRow] = {}
    keys = {name: name_key(name) for name in {row.rack for row in cleaned}}
    standard = {slot: racks.standard_slot(assay, slot) for slot in {row.position for row in cleaned}}
    for row in cleaned:
        if not row.barcode:
            continue
        if assay.rack_shape.rows == 1 and len(racks.spellings(assay, row.position)) == 1:
            message = f"A carrier has the positions 1 to {assay.rack_shape.size}, and no {row.position}."
            problems.append(Problem(message, "position", row.row or None))
        slot = keys[row.rack], standard[row.position]
        if (first := barcodes.setdefault(barcode_key(row.barcode), row)) is not row:
            problems.append(Problem(f"{row.barcode} is also in row {first.row}.", "barcode", row.row))
        elif all(slot) and (first := slots.setdefault(slot, row)) is not row:
            message = f"{row.rack} {row.position} already holds {first.barcode}, in row {first.row}."
            problems.append(Problem(message, "position", row.row))
    if problems:
        raise Refusal(*problems)
    return cleaned
