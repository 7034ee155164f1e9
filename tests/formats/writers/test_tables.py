import csv
import io
import re

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from labpool.formats.errors import CannotWrite
from labpool.formats.writers.tables import safe_filename, to_csv, to_xlsx
from tests.formats.writers.samples import AWKWARD


def csv_rows(content):
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline="")))


def test_csv_has_a_byte_order_mark_and_leaves_numbers_alone():
    content = to_csv(["a", "b", "c", "d"], iter([["007", -3, 2.5, None]]))
    assert content == b"\xef\xbb\xbfa,b,c,d\r\n007,-3,2.5,\r\n"


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@A1", "\tx", "\rx", "'=1", "''-1"])
def test_csv_guards_what_a_spreadsheet_would_run(text):
    assert csv_rows(to_csv([text], [[text]])) == [[f"'{text}"]] * 2


@given(st.text("'=+-@\t\r\n,\"aЖ ", min_size=1))
def test_the_csv_guard_can_be_taken_off_again(text):
    [_, [cell]] = csv_rows(to_csv(["barcode"], [[text]]))
    assert cell[0] not in "=+-@\t\r"
    assert re.sub(r"^'(?='*[=+\-@\t\r])", "", cell) == text


def test_xlsx_keeps_text_exactly():
    texts = [*AWKWARD, "1E5", "http://a.example", " x ", "<r>&<t></r>", "{=A1}", "_x0041_", "a\x01b", "中😀"]
    content = to_xlsx(["barcode"], ([text] for text in texts), title="Results")
    rows = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python()
    assert rows[1:] == [[text] for text in texts]
    assert {cell.data_type for cell in openpyxl.load_workbook(io.BytesIO(content)).active["A"]} == {"s"}


def test_xlsx_has_numbers_a_frozen_header_and_columns_to_fit():
    content = to_xlsx(["n", "reason", "ct"], [[3, "x" * 40, None], [4, "", 21.5]], title="Results")
    sheet = openpyxl.load_workbook(io.BytesIO(content))["Results"]
    assert list(sheet.values)[1:] == [(3, "x" * 40, None), (4, None, 21.5)]
    assert sheet.freeze_panes == "A2"
    assert sheet.column_dimensions["A"].width < 40 < sheet.column_dimensions["B"].width


@pytest.mark.parametrize(("title", "name"), [("a/b: [c]", "a b c"), ("''", "Sheet1"), ("x" * 40, "x" * 31)])
def test_any_title_makes_a_sheet_name(title, name):
    assert openpyxl.load_workbook(io.BytesIO(to_xlsx(["a"], [], title=title))).sheetnames == [name]


def test_text_too_long_for_a_cell_is_refused_rather_than_cut():
    with pytest.raises(CannotWrite, match="Row 2"):
        to_xlsx(["a"], [["x" * 40_000]], title="Results")


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("batch-41-results.csv", "batch-41-results.csv"),
        ('../Muñoz "7"\r\n.pdf', "Munoz-7.pdf"),
        ("Проба", "download"),
        ("con.txt", "_con.txt"),
        ("x" * 300 + ".pdf", "x" * 116 + ".pdf"),
    ],
)
def test_file_names_are_safe(text, name):
    assert safe_filename(text) == name
