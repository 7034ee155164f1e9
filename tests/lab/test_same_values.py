"""One run does not count for two plates, whatever its samples are called."""

import pytest

from labpool.lab.services.deciding import look_back
from labpool.lab.services.entry import seen_files
from labpool.lab.services.entry.discarding import discard_run
from tests.lab.bench import export, held, singles

CTS = {"A1": 24.11, "B1": 25.22, "C1": 26.33, "D1": 27.44, "E1": None}


@pytest.mark.parametrize(
    ("other_cts", "is_same"),
    [(CTS, True), (CTS | {"A1": 24.12}, False), (CTS | {"A1": 25.22, "B1": 24.11}, False)],
)
def test_an_export_that_comes_again_with_labels_puts_both_runs_in_doubt(lab, other_cts, is_same):
    (first, plate), (second, other) = singles(lab, 5), singles(lab, 5, prefix="T")
    lab.import_file(plate, export(CTS), name=f"{plate}.txt")
    lab.release(first)
    text = export(other_cts, names={well: f"T000{number}" for number, well in enumerate(CTS, 1)})
    lab.import_file(other, text, preview=True)
    assert not look_back.unsettled()
    lab.import_file(other, text)
    assert (look_back.unsettled().count(), list(held(second))) == (
        (5, ["doubtful_file"]) if is_same else (0, [])
    )


def test_a_copy_that_is_refused_on_the_plate_that_it_names_puts_its_first_run_in_doubt(lab):
    (first, plate), (_, other) = singles(lab, 5), singles(lab, 5, prefix="T")
    lab.import_file(plate, export(CTS))
    seen_files.note(user=lab.technician, plate=other, upload=lab.upload(export(CTS), f"{other}.txt"))
    assert len(held(first)["supervisor"]) == 5
    discard_run(user=lab.technician, plate=plate, number=1, reason="The wrong file")
    assert held(first) == {}


def test_a_labelled_copy_counts_before_it_is_imported(lab):
    (first, plate), (_, other) = singles(lab, 5), singles(lab, 5, prefix="T")
    lab.import_file(plate, export(CTS))
    text = export(CTS, names={well: f"T000{number}" for number, well in enumerate(CTS, 1)})
    seen_files.note(user=lab.technician, plate=other, upload=lab.upload(text))
    assert len(held(first)["supervisor"]) == 5


@pytest.mark.parametrize(("cts", "is_same"), [((24.11, 25.22), True), ((24.1, 25.2), False)])
def test_a_small_plate_is_known_by_three_exact_values(lab, cts, is_same):
    (first, plate), (_, other) = singles(lab, 2), singles(lab, 2, prefix="T")
    for own in (plate, other):
        lab.import_file(
            own, export(dict(zip(("A1", "B1"), cts, strict=True)), head=f"# {own}", controls=(20.33, None))
        )
    assert bool(held(first)) == is_same
