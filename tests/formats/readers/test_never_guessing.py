"""Tables that only look like typed ones."""

import pytest

from labpool.formats.errors import BadFile, UnknownLayout
from labpool.formats.records import Doubt
from labpool.formats.results import read_results
from tests.formats.readers.sample_files import lines


def read(*rows, **options):
    return read_results(lines(*rows), **options)


@pytest.mark.parametrize(
    "rows",
    [
        ["Well,Result,Unit", "A1,38,cp/mL"],
        ["Well,Ct,Unit", "A1,38,cp/mL"],
        ["Well,Result", "A1,62", "A2,neg"],
        ["Well,Result", "A1,0.12", "A2,8.5"],
        ["Viral load (IU/mL)", "Well,Result", "A1,41"],
        ["A1,1.412", "A2,0.091"],
        ["Results as S/CO", "A1,12.5", "A2,neg"],
        ["OD450,1,2,3", "A,12.5,11.5,13.5"],
        [",1,2,3", "A,0.091,1.412,0.088"],
        [",1,2,3", "A,24.5,neg,74"],
    ],
    ids=" ".join,
)
def test_amounts_absorbances_and_ratios_are_refused(rows):
    with pytest.raises(BadFile, match="absorbance") as refusal:
        read(*rows)
    assert not isinstance(refusal.value, UnknownLayout)


@pytest.mark.parametrize(
    "rows", [["Well,Menge,Unit", "A1,38,cp/mL"], ["Well,Copies", "A1,38"], ["Well,x", "A1,0.2"]]
)
def test_choosing_a_column_does_not_make_it_cts(rows):
    with pytest.raises(BadFile, match="absorbance"):
        read(*rows, columns={"well": "Well", "result": rows[0].split(",")[1]})


@pytest.mark.parametrize(
    "rows", [["Well,Ct", "A1,3.5"], ["Ct,1,2,3", "A,3.5,,"], ["Well,Result,Unit", "A1,3.5,Ct"]]
)
def test_an_odd_number_is_a_ct_where_the_file_says_so(rows):
    assert read(*rows).readings[0].ct == 3.5


def test_an_amount_beside_a_blank_ct_is_no_ct_and_no_negative():
    reading, _ = read("Well,Ct,Result", "A1,,42", "A2,20.5,900").readings
    assert (reading.ct, reading.doubt) == (None, Doubt.INCONCLUSIVE)


@pytest.mark.parametrize(
    ("about", "rows"),
    [
        ('"Kanal"', ["Well,Kanal,Ct", "A1,2,27.5"]),
        ('"IC Ct"', ["Well,Ct,IC Ct", "A1,Undetermined,27.5"]),
        ('"No."', ["No.,Name,Ct", "1,41PA01,27.5"]),
        ('"Lage" holds positions', ["Lage,Pool,Ct", "B1,41PA01,27.5"]),
        ("positions too", ["Well,Position,Ct", "A1,B1,27.5"]),
        ("different wells", ["Well,Position,Task,Ct", "1,B1,Unknown,27.5"]),
        ("only numbered", ["Well,Ct", "1,27.5"]),
        ('title "Yellow"', ["Yellow", "Well,Ct", "A1,27.5"]),
        ('title "Results for RNase P"', ["Results for RNase P", "A1,27.5", "A2,27.5"]),
        ('title "Kontrolle"', ["Kontrolle", "Well,Ct", "A1,27.5"]),
        ("title among", ["Well,Ct", "A1,27.5", "Second mix", "A2,27.5"]),
        ("another table", ["Well,Ct", "A1,27.5", "Well,Wert", "A2,27.5"]),
        ("more than one result", ["Well,Ct", "A1,", "A1,27.5"]),
        ("more than one result", ["Well,Task,Ct", *(f"A{n},x,{ct}" for n in (1, 2) for ct in (20, 27))]),
        ("empty in every row", ["Well,Target,Ct", "A1,FAM,", "A1,VIC,27.5"]),
        ("empty in every row", ["Well,FAM Ct,VIC Ct", "A1,,27.5"]),
        ("are Cts", ["Well,Test,Result", "A1,HIV,38"]),
        ("different labels", ["Well,Sample,Name,Ct", "A1,41PA01,41PA02,27.5"]),
    ],
)
def test_what_is_not_understood_is_asked_about(about, rows):
    with pytest.raises(UnknownLayout, match=about):
        read(*rows)


@pytest.mark.parametrize("header", ["Well,Ct,Result", "Well,Task,Ct,Call"])
def test_a_ct_keeps_the_call_beside_it(header):
    (reading,) = read(header, "A1," + "x," * ("Task" in header) + "35.4,Positive").readings
    assert (reading.ct, reading.word, reading.doubt) == (35.4, "positive", None)


def test_paperwork_needs_no_question():
    file = read(
        "Run of 2024-03-25", "#,Well,Ct,Comment,Operator,Unused", "1,A1,27.5,cloudy,jk,", "2,A2,neg,,jk,"
    )
    assert (len(file.readings), file.warnings) == (2, ())


def test_no_row_is_left_out_in_silence():
    assert read("Well,Ct", "A1,27.5", "A2,", "A3,").blank_rows == (3, 4)
    assert read("Well,Sample,Task,Ct", "A1,S1,x,27.5", "A2,S2,x,", "A3,,,").blank_rows == (3,)
    assert "row 3" in read("Well,Fluor,Sample,Cq", "A01,FAM,S1,27.5", "A00,FAM,S2,").warnings[0]


def test_an_exports_unread_positions_and_cts_are_named():
    file = read("Well,Task,Source,Ct,IC Ct", "A1,x,C1,20.5,27.5", "A2,x,C2,20.5,27.5")
    assert file.warnings == ('The column "Source" was not read.', 'The column "IC Ct" was not read.')


@pytest.mark.parametrize(
    ("header", "labels", "samples"),
    [
        ("Sample,Sample ID,Name", (), ["41PA02", "41PA01"]),
        ("Sample,Probe,Name", (), ["41PA02", "41PA01"]),
        ("Sample,Comment,Name", ("T1", "T2"), ["T1", "T2"]),
    ],
)
def test_the_sample_is_in_the_column_that_holds_the_labels(header, labels, samples):
    file = read(f"Well,{header},Ct", "A1,swab,41PA02,T1,20.5", "B1,swab,41PA01,T2,neg", labels=labels)
    assert ([reading.sample for reading in file.readings], file.warnings) == (samples, ())


def test_a_column_that_is_the_same_on_every_row_names_no_sample():
    assert {r.sample for r in read("Well,Sample,Ct", "A1,swab,20.5", "B1,swab,neg").readings} == {""}
    assert read("Well,Sample,Name,Ct", "A1,swab,x,20.5", "B1,swab,y,neg").readings[0].sample == "x"


def test_a_sample_column_that_lost_to_another_is_named():
    (warning,) = read("Well,Sample,Name,Ct", "A1,a,x,20.5", "B1,b,y,neg").warnings
    assert warning == 'The samples were taken from the column "Sample", not from "Name".'


def test_several_tests_are_several_targets():
    file = read("Sample ID,Test,Result", "1PA01,HIV,Target Not Detected", "1PA01,HBV,Detected")
    assert [(r.target, r.word) for r in file.readings] == [("HIV", "negative"), ("HBV", "positive")]


def test_a_grid_that_names_its_channel_keeps_the_name():
    assert read("VIC,1,2,3", "A,27.5,,").readings[0].target == "VIC"


@pytest.mark.parametrize("header", ["Cycle,1,2,3", "Tube," + ",".join(map(str, range(1, 41)))])
def test_curves_are_refused_as_curves(header):
    with pytest.raises(BadFile, match="curves"):
        read(header, "1,9.10,9.21,8.92", "2,9.20,9.32,8.94")
