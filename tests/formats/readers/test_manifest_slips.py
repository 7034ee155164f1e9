"""What goes wrong in a manifest between the tube and the file, and headers that have to be picked."""

from datetime import UTC, date, datetime, timedelta

import pytest

from labpool.formats.barcodes import BadBarcode, clean_barcode
from labpool.formats.errors import UnknownLayout
from labpool.formats.specimens import read_specimens
from tests.formats.readers.sample_files import lines, problems, workbook

FORM = ("Shipping form,,,Allowed values", "Study:,Trial,,Male", "Supplier:,Clinic,,Female", ",,,Other")


def warnings(*rows):
    return read_specimens(lines(*rows)).warnings


def barcodes(file):
    return [row.barcode for row in file.rows]


def test_a_barcode_in_a_date_cell_is_refused_but_the_same_text_is_not():
    def as_date(book):
        book.worksheets()[0].write_datetime(2, 0, date(2026, 8, 27), book.add_format({"num_format": "d-mmm"}))

    rows = [["Barcode"], ["13-41"], ["2026-08-27"]]
    (problem,) = problems(read_specimens, workbook({"Tubes": rows}, as_date))
    assert problem.startswith("Row 3: A spreadsheet has turned the barcode into the date 2026-08-27")
    assert barcodes(read_specimens(workbook({"Tubes": rows}))) == ["13-41", "2026-08-27"]


@pytest.mark.parametrize("text", ["27-Aug", "Aug-27", "8/27/2026", "27.08.2026", "2026-08-27"])
def test_a_date_saved_as_text_gives_a_warning(text):
    (warning,) = warnings("Barcode", "13-41", text)
    assert warning.startswith(f'Row 3: "{text}" looks like a barcode that a spreadsheet made into a date')


@pytest.mark.parametrize("between", ["", " ", "]C1"])
def test_a_barcode_typed_twice_gives_a_warning(between):
    (warning,) = warnings("Barcode", "FX1001", f"FX1002{between}FX1002", "FX1003")
    assert '"FX1002" typed twice' in warning


def test_a_barcode_of_two_like_halves_is_usual_among_its_like():
    assert warnings("10011000", "10011001", "10011002") == ()


def test_a_collection_in_the_future_gives_a_warning():
    now = datetime.now(UTC)
    times = [now, now + timedelta(hours=3), (now + timedelta(days=1)).replace(tzinfo=None), now.date()]
    assert warnings("barcode,collected_at", *(f"S{n},{at.isoformat()}" for n, at in enumerate(times))) == (
        "The time of collection is in the future in rows 3, 4. Check the date.",
    )


@pytest.mark.parametrize(("zone", "offset"), [("EST", "-05:00"), ("AM pdt", "-07:00"), ("CEST", "+02:00")])
def test_a_zone_name_gives_its_offset(zone, offset):
    (row,) = read_specimens(lines("barcode,collected_at", f"S1,10/18/2024 11:11 {zone}")).rows
    assert row.collected_at.isoformat() == f"2024-10-18T11:11:00{offset}"


@pytest.mark.parametrize("zone", ["CST", "IST", "Europe/Paris"])
def test_an_unsure_zone_name_is_named_as_the_trouble(zone):
    (problem,) = problems(read_specimens, lines("barcode,collected_at", f"S1,2024-10-18 11:11 {zone}"))
    assert f'the zone name "{zone}"' in problem


def test_a_gs1_code_is_the_same_from_a_file_and_from_a_browser():
    code, typed = "010950110153000310AB7\x1d21X9", "010950110153000310AB721X9"
    assert barcodes(read_specimens(lines("Barcode", f"]d2{code}"))) == [typed]
    assert barcodes(read_specimens(workbook({"Tubes": [["Barcode"], [code]]}))) == [typed]
    with pytest.raises(BadBarcode, match="control"):
        clean_barcode("AB\x1dCD")


def test_a_senders_own_name_for_the_tube_is_found_under_its_titles():
    file = read_specimens(lines(*FORM, "ACME TUBE ID,ACME SAMPLE ID,GENDER,", "TB001,s1,Male,"))
    assert (barcodes(file), file.warnings) == (["TB001"], ('The barcodes were taken from "ACME TUBE ID".',))


def test_a_header_is_picked_and_found_again():
    data = lines(*FORM, "Röhrchen,Probe,Art,", "TB001,s1,x,")
    with pytest.raises(UnknownLayout) as question:
        read_specimens(data, columns={"header_row": "5"})
    assert question.value.headers[:2] == ("Röhrchen", "Probe")
    for choice in ({"header_row": "5", "barcode": "Röhrchen"}, {"barcode": "Röhrchen"}):
        file = read_specimens(data, columns=choice)
        later = read_specimens(b"Monday\n" + data, layouts=file.new_layouts)
        assert barcodes(file) == barcodes(later) == ["TB001"]


def test_a_sheet_is_picked():
    data = workbook({"Old": [["Barcode"], ["S1"]], "New": [["Barcode"], ["S2"]]})
    file = read_specimens(data, columns={"table": "New", "barcode": "Barcode"})
    assert barcodes(file) == barcodes(read_specimens(data, layouts=file.new_layouts)) == ["S2"]


def test_a_choice_changes_only_the_roles_that_it_names():
    data = lines("Barcode,Swab,Rack,Position", "S1,T1,R1,A1")
    file = read_specimens(data, columns={"barcode": "Swab"})
    assert [(row.barcode, row.rack, row.position) for row in file.rows] == [("T1", "R1", "A1")]
    assert read_specimens(data, layouts=file.new_layouts).rows == file.rows


def test_a_choice_for_a_list_with_no_header_never_registers_a_header():
    rows = ("S1,east", "S2,west", "S3,east")
    layouts = read_specimens(lines(*rows), columns={"header_row": "0", "barcode": "Column 1"}).new_layouts
    for data in (lines(*rows), lines("Barcode,Ward", *rows)):
        assert barcodes(read_specimens(data, layouts=layouts)) == ["S1", "S2", "S3"]
