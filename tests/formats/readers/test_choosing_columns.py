"""A choice of table, header and columns is obeyed, and serves for the next file of its kind."""

import pytest

from labpool.formats.errors import BadFile, UnknownLayout
from labpool.formats.results import read_results
from labpool.formats.results.tabular import question_about
from tests.formats.readers.sample_files import lines, sample, workbook

BURIED = ("Gerät;Typ;Stand;Ort", "Zykler;alt;gut;oben", "Zykler;neu;gut;unten", "Zykler;neu;gut;mitte", "")
TWO_CHANNELS = ("Grün", "Lage;Wert", "A1;", "A2;20,5", "", "Gelb", "Lage;Wert", "A1;27,5", "A2;28,5")
PLAIN = {"well": "Lage", "result": "Wert"}


def found(file):
    return [(r.place or r.sample, r.target, r.ct) for r in file.readings]


def asked(data, **options):
    with pytest.raises(UnknownLayout) as question:
        read_results(data, **options)
    return question.value


def test_a_header_that_was_not_found_is_picked_and_found_again_in_another_row():
    data = lines(*BURIED, "Lage;Wert", "A1;20,5")
    question = asked(data)
    assert (question.outline.header_row, question.outline.header_rows[6]) == (1, "Lage, Wert")
    assert question_about(data, {"header_row": "6"}).headers == ("Lage", "Wert")
    file = read_results(data, columns={"header_row": "6", **PLAIN})
    assert found(file) == [("A1", "", 20.5)]
    later = lines("Neu", *BURIED, "", "LAGE;Wert", "B1;30,5")
    assert found(read_results(later, layouts=file.new_layouts)) == [("B1", "", 30.5)]


def test_the_columns_names_are_enough_to_find_their_header():
    assert found(read_results(lines(*BURIED, "Lage;Wert", "A1;20,5"), columns=PLAIN)) == [("A1", "", 20.5)]


def test_a_choice_may_be_filed_under_the_signature_that_was_asked_about():
    data = lines(*BURIED, "Lage;Wert", "A1;20,5")
    layouts = {asked(data).signature: {"header_row": "6", **PLAIN}}
    assert found(read_results(data, layouts=layouts)) == [("A1", "", 20.5)]


def test_a_first_row_that_was_taken_for_a_header_is_data():
    data = lines("PA;x;gut", "PB;y;neg", "PC;z;pos")
    choice = {"header_row": "0", "sample": "Column 1", "result": "Column 3", "no_signal": "gut"}
    file = read_results(data, columns=choice)
    assert [r.sample for r in file.readings] == ["PA", "PB", "PC"]
    assert read_results(data, layouts=file.new_layouts).readings == file.readings


def test_a_choice_for_a_table_with_no_header_yields_to_a_header():
    choice = {"header_row": "0", "well": "Column 1", "result": "Column 3"}
    layouts = read_results(lines("A1,20.5,30.5", "A2,21.5,31.5"), columns=choice).new_layouts
    rows = ("A1,20.5,30.5", "A2,21.5,31.5", "A3,22.5,32.5")
    assert found(read_results(lines("Pos,Ct,Ct Mean", *rows), layouts=layouts))[0] == ("A1", "", 20.5)
    assert asked(lines("Lage,Wert,Mittel", *rows), layouts=layouts).headers == ("Lage", "Wert", "Mittel")


def test_a_choice_for_common_columns_says_what_it_does_to_the_next_file():
    choice = {"well": "Well", "result": "Ct", "no_signal": "(empty)"}
    layouts = read_results(lines("Well,Ct", "A1,20.5"), columns=choice).new_layouts
    title, blanks = read_results(lines("RNase P", "Well,Ct", "A1,20.5", "A2,"), layouts=layouts).warnings
    assert title == 'The title "RNase P" was not taken for the target.'
    assert blanks.startswith("Empty results were read as no signal")


def test_a_column_for_each_target():
    data = lines("Lage;N1;RP", "A1;-1;27,5", "A2;20,5;28,5")
    file = read_results(
        data, columns={"well": "Lage", "result:N gene": "N1", "result:RP": "RP", "no_signal": "-1"}
    )
    expected = [("A1", "N gene", None), ("A1", "RP", 27.5), ("A2", "N gene", 20.5), ("A2", "RP", 28.5)]
    assert found(file) == found(read_results(data, layouts=file.new_layouts)) == expected


@pytest.mark.parametrize(
    ("said", "cell"), [("(empty)", ""), ("0", "0,00"), ("40", "40,0"), ("x | N.D.", "n.d.")]
)
def test_what_stands_for_no_signal(said, cell):
    (reading,) = read_results(lines("Lage;Wert", f"A1;{cell}"), columns={**PLAIN, "no_signal": said}).readings
    assert (reading.ct, reading.word, reading.doubt) == (None, None, None)


@pytest.mark.parametrize(("numbering", "place"), [("rows", "A2"), ("columns", "B1"), ("rotor", "2")])
def test_numbered_wells_run_as_the_user_says(numbering, place):
    data = lines("Lage;Wert", "2;20,5")
    assert "how the numbers run" in str(asked(data, columns=PLAIN))
    file = read_results(data, columns={**PLAIN, "numbering": numbering}, plate_size=96)
    assert (found(file), file.is_rotor) == ([(place, "", 20.5)], numbering == "rotor")


def test_like_tables_are_never_merged():
    data, choice = lines(*TWO_CHANNELS), {**PLAIN, "no_signal": "(empty)"}
    assert asked(data, columns=choice).outline.suggested["target"] == "(title)"
    file = read_results(data, columns={**choice, "target": "(title)"})
    assert found(file) == [
        ("A1", "Grün", None),
        ("A2", "Grün", 20.5),
        ("A1", "Gelb", 27.5),
        ("A2", "Gelb", 28.5),
    ]


def test_one_of_like_tables_is_remembered_by_its_title():
    file = read_results(lines(*TWO_CHANNELS), columns={**PLAIN, "header_row": "2", "no_signal": "(empty)"})
    assert found(file) == [("A1", "", None), ("A2", "", 20.5)]
    assert file.warnings == ("The table under row 7 was not read.",)
    swapped = lines(*TWO_CHANNELS[5:], "", *TWO_CHANNELS[:4])
    assert found(read_results(swapped, layouts=file.new_layouts)) == found(file)
    assert "Grün" in str(asked(lines(*TWO_CHANNELS[5:]), layouts=file.new_layouts))


def test_a_sheet_is_picked():
    data = workbook({name: [["Lage", "Wert"], ["A1", ct]] for name, ct in (("Mo", 20.5), ("Di", 30.5))})
    assert asked(data).outline.tables == ["Mo", "Di"]
    file = read_results(data, columns={"table": "Di", **PLAIN})
    assert (found(file), file.warnings) == (
        [("A1", "", 30.5)],
        ('The sheet "Mo" holds other Ct values, and was not read.',),
    )


def test_a_choice_outranks_what_labpool_would_take():
    data = lines("Location,Well,Task,Target,Ct,FCN", "B1,1,x,N1,20.5,22.5")
    file = read_results(data, columns={"well": "Location", "result": "FCN"})
    assert found(file) == found(read_results(data, layouts=file.new_layouts)) == [("B1", "N1", 22.5)]
    choice = {"well": "Location", "result": "Ct", "target": "(none)"}
    assert found(read_results(data, columns=choice)) == [("B1", "", 20.5)]


def test_a_chosen_table_ends_where_another_begins():
    data = lines("Lage;Wert", "A1;20,5", "", "Schmelze", "Lage;Tm", "A1;81,5")
    file = read_results(data, columns=PLAIN)
    assert (found(file), file.warnings) == (
        [("A1", "", 20.5)],
        ("Row 5 starts another table, which was not read.",),
    )


def test_a_choice_meant_for_other_files_does_not_stop_a_known_one():
    file = read_results(sample("results/cfx.csv"), columns=PLAIN)
    assert (len(file.readings), file.new_layouts) == (3, {})
    assert "was not used" in file.warnings[0]


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"result": "Ct"}, 'no column "Ct"'),
        ({"result": "Lage"}, "chosen twice"),
        ({"result": ""}, "one column for the result"),
        ({"well": ""}, "the well"),
        ({"table": "Mo"}, "no table"),
        ({"header_row": "9"}, "not in the table"),
        ({"header_row": "²"}, "not in the table"),
        ({"numbering": "spiral"}, "rows, columns, rotor"),
        ({"no_signal": "Detected"}, "cannot stand for"),
    ],
)
def test_a_choice_that_does_not_fit_is_asked_again_with_the_reason(change, fault):
    assert fault in str(asked(lines("Lage;Wert", "A1;20,5"), columns=PLAIN | change))


def test_rdml_has_no_columns():
    with pytest.raises(BadFile, match="no columns"):
        question_about(sample("results/rdml.xml"), {})
