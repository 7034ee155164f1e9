"""Manifests, rack scans, grids and bare lists."""

from datetime import datetime

import pytest

from labpool.formats.errors import AmbiguousDates, BadFile, UnknownLayout
from labpool.formats.records import Slot, SpecimenRow
from labpool.formats.specimens import read_specimens, template_csv
from tests.formats.readers.sample_files import RESULT_FILES, SPECIMEN_FILES, lines, problems, sample, workbook

BARCODES = ["0012345", "0012346", "0012347"]
SCANS = [
    "visionmate.tsv",
    "traxcer.csv",
    "trakmate.txt",
    "scan-without-header.csv",
    "scan-split-position.csv",
]


def barcodes(data, **options):
    return [row.barcode for row in read_specimens(data, **options).rows]


@pytest.mark.parametrize("path", SPECIMEN_FILES, ids=lambda path: path.name)
def test_every_kind_gives_the_same_tubes(path):
    file = read_specimens(path.read_bytes())
    assert [row.barcode for row in file.rows] == BARCODES
    assert file.warnings == ()
    if path.name != "list.txt":
        assert [(row.rack, row.position) for row in file.rows] == [("R1", "A1"), ("R1", "A2"), ("R1", "B1")]


@pytest.mark.parametrize("name", SCANS)
def test_a_scan_tells_an_unread_tube_from_an_empty_slot(name):
    file = read_specimens(sample(f"specimens/{name}"))
    assert (file.is_rack_scan, file.unread, file.empty) == (True, (Slot("R1", "A3"),), (Slot("R1", "A4"),))
    assert not any(row.collected_at for row in file.rows)


def test_a_manifest_gives_every_field():
    file = read_specimens(sample("specimens/manifest.csv"))
    collected = datetime.fromisoformat("2024-03-25 14:30")
    assert file.rows[0] == SpecimenRow(
        "0012345", 2, "R1", "A1", "École Muñoz", "P-1", collected, True, {"Note": "left, swab"}
    )
    assert not file.is_rack_scan
    assert read_specimens(sample("specimens/manifest.xlsx")).rows[0].collected_at == collected


def test_the_template_is_read_once_it_is_filled_in():
    assert problems(read_specimens, template_csv()) == ("The file lists no specimens.",)
    (row,) = read_specimens(template_csv() + b"S1,R1,a01,Ward,P1,2024-03-25,y\r\n").rows
    assert (row.position, row.cohort, row.reference, row.urgent, row.extra) == ("A1", "Ward", "P1", True, {})


def test_scans_joined_end_to_end_keep_their_racks():
    first = sample("specimens/trakmate.txt")
    rows = read_specimens(first + first.replace(b"R1", b"R2").replace(b"001234", b"009999")).rows
    assert [row.rack for row in rows] == ["R1"] * 3 + ["R2"] * 3


def test_every_problem_is_listed_at_once():
    data = lines(
        "barcode,rack,position,cohort,collected_at,urgent,note",
        "ab1,R1,A1,,,,",
        "AB1,R1,A2,,,,",
        "S4,r1,a01,,,,",
        "1.67683E+15,,,,,,",
        ",R1,A3,Ward,,,",
        "S7,R1,A0,,,,",
        "S8,,,,30 Feb 2024,,",
        "S9,,,,,perhaps,",
        f"{'x' * 65},,,,,,",
        f"S11,{'x' * 65},,,,,",
        f"S12,,,{'x' * 101},,,",
        "S13,,,,,,a\x00b",
        "S14,,,,,,a,b",
        "NO READ,,,,,,",
    )
    found = problems(read_specimens, data)
    assert [problem.split(":")[0] for problem in found] == [f"Row {number}" for number in range(3, 16)]
    assert found[0] == 'Row 3: The barcode "AB1" is also in row 2 (A1 and A2).'
    assert found[1] == 'Row 4: Position A1 of rack "r1" already holds the tube in row 2.'
    assert all(problem.isprintable() for problem in found)


@pytest.mark.parametrize(
    "rows",
    [
        ["A0,1001", "A2,1002", "A3,1003"],
        ["A,,1001,R1", "A,2,1002,R1", "A,3,1003,R1"],
        ["A,about 1,1001,R1", "A,2,1002,R1", "A,3,1003,R1"],
    ],
)
def test_a_mistyped_first_position_is_not_taken_for_a_title(rows):
    assert problems(read_specimens, lines(*rows))[0].startswith("Row 1:")


def test_a_spreadsheets_numbers_are_read_as_they_are_shown():
    def pad(book):
        book.worksheets()[0].write_number(2, 0, 456, book.add_format({"num_format": "000000"}))

    data = workbook({"Tubes": [["Barcode"], [123], [], [999_999_999_999_999]]}, pad)
    assert barcodes(data) == ["123", "000456", "999999999999999"]


def test_a_number_too_long_for_a_spreadsheet_is_refused_with_its_row():
    data = workbook({"Tubes": [[], ["Barcode"], ["1676830000000001"], [1676830000000002]]})
    (problem,) = problems(read_specimens, data)
    assert problem.startswith("Row 4: A spreadsheet has turned the barcode into")


@pytest.mark.parametrize("column", [["16768312345678900", "16768312345679100"], ["123.0", "124.0"]])
def test_barcodes_that_look_altered_give_a_warning(column):
    assert "against their tubes" in read_specimens(lines("Barcode", *column)).warnings[0]


def test_a_pasted_list_drops_prefixes_and_an_immediate_second_scan():
    file = read_specimens(b"]C1S1\r\n]C1S1\r\n\r\n S2\xc2\xa0\t\r\n=1+1")
    assert [row.barcode for row in file.rows] == ["S1", "S2", "=1+1"]
    assert "scanned twice" in file.warnings[0]
    assert "also in row 1" in problems(read_specimens, lines("S1", "S2", "S1"))[0]


def test_titles_and_footers_are_left_out_with_a_warning():
    file = read_specimens(lines("Probennummer", "S1", "S2"))
    assert ([row.barcode for row in file.rows], len(file.warnings)) == (["S1", "S2"], 1)
    file = read_specimens(lines("Samples", "", "SAMPLE_ID,Ward", "S1,2", "Total: 1,"))
    assert ([row.barcode for row in file.rows], len(file.warnings)) == (["S1"], 1)
    assert barcodes(lines("ALPHA", "BRAVO", "CHARLIE")) == ["ALPHA", "BRAVO", "CHARLIE"]


def test_a_tube_code_beats_a_sample_name():
    (row,) = read_specimens(lines("sample_name,Tube Code,Location", "x,001,Ward 2")).rows
    assert (row.barcode, row.extra) == ("001", {"sample_name": "x", "Location": "Ward 2"})


@pytest.mark.parametrize(
    ("rows", "header"),
    [
        (["Barcode,Tube ID", "x1,001", "x2,002"], "Tube ID"),
        (["Name,Röhrchen", "Ann,001", "Bo,002"], "Röhrchen"),
        (["A1,x1,001", "A2,x2,002"], "Column 3"),
        (["001,Smith", "002,Jones"], "Column 1"),
    ],
)
def test_an_unclear_barcode_column_is_asked_about(rows, header):
    with pytest.raises(UnknownLayout) as asked:
        read_specimens(lines(*rows))
    assert barcodes(lines(*rows), layouts={asked.value.signature: {"barcode": header}}) == ["001", "002"]


def test_barcodes_that_look_like_positions_do_not_make_names_barcodes():
    with pytest.raises(UnknownLayout):
        read_specimens(lines("B1,Smith", "B2,Jones"))


def test_day_and_month_are_asked_about():
    data = lines("Barcode,Collected", "S1,03/04/2024")
    with pytest.raises(AmbiguousDates, match="Row 2"):
        read_specimens(data)
    assert read_specimens(data, day_first=True).rows[0].collected_at.month == 4
    assert read_specimens(data, day_first=False).rows[0].collected_at.month == 3


def test_a_date_that_fits_only_one_order_settles_the_column():
    data = lines("Barcode,Collected", "S1,03/04/2024", "S2,03/25/2024")
    file = read_specimens(data)
    assert file.rows[0].collected_at.month == 3
    assert file.warnings == ("Dates were read with the month first, as row 3 shows.",)
    assert problems(read_specimens, data + b"S3,25/03/2024\n")[0].startswith("Row 4:")
    assert problems(read_specimens, data, day_first=True)[0].startswith("Row 3:")


def test_a_date_and_a_time_in_two_columns_are_joined():
    (row,) = read_specimens(lines("Barcode,Date,Time", "S1,20240325,2:30 PM")).rows
    assert row.collected_at.isoformat() == "2024-03-25T14:30:00"


def test_text_in_an_unnamed_code_page_is_refused_or_pointed_out():
    assert "CSV UTF-8" in problems(read_specimens, "Barcode\nПроба1\n".encode("cp1251"))[0]
    assert "accented" in read_specimens("Barcode,Ward\nS1,Muñoz\n".encode("cp1252")).warnings[0]


def test_the_sheet_with_barcodes_is_found_and_the_others_are_named():
    file = read_specimens(workbook({"Read me": [["Fill in the next sheet"]], "Tubes": [["Barcode"], ["S1"]]}))
    assert (file.rows[0].barcode, file.warnings) == ("S1", ('Only "Tubes" was read, not "Read me".',))


@pytest.mark.parametrize("path", RESULT_FILES, ids=lambda path: path.name)
def test_results_are_not_taken_for_specimens(path):
    with pytest.raises(BadFile, match=r"This appears to be (an instrument's export|a table of results)"):
        read_specimens(path.read_bytes())


def places(data):
    return [(row.barcode, row.rack, row.position) for row in read_specimens(data).rows]


def test_a_space_may_divide_a_position_from_its_barcode():
    data = lines("Rack ID: R7", "A01 0012345", "A02  0012346", "A03 NO READ")
    assert places(data) == [("0012345", "R7", "A1"), ("0012346", "R7", "A2")]
    assert read_specimens(data).unread == (Slot("R7", "A3"),)
    assert barcodes(lines("B1 0001", "B1 0002")) == ["B1 0001", "B1 0002"]


def test_a_rack_line_is_no_header():
    assert places(lines("Rack ID\tR7", "A01\t0012345", "A02\t0012346"))[1] == ("0012346", "R7", "A2")


@pytest.mark.parametrize("header", ["Plate ID", "Plate barcode", "ContainerBarcode"])
def test_a_plate_is_the_rack_where_there_is_no_other(header):
    assert places(lines(f"{header},Well,Sample ID", "P1,A1,S1", "P2,A1,S2"))[1] == ("S2", "P2", "A1")
    assert places(lines(f"{header},Rack,Well,Barcode", "P1,R7,A1,S1")) == [("S1", "R7", "A1")]


def test_a_rack_that_could_not_be_read_is_not_called_no_read():
    data = lines("Rack ID,Position,Tube ID", "NO READ,A1,0012345")
    assert places(data) == [("0012345", "", "A1")]
    assert "rack's own barcode" in read_specimens(data).warnings[0]


def test_a_sample_id_never_silently_beats_a_barcode():
    assert barcodes(lines("Sample ID,Matrix tube barcode", "S1,0012345")) == ["0012345"]
    with pytest.raises(UnknownLayout):
        read_specimens(lines("Sample ID,Swab barcode", "S1,0012345"))


@pytest.mark.parametrize("text", ["N/A", "NULL", "----", "0000000000"])
def test_a_barcode_that_may_mean_no_tube_is_kept_with_a_warning(text):
    file = read_specimens(lines("Position,Barcode", "A1,0012345", f"A2,{text}"))
    assert file.rows[1].barcode == text
    assert file.warnings[0].startswith(f'Row 3: "{text}" was read as a barcode')
