"""Files that are too large, or made to look small."""

import struct
import tracemalloc
import zipfile

import pytest

from labpool.formats.ct_list import read_ct_values
from labpool.formats.results import read_results
from labpool.formats.specimens import read_specimens
from labpool.formats.tables import MAX_FILE_BYTES, limits, read_tables
from labpool.formats.tables.workbook import read_workbook
from tests.formats.readers.sample_files import problems, sample, workbook, zipped


def with_far_cell(row, column):
    return workbook({"Sheet1": [["Barcode"]]}, lambda book: book.worksheets()[0].write(row, column, "x"))


def stating_size(data, size):
    """The zip with its one member's unpacked size altered in the directory."""
    at = data.rindex(b"PK\x01\x02") + 24
    return data[:at] + struct.pack("<I", size) + data[at + 4 :]


@pytest.mark.parametrize("read", [read_results, read_specimens, read_ct_values])
def test_every_reader_refuses_a_file_that_is_too_large(read):
    assert "larger than 25 MB" in problems(read, bytes(MAX_FILE_BYTES + 1))[0]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: b"x\n" * (limits.MAX_LINES + 1), "200,000 rows"),
        (lambda: b"x\r" * (limits.MAX_LINES + 1), "200,000 rows"),
        (lambda: ("x\n" * (limits.MAX_LINES + 1)).encode("utf-16"), "200,000 rows"),
        (lambda: b"x," * limits.MAX_COLUMNS + b"x", "1,000 columns"),
        (lambda: b"," * (limits.MAX_CELLS + 1), "4,000,000 cells"),
        (lambda: b"x" * 200_000, "far too long"),
        (lambda: with_far_cell(1_048_575, 16_383), "200,000 rows"),
        (lambda: with_far_cell(0, 16_383), "1,000 columns"),
        (lambda: with_far_cell(100_000, 900), "4,000,000 cells"),
        (lambda: stating_size(zipped({"a.csv": "x"}), limits.MAX_UNPACKED_BYTES + 1), "unpacks to"),
        (lambda: stating_size(zipped({"a.csv": "x" * 100_000}), 10), "damaged"),
        (lambda: zipped({f"{n}.csv": "x" for n in range(limits.MAX_ZIP_MEMBERS + 1)}), "500 files"),
        (lambda: zipped({"a.csv": "x"}, zipfile.ZIP_BZIP2), "unusual way"),
        (lambda: sample("results/7500.xls")[:1500], "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_past_a_limit_the_refusal_names_it(make, message):
    assert message in problems(read_tables, make())[0]


def test_the_most_rows_are_read_with_their_header():
    assert len(read_tables(b"x\n" * (limits.MAX_ROWS + 1))[0].rows) == limits.MAX_ROWS + 1


def test_a_far_cell_with_only_a_format_does_no_harm():
    def format_far_cell(book):
        book.worksheets()[0].write_blank(1_048_575, 16_383, None, book.add_format({"bold": True}))

    assert read_tables(workbook({"Sheet1": [["x"]]}, format_far_cell))[0].rows == [["x"]]


def test_an_extent_that_aborts_calamine_does_not_end_this_process():
    (problem,) = problems(read_workbook, with_far_cell(1_048_575, 16_383), archive=None)
    assert "far outside its table" in problem


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_xml_entities_are_never_expanded(encoding):
    document = sample("results/rdml.xml").decode().split("\n", 1)[1].replace("24.5", "&ct;")
    data = f'<!DOCTYPE rdml [<!ENTITY ct "24.5">]>{document}'.encode(encoding)
    assert "DOCTYPE" in problems(read_results, data)[0]
    assert "DOCTYPE" in problems(read_results, zipped({"run.xml": data}))[0]


def test_a_flood_of_problems_is_counted_rather_than_listed():
    found = problems(read_specimens, b"Barcode\n" + b"1.5E+15\n" * 1_500)
    assert (len(found), found[-1]) == (1_001, "There are 500 more problems.")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: (b"ab," * 99 + b"ab\n") * 40_001, "4,000,000 cells"),
        (lambda: (b"ab," * 99 + b"ab\n") * 30_000 + b"ab," * 1_000, "1,000 columns"),
        (lambda: zipped(dict.fromkeys(["a.csv", "b.csv"], (b"ab," * 99 + b"ab\n") * 20_001)), "cells"),
        (lambda: zipped({"a.csv": bytes(MAX_FILE_BYTES + 1)}), "larger than 25 MB"),
        (lambda: zipped({"a.xml": b"<rdml>" + b"<cyc/>\n" * limits.MAX_XML_TAGS}), "XML tags"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_just_past_a_limit_is_refused_before_it_is_loaded(make, message):
    data = make()
    tracemalloc.start()
    try:
        assert message in problems(read_results, data)[0]
        assert tracemalloc.get_traced_memory()[1] < MAX_FILE_BYTES
    finally:
        tracemalloc.stop()


def test_delimiters_in_quotes_are_no_columns():
    assert len(read_tables(b'a,"' + b"," * 1_500 + b'"\n')[0].rows[0]) == 2
