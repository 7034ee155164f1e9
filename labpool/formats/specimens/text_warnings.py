"""Signs that a manifest's text is not what is on the tubes."""

import re
from collections.abc import Sequence
from itertools import islice

from labpool.formats.errors import BadFile
from labpool.formats.problems import quoted
from labpool.formats.records import SpecimenRow
from labpool.formats.tables.encodings import ASSUMED_WESTERN

_SPREADSHEET_DIGITS = 15
_MADE_DECIMAL = re.compile(r"[0-9]+[.,]0+")
_PLACEHOLDER = re.compile(r"n/?a|nan|null|none|[-?*]+|0{4,}", re.IGNORECASE)
# No Western word has four accented letters in a row; Cyrillic or Chinese read as Western does.
_GARBLED = re.compile("[\u0080-\u02ff\u2010-\u2122]{4}|\ufffd")


def number_warnings(specimens: Sequence[SpecimenRow]) -> list[str]:
    """In a CSV, all that shows of a spreadsheet's rounding is zeros from the sixteenth digit on."""
    long = [row for row in specimens if len(row.barcode) > _SPREADSHEET_DIGITS and row.barcode.isdigit()]
    if long and not any(row.barcode[_SPREADSHEET_DIGITS:].strip("0") for row in long):
        return [
            f"Row {long[0].row}: {quoted(long[0].barcode)} has only zeros after its 15th digit, as a number "
            "rounded by a spreadsheet has. Check the long barcodes against their tubes."
        ]
    if specimens and all(_MADE_DECIMAL.fullmatch(row.barcode) for row in specimens):
        return [
            f"Row {specimens[0].row}: {quoted(specimens[0].barcode)} looks like a barcode that a program "
            "made into a number. Check the barcodes against their tubes."
        ]
    return []


def placeholder_warnings(specimens: Sequence[SpecimenRow]) -> list[str]:
    """Only a warning: "NA" may really be on a tube."""
    found = (row for row in specimens if _PLACEHOLDER.fullmatch(row.barcode))
    return [
        f"Row {row.row}: {quoted(row.barcode)} was read as a barcode. If it means no tube, delete the row."
        for row in islice(found, 10)
    ]


def check_assumed_encoding(specimens: Sequence[SpecimenRow]) -> list[str]:
    """For a file read as cp1252: a warning if that mattered, a refusal if it was plainly wrong."""
    warnings = []
    for row in specimens:
        for text in (row.barcode, row.rack, row.cohort, row.reference, *row.extra.values()):
            if text.isascii():
                continue
            if _GARBLED.search(text):
                raise BadFile(
                    f"Row {row.row}: {quoted(text)} is in a character set that the file does not name. "
                    'Save the file as "CSV UTF-8" or as an Excel workbook.'
                )
            warnings = [ASSUMED_WESTERN]
    return warnings
