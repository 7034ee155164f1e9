"""Files in which a signal, a tube or a mark could go missing without a word."""

import pytest

from labpool.formats.designs import read_design
from labpool.formats.records import Doubt
from labpool.formats.results import read_results
from labpool.formats.specimens import read_specimens
from tests.formats.readers.sample_files import lines, problems

CFX = "Well,Fluor,Sample,Biological Set Name,Cq,Cq Mean,Well Note"


def doubts(*rows):
    return [reading.doubt for reading in read_results(lines(*rows)).readings]


def test_a_comma_in_a_name_does_not_put_an_empty_cell_in_the_cts_place():
    data = lines(CFX, "A01,FAM,one,,NaN,0,", "A02,FAM,Smith, J,,24.5,24.5,")
    [problem] = problems(read_results, data)
    assert problem.startswith("Row 3: There are more cells")


@pytest.mark.parametrize(
    "rows",
    [
        ["A01,FAM,one,,,24.5,,", "A02,FAM,one,,24.5,24.5,,"],
        ["A01,FAM,one,,,0,thick, red", "A02,FAM,two,,24.5,24.5,"],
    ],
    ids=["a delimiter after every row", "a comma in the note"],
)
def test_further_cells_that_shift_no_ct_are_read(rows):
    assert [reading.ct for reading in read_results(lines(CFX, *rows)).readings] == [None, 24.5]


@pytest.mark.parametrize(
    ("call", "doubt"),
    [
        ("Weak positive", Doubt.INCONCLUSIVE),
        ("Detected (low)", Doubt.INCONCLUSIVE),
        ("PRESUMPTIVE_POS", Doubt.INCONCLUSIVE),
        ("Presumptive negative", None),
        ("IC detected", None),
    ],
)
def test_a_hedged_positive_contradicts_no_signal(call, doubt):
    rows = "Well,Reporter,Ct,Result", f"A1,FAM,Undetermined,{call}", f"A2,FAM,36.5,{call}"
    assert doubts(*rows) == [doubt, None]


@pytest.mark.parametrize(
    ("row", "doubt"),
    [
        ("A1,Undetermined,Undetermined,positive", Doubt.INCONCLUSIVE),
        ("A1,Undetermined,31.5,positive", None),
        ("A1,Undetermined,Undetermined,negative", None),
    ],
)
def test_one_call_beside_several_targets_contradicts_a_row_with_no_signal(row, doubt):
    assert doubts("Well,N1 Ct,N2 Ct,Result", row, "A2,24.5,25.5,positive") == [doubt, doubt, None, None]


def test_a_star_is_a_mark_and_a_dash_is_none():
    rows = "Well,Reporter,Ct,Omit", "A1,FAM,Undetermined,*", "A2,FAM,Undetermined,-"
    assert doubts(*rows) == [Doubt.OMITTED, None]
    manifest = read_specimens(lines("Barcode,Urgent", "S1,*", "S2,-"))
    assert [row.urgent for row in manifest.rows] == [True, False]


@pytest.mark.parametrize(("end", "warnings"), [("A2", 1), ("A2,", 1), ("A2,\n", 0)])
def test_a_chosen_table_that_stops_before_its_last_result_gives_a_warning(end, warnings):
    choice = {"well": "Lage", "result": "Wert", "no_signal": "(empty)"}
    file = read_results(f"Lage,Wert\nA1,31.5\n{end}".encode(), columns=choice)
    assert sum(warning.startswith("Row 3: the file ends") for warning in file.warnings) == warnings


@pytest.mark.parametrize("read", [read_results, read_specimens])
@pytest.mark.parametrize(
    ("rows", "problem"),
    [
        (
            [",1,2,3", "A,11,12,13", ",21,22,23", "C,31,32,33"],
            "Row 3: this row of the grid has no letter",
        ),
        ([",1,2,3,,5", "A,11,12,13,14,15"], "Row 1: the grid's column numbers"),
        ([",1,2,3,5", "A,11,12,13,15"], "Row 1: the grid's column numbers"),
    ],
)
def test_a_grid_is_not_read_only_as_far_as_a_slip_in_its_frame(read, rows, problem):
    assert problems(read, lines(*rows))[0].startswith(problem)


def test_a_second_column_of_positions_is_named_unless_it_agrees():
    file = read_specimens(lines("Barcode,Well,Rack position", "S1,A1,C7"))
    assert file.warnings == ('The positions were taken from "Well", not from "Rack position".',)
    assert not read_specimens(lines("Barcode,Well,Rack position", "S1,A1,A1")).warnings


def test_a_second_boxs_title_in_a_scan_is_no_barcode():
    file = read_specimens(lines("Box ID: X1", "S1,A1", "S2,A2", "Box ID: X2", "S3,A3"))
    assert [(row.barcode, row.rack) for row in file.rows] == [("S1", "X1"), ("S2", "X1"), ("S3", "X2")]


def test_a_design_with_a_pools_specimens_along_one_row_is_refused():
    [problem] = problems(read_design, lines("pool,specimens", "1,1,2", "2,2"))
    assert problem.startswith("Row 2: There are more cells")
