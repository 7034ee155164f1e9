"""Instrument exports: each family, the instrument's doubts, and files that are cut off or mixed up."""

import pytest

from labpool.formats.errors import BadFile
from labpool.formats.records import Doubt
from labpool.formats.results import read_results
from tests.formats.readers.sample_files import (
    RESULT_FILES,
    is_text,
    lines,
    problems,
    sample,
    unzipped,
    workbook,
    zipped,
)

PLATE = [("A1", 24.5), ("A2", None), ("B1", 35.75)]
FAMILIES = {
    "7000.csv": ("Applied Biosystems 7000", ()),
    "7500.xls": ("Applied Biosystems 7500 or StepOne", ("monday",)),
    "7900ht.txt": ("Applied Biosystems 7900HT", ("monday", "PL0041")),
    "cfx-custom.csv": ("Bio-Rad CFX", ("monday", "PL0041")),
    "cfx.csv": ("Bio-Rad CFX", ()),
    "cfx.rdml": ("RDML", ("monday", "PL0041")),
    "design-analysis.csv": ("Design & Analysis or Diomni", ("monday", "PL0041")),
    "esco.csv": ("Esco Spectrum", ()),
    "grid.csv": ("Plate grid", ()),
    "lightcycler-480.txt": ("LightCycler 480", ("monday",)),
    "lightcycler-96.rdml": ("LightCycler 96 (RDML)", ("monday", "PL0041")),
    "lightcycler-96.txt": ("LightCycler 96", ()),
    "mx.txt": ("Stratagene Mx", ()),
    "quantstudio.txt": ("QuantStudio or ViiA 7", ("PL0041", "monday")),
    "quantstudio.xlsx": ("QuantStudio or ViiA 7", ("PL0041",)),
    "rdes.tsv": ("RDES", ()),
    "rdml.xml": ("RDML", ("monday", "PL0041")),
    "realplex.csv": ("Eppendorf realplex", ()),
    "seegene.csv": ("Seegene Viewer", ()),
    "smartcycler.csv": ("Cepheid SmartCycler", ("monday",)),
    "stepone.txt": ("Applied Biosystems 7500 or StepOne", ("monday",)),
    "typed.csv": ("Typed table", ()),
}
HEADER = ["Well", "Sample", "Target", "Task", "Cq"]


def cts(data, **options):
    return [(str(reading.well), reading.ct) for reading in read_results(data, **options).readings]


@pytest.mark.parametrize("path", RESULT_FILES, ids=lambda path: path.name)
def test_every_family_gives_the_same_plate(path):
    file = read_results(path.read_bytes(), plate_size=96)
    assert [(str(reading.well), reading.ct) for reading in file.readings] == PLATE
    assert (file.family, file.plate_names) == FAMILIES[path.name]
    assert not any(reading.doubt for reading in file.readings)
    assert all(reading.word in (None, "positive" if reading.ct else None) for reading in file.readings)
    assert file.warnings == ()
    if path.name != "grid.csv":
        target = "" if path.name == "esco.csv" else "N1"
        assert [(r.sample, r.target) for r in file.readings] == [(f"41PA0{n}", target) for n in (1, 2, 3)]


@pytest.mark.parametrize(
    ("column", "value", "cq", "doubt"),
    [
        ("Omit", "TRUE", "Undetermined", Doubt.OMITTED),
        ("Omit", "1", "", Doubt.OMITTED),
        ("Omit", "WAHR", "22.5", Doubt.OMITTED),
        ("Omit", "FALSCH", "22.5", None),
        ("Omit", "false", "", Doubt.INCONCLUSIVE),
        ("Omit", "false", "0", Doubt.INCONCLUSIVE),
        ("Include", "False", "Undetermined", Doubt.OMITTED),
        ("Excluded", "Checked", "Undetermined", Doubt.OMITTED),
        ("Amp Status", "INCONCLUSIVE", "22.5", Doubt.INCONCLUSIVE),
        ("Amp Status", "Inconclusive", "Undetermined", Doubt.INCONCLUSIVE),
        ("Amp Status", "NO_AMP", "38.5", Doubt.INCONCLUSIVE),
        ("Amp Status", "Amp", "Undetermined", Doubt.INCONCLUSIVE),
        ("Amp Status", "N/A", "Undetermined", None),
        ("NOAMP", "Y", "38.5", Doubt.INCONCLUSIVE),
        ("NOAMP", "Y", "Undetermined", None),
        ("Call", "Invalid", "Undetermined", Doubt.INCONCLUSIVE),
        ("Call", "IPC Failed", "Undetermined", Doubt.INCONCLUSIVE),
        ("Call", "pdcUncertain", "Undetermined", Doubt.INCONCLUSIVE),
        ("Call", "Positive", "Undetermined", Doubt.INCONCLUSIVE),
        ("Call", "Negative Control", "Undetermined", None),
        ("Status", "? - Detector Call uncertain", "33.5", Doubt.INCONCLUSIVE),
        ("Failure", "Failure", "Undetermined", Doubt.INCONCLUSIVE),
    ],
)
def test_the_instruments_doubt_is_passed_on(column, value, cq, doubt):
    data = lines(f"Well,Target,Task,Cq,{column}", f"A1,N1,UNKNOWN,{cq},{value}", "A2,N1,UNKNOWN,20.5,")
    assert [reading.doubt for reading in read_results(data).readings] == [doubt, None]


@pytest.mark.parametrize("cell", ["abc", "#VALUE!", "inf", "-3.5", "22557", "2024-10-25", "-", "1_0", "٢٢"])
def test_a_cell_that_is_no_ct_is_an_error_and_never_no_signal(cell):
    (problem,) = problems(read_results, lines("Well,Task,CT", "A1,UNKNOWN,20.5", f"A2,UNKNOWN,{cell}"))
    assert problem.startswith(f'Row 3: "{cell}" is neither a Ct nor a result')


def test_a_comma_in_a_name_cannot_shift_a_blank_into_the_cq():
    data = lines("Well,Fluor,Sample,Biological Set Name,Cq", "A01,FAM,Doe, J,,22.5")
    assert problems(read_results, data)[0].startswith("Row 2: There are more cells than columns")


@pytest.mark.parametrize(
    "path",
    [path for path in RESULT_FILES if is_text(path) and path.name not in ("typed.csv", "grid.csv")],
    ids=lambda path: path.name,
)
def test_an_export_cut_anywhere_never_gives_another_value(path):
    data, read = path.read_bytes(), 0
    for end in range(len(data)):
        try:
            found = cts(data[:end], plate_size=96)
        except BadFile:
            continue
        read += 1
        # A lone Ct in the last column has nothing to be compared with.
        if path.name != "mx.txt":
            assert found == PLATE[: len(found)], data[:end]
        assert [ct is None for _, ct in found] == [ct is None for _, ct in PLATE[: len(found)]]
    assert read


@pytest.mark.parametrize("end", ["", "3", "35", "35.", "35.7"])
def test_a_cut_in_the_last_column_shows_against_the_rows_above(end):
    data = (
        lines("Well,Fluor,Cq", "A01,FAM,20.15", "A02,FAM,21.50", "A03,FAM,22.25") + f"A04,FAM,{end}".encode()
    )
    assert "cut off" in problems(read_results, data)[0]


def test_a_whole_last_row_needs_no_line_end():
    assert cts(sample("results/cfx.csv").rstrip()) == PLATE


def test_well_numbers_follow_the_plates_size():
    data = sample("results/7900ht.txt")
    assert cts(data, plate_size=384)[2] == ("A13", 35.75)
    assert cts(b"Block Type\t384-Well Block\n" + data, plate_size=96)[2] == ("A13", 35.75)
    assert cts(data.replace(b"\n13\t", b"\n97\t"))[2] == ("E1", 35.75)
    assert cts(data.replace(b"41PA03", b"A13"))[2] == ("A13", 35.75)
    assert "read as a 96-well plate" in read_results(data).warnings[0]
    assert "has 96 wells" in problems(read_results, data.replace(b"\n13\t", b"\n97\t"), plate_size=96)[0]


def test_a_7900ht_may_give_only_pos():
    data = lines("SDS 2.3", "Pos\tFlag\tSample\tDetector\tCt", "B1\tPassed\tS1\tN1\t20.5")
    assert cts(data) == [("B1", 20.5)]


@pytest.mark.parametrize("header", ["C?", "Cò"])
def test_the_cyrillic_ct_survives_a_wrong_code_page(header):
    data = lines(f"Well,Task,?{header},{header},{header} Mean", "A1,UNKNOWN,1.5,20.5,30.5")
    assert cts(data) == [("A1", 20.5)]


def test_lightcycler_exports_joined_end_to_end_keep_their_filters():
    one = sample("results/lightcycler-480.txt")
    readings = read_results(one + one.replace(b"N1", b"RP")).readings
    assert [reading.target for reading in readings] == ["N1"] * 3 + ["RP"] * 3


def test_two_plates_in_one_file_are_refused():
    one = sample("results/cfx.csv")
    other = one.replace(b"24.5", b"31.5")
    assert "earlier table" in problems(read_results, one + other)[0]
    assert "different results" in problems(read_results, zipped({"a.csv": one, "b.csv": other}))[0]
    study = lines("Well,PlateID,Detector,Ct", "A1,P1,N1,20.5", "A2,P2,N1,21.5")
    assert "more than one plate" in problems(read_results, study)[0]


def test_a_zipped_export_folder_is_read_once_with_a_file_for_each_dye():
    fam = sample("results/cfx.csv")
    files = {
        "Cq Results.csv": fam,
        "Summary.csv": fam,
        "HEX.csv": fam.replace(b"N1", b"RP"),
        "Amplification.csv": lines(",Cycle,A1,A2", ",1,0.5,0.4"),
        "Report.pdf": b"%PDF-1.4",
    }
    assert cts(zipped(files)) == PLATE * 2


def test_a_zipped_workbook_is_read():
    assert cts(zipped({"run.xlsx": sample("results/quantstudio.xlsx")})) == PLATE


def test_sheets_beside_the_results_add_doubts_but_no_values():
    rows = [["A1", "S1", "N1", "UNKNOWN", "Undetermined"], ["A2", "S2", "N1", "UNKNOWN", 20.5]]
    file = read_results(
        workbook(
            {
                "Working": [HEADER, ["A1", "S1", "N1", "UNKNOWN", 40]],
                "Results": [HEADER, *rows],
                "Target Call": [[*HEADER, "Call"], [*rows[0], "INVALID"], [*rows[1], "POSITIVE"]],
                "Control Status": [["Well", "Omit", "Call"], ["A2", "FALSE", "Valid"]],
            }
        )
    )
    assert [(r.ct, r.doubt) for r in file.readings] == [(None, Doubt.INCONCLUSIVE), (20.5, None)]
    assert file.warnings == ('The sheet "Working" holds other Ct values, and was not read.',)


def test_rdml_marks_an_excluded_reaction():
    data = sample("results/rdml.xml").replace(b"<cq>24.5</cq>", b"<cq>24.5</cq><excl>bubble</excl>")
    assert [reading.doubt for reading in read_results(data).readings] == [Doubt.OMITTED, None, None]


def test_only_in_stepone_rdml_is_the_last_cycle_no_signal():
    cycling = (
        b"<thermalCyclingConditions><step><loop><repeat>40</repeat></loop></step></thermalCyclingConditions>"
    )
    data = (
        sample("results/rdml.xml")
        .replace(b"35.75", b"40.0")
        .replace(b"<experiment", cycling + b"<experiment")
    )
    assert cts(data)[2] == ("B1", 40)
    assert cts(data.replace(b"Cycler", b"Applied Biosystems StepOne"))[2] == ("B1", None)


def test_rdml_with_a_second_run_of_the_same_wells_is_refused():
    data = sample("results/rdml.xml")
    run = data[data.index(b"<run") : data.index(b"</experiment>")]
    assert "more than one run" in problems(read_results, data.replace(run, run * 2))[0]
    assert cts(data.replace(run, run + run.replace(b"N1", b"RP"))) == PLATE * 2


def test_lightcycler_96_rdml_needs_its_calls():
    files = unzipped(sample("results/lightcycler-96.rdml"))
    assert "lacks its calls" in problems(read_results, files["rdml_data.xml"])[0]
    files["calculated_data.xml"] = files["calculated_data.xml"].replace(b"Negative", b"Invalid")
    files["app_data.xml"] = (
        '<a><experiment><run><react id="1"><factGraph targetId="FAM@N1" isExcluded="true"/>'
        "</react></run></experiment></a>"
    )
    doubts = [reading.doubt for reading in read_results(zipped(files)).readings]
    assert doubts == [Doubt.OMITTED, Doubt.INCONCLUSIVE, None]


@pytest.mark.parametrize(
    ("data", "kind"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf,,\r\n \r\n", "empty"),
        (b"%PDF-1.7\n", "a PDF"),
        (b"\x89PNG\r\n", "a picture"),
        (b"<html><body>", "a web page"),
        (bytes(range(256)), "a program's own file"),
        (zipped({"apldbio/sds/experiment.xml": "<a/>"}), r"experiment file \(.eds\)"),
        (zipped({"word/document.xml": "<a/>"}), "no table in it"),
        (lines("[Sample Setup]", "Well\tSample Name\tTask", "1\tS1\tUNKNOWN"), "set-up file"),
        (lines("Row,Column,*Target Name,*Sample Name", "A,1,N1,S1"), "set-up file"),
        (lines("General:Pos\tGeneral:Sample Name", "A1\tS1"), "set-up file"),
        (lines("Well,Cycle,Target Name,Rn", "1,1,N1,20.5"), "amplification or melt curves"),
        (lines(",Cycle,A1,A2", ",1,20.5,21.5"), "amplification or melt curves"),
        (lines("Well,Target,Task,CT", "A1,N1,UNKNOWN,"), "no Ct or result in any row"),
        (sample("results/rdml.xml").replace(b"cq>", b"note>"), "no Cq"),
        (sample("specimens/manifest.csv"), "list of specimens"),
        (sample("specimens/trakmate.txt"), "list of specimens"),
        (sample("specimens/grid.csv"), "list of specimens"),
        (sample("specimens/list.txt"), "list of specimens"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_without_results_is_refused_for_what_it_is(data, kind):
    with pytest.raises(BadFile, match=kind):
        read_results(data)
