"""The same table in another encoding, dialect or arrangement gives the same result."""

import csv
import io
from dataclasses import replace

import pytest

from labpool.formats.results import read_results
from labpool.formats.specimens import read_specimens
from labpool.formats.tables import read_tables
from tests.formats.readers.sample_files import (
    CHANNEL_FILES,
    RESULT_FILES,
    SPECIMEN_FILES,
    is_text,
    lines,
    problems,
    workbook,
)


def written(rows, delimiter=",", end="\r\n", encoding="utf-8", **options):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=end, **options).writerows(rows)
    return text.getvalue().encode(encoding, "replace")


def each_cell(change, rows):
    return [[change(value) for value in row] for row in rows]


def decimal_comma(value):
    return value.replace(".", ",") if value.replace(".", "", 1).isdigit() else value


SAVES = {
    "UTF-8 with a mark": lambda rows: written(rows, encoding="utf-8-sig"),
    "UTF-16": lambda rows: written(rows, "\t", encoding="utf-16"),
    "UTF-16 without a mark": lambda rows: written(rows, "\t", encoding="utf-16-be"),
    "UTF-32": lambda rows: written(rows, encoding="utf-32"),
    "cp1252": lambda rows: written(rows, encoding="cp1252"),
    "CR": lambda rows: written(rows, end="\r"),
    "CR CR LF": lambda rows: written(rows, end="\r\r\n"),
    "semicolons and decimal commas": lambda rows: written(each_cell(decimal_comma, rows), ";"),
    "quoted decimal commas": lambda rows: written(each_cell(decimal_comma, rows)),
    "a stated delimiter": lambda rows: b"sep=;\r\n" + written(rows, ";"),
    "all quoted": lambda rows: written(rows, quoting=csv.QUOTE_ALL),
    "stray spaces": lambda rows: written(each_cell(lambda value: f" {value}\u00a0", rows)),
    "a title": lambda rows: written([["Virology lab; Monday"], [], *rows]),
    "empty rows": lambda rows: written([line for row in rows for line in (row, [""] * len(row))]),
    "empty columns": lambda rows: written([["", *row, "", ""] for row in rows]),
    "a workbook": lambda rows: workbook({"Sheet1": [[], *rows]}),
}


def content(path, data):
    if path not in SPECIMEN_FILES:
        return [replace(reading, row=0) for reading in read_results(data, plate_size=96).readings]
    file = read_specimens(data)
    return [replace(row, row=0) for row in file.rows], file.unread, file.is_rack_scan


@pytest.mark.parametrize(
    "path", list(filter(is_text, RESULT_FILES + CHANNEL_FILES + SPECIMEN_FILES)), ids=lambda path: path.name
)
def test_every_way_of_saving_gives_the_same_result(path):
    clean = path.read_bytes()
    (table,) = read_tables(clean)
    for name, save in SAVES.items():
        assert content(path, save(table.rows)) == content(path, clean), name


def test_a_stray_byte_does_not_garble_the_rest_of_utf8():
    (table,) = read_tables("Zoë,Muñoz,École,".encode() + b"caf\xe9\n")
    assert table.rows == [["Zoë", "Muñoz", "École", "café"]]


@pytest.mark.parametrize(
    ("cell", "text"),
    [
        ("'=1+1", "=1+1"),
        ("''=1+1", "'=1+1"),
        ("'-5", "-5"),
        ("'@x", "@x"),
        ("'+x", "+x"),
        ("'t Hooft", "'t Hooft"),
        ("=1+1", "=1+1"),
        ('="007"', "007"),
    ],
)
def test_exactly_one_guarding_apostrophe_comes_off(cell, text):
    assert read_tables(lines(cell))[0].rows == [[text]]


@pytest.mark.parametrize("rows", [['S1,"open', "S2,x"], ['S1,"', 'S2,"', "S3,x"]])
def test_a_stray_quotation_mark_cannot_swallow_rows(rows):
    assert problems(read_specimens, lines("Barcode,Note", *rows))[0].startswith("Row 2: a quotation mark")


def test_a_note_of_several_lines_becomes_one():
    (row,) = read_specimens(lines("Barcode,Note", 'S1,"one', 'two"')).rows
    assert row.extra == {"Note": "one two"}
