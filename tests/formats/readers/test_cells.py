"""Barcodes and dates."""

import pytest

from labpool.formats.barcodes import MAX_BARCODE_LENGTH, BadBarcode, clean_barcode
from labpool.formats.dates import Spelt, parse_date


@pytest.mark.parametrize(
    "barcode", ["007", "12E45", "12E-4", "=1+1", "=W00001234567800", "Проба 1", "<b>", "a,'\"", "x" * 64]
)
def test_a_barcode_stays_as_it_is(barcode):
    assert clean_barcode(barcode) == barcode


@pytest.mark.parametrize("text", [" S 1\r\n", "\u00a0S\u00a01\u200b", "]C1S 1", "]d2S 1\t", "\ufeffS 1"])
def test_stray_spaces_and_a_scanners_prefix_come_off(text):
    assert clean_barcode(text) == "S 1"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" ", "empty"),
        ("]C1", "empty"),
        ("x" * (MAX_BARCODE_LENGTH + 1), "longer than 64"),
        ("a\x00b", "control"),
        ("a\u202eb", "invisible"),
        ("a\ud800", "invisible"),
        ("1.67683E+15", "spreadsheet"),
        ("1,67683e15", "spreadsheet"),
        ("2E+15", "spreadsheet"),
        ("#N/A", "spreadsheet"),
    ],
)
def test_a_bad_barcode_is_refused_with_its_cause(text, message):
    with pytest.raises(BadBarcode, match=message):
        clean_barcode(text)


@pytest.mark.parametrize(
    ("meaning", "spellings"),
    [
        (
            "2024-03-04T00:00:00",
            [
                *("2024-03-04", "2024/3/4", "20240304", "45355", "2024年3月4日", "4 Mar 2024", "04-MAR-24"),
                *("04MAR2024", "March 4th, 2024", "Monday, 4 March 2024", "4 Mar 2024 12:00 AM"),
            ],
        ),
        (
            "2024-03-04T14:30:00",
            ["2024-03-04 14:30", "Mar 4, 2024 at 2:30 p.m.", "2024-03-04 14:30:00 PM", "45355.604166667"],
        ),
        ("2024-03-04T14:30:00+00:00", ["2024-03-04T14:30Z", "20240304T143000Z", "4 Mar 2024 14:30 UTC"]),
        ("2024-03-04T14:30:00-05:00", ["2024-03-04T14:30:00-05:00", "Mon, 04 Mar 2024 14:30:00 -0500"]),
        ("2024-03-03T00:00:00", ["3/3/24", "03.03.2024"]),
    ],
)
def test_spellings_with_one_meaning(meaning, spellings):
    for text in spellings:
        spelt = parse_date(text)
        assert (spelt.day_first.isoformat(), spelt.month_first.isoformat()) == (meaning, meaning), text


@pytest.mark.parametrize("text", ["03/04/2024", "3.4.24", "03-04-2024 09:00"])
def test_day_and_month_that_could_be_swapped(text):
    spelt = parse_date(text)
    assert (spelt.is_ambiguous, spelt.day_first.month, spelt.month_first.month) == (True, 4, 3)


@pytest.mark.parametrize(
    "text",
    [
        "soon",
        "2024-02-30",
        "13/13/2024",
        "March 2024",
        "3/4",
        "0001-01-01",
        "2024-03-04 25:00",
        "4/3/2024 9:00 CST",
    ],
)
def test_what_is_no_date_has_no_meaning(text):
    assert parse_date(text) == Spelt(None, None)
