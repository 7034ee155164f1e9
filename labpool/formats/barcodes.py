"""A barcode as it was scanned, typed or imported, made into the text that we keep."""

import re

from labpool.formats.problems import quoted
from labpool.formats.tables.table import PADDING

MAX_BARCODE_LENGTH = 64

# ISO/IEC 15424: "]", a letter for the symbology and one modifier.
_AIM_PREFIX = re.compile(r"(?:\][A-Za-z][0-9] *)+")
# A GS1 code has a group separator after each field of no fixed length. A browser never gets it from a
# scanner, so it is dropped, and the same tube matches from a file and at the bench. XLSX spells it out.
_GROUP_SEPARATOR = re.compile("\x1d|_x001D_")
_GS1 = re.compile(r"\x1d?[0-9]{2}[!-~\x1d]+")
# A spreadsheet writes a decimal mark or a signed exponent. "12E45" has neither, and is a real barcode.
_SCIENTIFIC = re.compile(r"[0-9][.,][0-9]+[Ee][+-]?[0-9]{1,3}|[0-9]+(?:[.,][0-9]+)?[Ee]\+[0-9]{1,3}")
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|ERROR!|#{2,})")
_TWICE = re.compile(r"(.{4,}) ?(?:\][A-Za-z][0-9])?\1")


class BadBarcode(ValueError):
    """The text cannot be a barcode. The message is a sentence for a technician."""


def clean_barcode(text: str) -> str:
    if text.isalnum() and len(text) <= MAX_BARCODE_LENGTH:
        return text  # nearly all are, and a manifest has thousands
    barcode = text.strip(PADDING)
    if prefix := _AIM_PREFIX.match(barcode):
        barcode = barcode[prefix.end() :].strip(PADDING)
    if _GS1.fullmatch(barcode):
        barcode = _GROUP_SEPARATOR.sub("", barcode)
    if not barcode:
        raise BadBarcode("The barcode is empty.")
    if len(barcode) > MAX_BARCODE_LENGTH:
        raise BadBarcode(f"The barcode {quoted(barcode)} is longer than {MAX_BARCODE_LENGTH} characters.")
    if not barcode.isprintable():
        barcode = _with_plain_spaces(barcode)
    if _SCIENTIFIC.fullmatch(barcode):
        raise BadBarcode(
            f"A spreadsheet has turned the barcode into the number {barcode}, and digits are lost. "
            "Format the column as text, then scan or paste the barcode again."
        )
    if _SPREADSHEET_ERROR.fullmatch(barcode):
        raise BadBarcode(f"{quoted(barcode)} is a spreadsheet's error, not a barcode. Enter it again.")
    return barcode


def half_of_doubled(barcode: str) -> str:
    """What a scanner may have typed twice to make it, if anything."""
    return match[1] if (match := _TWICE.fullmatch(barcode)) else ""


def _with_plain_spaces(barcode: str) -> str:
    barcode = barcode.replace("\u00a0", " ").replace("\u202f", " ")
    if not barcode.isprintable():
        raise BadBarcode(
            f"The barcode {quoted(barcode)} holds a control or invisible character. Scan or type it again."
        )
    return barcode
