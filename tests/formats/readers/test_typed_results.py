"""Results that a person typed: tables, grids, and columns that the user has to name."""

import pytest

from labpool.formats.errors import UnknownLayout
from labpool.formats.records import Doubt, Word
from labpool.formats.results import read_results
from tests.formats.readers.sample_files import lines, problems, sample


def read(*rows, **options):
    readings = read_results(lines(*rows), **options).readings
    return [(str(r.well or r.sample), r.target, r.ct or r.word) for r in readings]


def question(*rows, **options):
    with pytest.raises(UnknownLayout) as asked:
        read_results(lines(*rows), **options)
    return asked.value


@pytest.mark.parametrize(
    ("word", "spellings"),
    [
        (Word.POSITIVE, ["pos", "POS.", "+", "'+", "Detected", "Reactive"]),
        (Word.NEGATIVE, ["NEG", "-", "Not detected", "not\u00a0 detected", "NOT_DETECTED", "Non-reactive"]),
        (Word.INCONCLUSIVE, ["Inconclusive", "equivocal", "Indeterminate", "+/-"]),
        (Word.INVALID, ["invalid", "Failed"]),
    ],
)
def test_words_are_read_in_any_spelling(word, spellings):
    assert read("Well,Result", *(f"a01,{text}" for text in spellings)) == [("A1", "", word)] * len(spellings)


@pytest.mark.parametrize("text", ["ND", "N/A", "0", ">40", "not", "neg?"])
def test_what_could_mean_not_tested_is_an_error(text):
    assert problems(read_results, lines("Well,Ct", f"A1,{text}"))[0].startswith(f'Row 2: "{text}" is neither')


@pytest.mark.parametrize(
    "rows",
    [
        ["Pool,Ct", "41PA01,31.5", "41PA02,neg", "41PA03,"],
        ["Well,Ct", "41PA01,31.5", "41PA02,neg"],
        ["41PA01,31.5", "41PA02,neg"],
        ["Results of Monday, plate 1", "", "41PA01;31,5", "41PA02;neg"],
        ["41PA01 31.5", "41PA02: neg"],
        ["Pool,Ct,Result", "41PA01,31.5,Detected", "41PA02,,Not detected"],
    ],
)
def test_a_pools_label_serves_for_its_well(rows):
    assert read(*rows) == [("41PA01", "", 31.5), ("41PA02", "", Word.NEGATIVE)]


def test_every_bad_row_is_named_at_once():
    found = problems(
        read_results, lines("Well,Ct", "A0,20.5", "A2,maybe", ",neg", "A4,23,5", "17,neg", "Q1,neg")
    )
    assert [problem.split(":")[0] for problem in found] == [f"Row {number}" for number in range(2, 8)]


def test_a_word_that_contradicts_the_ct_beside_it_casts_doubt():
    data = lines("Well,Ct,Result", "A1,22.5,neg", "A2,Undetermined,pos", "A3,Undetermined,invalid")
    readings = read_results(data).readings
    assert [r.doubt or r.word for r in readings] == [Doubt.INCONCLUSIVE, Doubt.INCONCLUSIVE, Word.INVALID]


def test_a_dye_column_does_not_make_a_blank_a_negative():
    assert read("Well,Fluor,Ct", "A1,FAM,20.5", "A2,FAM,") == [("A1", "FAM", 20.5)]


def test_a_column_for_each_target():
    assert read("Row,Column,Flu A Ct,Ct (RP),Mean Ct", "B,2,20.5,30.5,25.5") == [
        ("B2", "Flu A", 20.5),
        ("B2", "RP", 30.5),
    ]


def test_chlamydia_is_not_taken_for_a_ct_column():
    assert read("Pool,Target,Result", "PA01,CT,pos", "PA01,NG,neg") == [
        ("PA01", "CT", Word.POSITIVE),
        ("PA01", "NG", Word.NEGATIVE),
    ]
    assert question("Well,CT,NG", "A1,neg,pos", "A2,neg,neg").headers == ("Well", "CT", "NG")


def test_a_last_ct_that_may_be_cut_gives_a_warning():
    file = read_results(lines("Well,Ct", "A1,20.5", "A2,30.5") + b"A3,3")
    assert file.warnings == ('Row 4: the file ends with "3". Check that it is whole.',)


def test_an_unknown_layout_is_asked_about_once():
    asked = question("Lauf vom Montag", "Kavität;Gen;Befund", "A1;N1;20,5", "A2;N1;neg")
    assert asked.headers == ("Kavität", "Gen", "Befund")
    assert asked.rows == [["A1", "N1", "20,5"], ["A2", "N1", "neg"]]
    assert len(asked.signature) <= 64
    layouts = {asked.signature: {"well": "Kavität", "target": "Gen", "result": "Befund"}}
    assert read("KAVITÄT,Gen,Befund", "H12,RP,pos", layouts=layouts) == [("H12", "RP", Word.POSITIVE)]


@pytest.mark.parametrize(
    "choice", [{"result": "Befund"}, {"well": "Ort", "result": "Ct"}, {"well": "Ort", "result": "Ort"}]
)
def test_a_choice_that_does_not_fit_is_asked_again(choice):
    rows = ("Ort,Befund", "A1,pos")
    signature = question(*rows).signature
    assert question(*rows, layouts={signature: choice}).signature == signature


def test_two_ct_columns_are_never_guessed_between():
    rows = ("Well,Omit,Ct,Ct", "A1,true,20.5,30.5")
    asked = question(*rows)
    layouts = {asked.signature: {"well": "Well", "result": asked.headers[3]}}
    (reading,) = read_results(lines(*rows), layouts=layouts).readings
    assert (reading.ct, reading.doubt) == (30.5, Doubt.OMITTED)


def test_three_columns_without_a_header_keep_their_first_row():
    rows = ("A1,20.5,30.5", "A2,21.5,31.5")
    layouts = {question(*rows).signature: {"well": "Column 1", "result": "Column 3"}}
    assert read(*rows, layouts=layouts) == [("A1", "", 30.5), ("A2", "", 31.5)]


def test_a_384_grid_pasted_without_its_corner():
    rows = ["\t".join(map(str, range(1, 25))), *(letter + "\tneg" * 24 for letter in "ABCDEFGHIJKLMNO")]
    found = read(*rows, "P" + "\t" * 24 + "pos")
    assert (len(found), found[-1]) == (15 * 24 + 1, ("P24", "", Word.POSITIVE))


def test_a_whole_plate_needs_no_letters_or_numbers():
    found = read(*[",".join(["neg"] * 12)] * 7, "20.5" + "," * 11)
    assert (len(found), found[-1]) == (85, ("H1", "", 20.5))


def test_a_grids_bad_cell_is_named_by_its_well():
    data = sample("results/grid.csv").replace(b"35.75", b"?!")
    assert problems(read_results, data)[0].startswith('Row 3: In well B1, "?!"')


def test_several_grids_are_targets_only_if_they_are_named():
    grid = sample("results/grid.csv")
    assert [r.target for r in read_results(b"N1" + grid + b"RP" + grid).readings] == ["N1"] * 3 + ["RP"] * 3
    assert "2 grids" in problems(read_results, grid + grid)[0]
    assert "2 grids" in problems(read_results, b"Plate 1" + grid + b"Plate 2" + grid)[0]
