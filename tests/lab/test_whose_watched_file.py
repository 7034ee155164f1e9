"""A file in the watched folder counts for the plate that it is of, however that comes to be known."""

import pytest

from labpool.lab.services.deciding import look_back
from labpool.lab.services.entry import voiding
from labpool.lab.services.inbox import inbox
from tests.api.rest_client import Rest
from tests.lab.bench import export, findings, held, singles
from tests.lab.test_files_not_imported import CLEAN, POSITIVE, arrives

NAMES = {"A1": "S0001", "B1": "S0002"}


def labelled(cts, target="N1", **options):
    return export(CLEAN | cts, target, names=NAMES, **options)


def test_a_voided_plates_signal_counts_after_its_replacement_was_read(lab):
    batch, voided = singles(lab, 2)
    voiding.void(user=lab.technician, plate=voided, reason="Dropped")
    [again] = lab.lay_out(batch)
    lab.import_file(again, labelled({}))
    arrives(voided, labelled({"A1": 24}))
    assert "S0001" in findings(batch)["voided_signal"]


def two_assays(lab, **settings):
    return [
        singles(lab, 2, analytes=[{"name": name, "targets": [name]}], **settings) for name in ("Flu", "RSV")
    ]


def test_a_repeat_is_its_own_assays_though_another_has_the_same_tubes(lab):
    (flu, plate), (rsv, other) = two_assays(lab)
    lab.import_file(plate, labelled({}, "Flu"))
    lab.run(other)
    arrives(plate, labelled({"A1": 24}, "Flu"), "repeat.txt")
    assert (held(flu), held(rsv)) == ({"doubtful_file": {"S0001"}}, {})


def test_a_shared_internal_control_does_not_make_it_the_other_assays(lab):
    (flu, plate), (rsv, other) = two_assays(lab, internal_control="RP")
    of_control = labelled({"A1": 28, "B1": 28}, "RP", controls=(28, None)).split("CT\n")[1]
    arrives(plate, labelled({"A1": 24}, "Flu") + of_control, "run.txt")
    lab.run(plate)
    lab.run(other)
    assert (held(flu), held(rsv)) == ({"doubtful_file": {"S0001"}}, {})


def test_a_file_finds_its_plate_once_that_has_its_barcode(lab):
    batch, plate = singles(lab, 2)
    assert arrives(plate, POSITIVE, "BC123.txt").plate is None
    Rest(lab.token(lab.technician)).post(f"plates/{plate}/alias/", {"alias": "BC123"})
    assert inbox.waiting().get().plate == plate
    lab.run(plate)
    assert held(batch) == {"doubtful_file": {"S0001"}}


@pytest.mark.parametrize("comes_first", [True, False])
@pytest.mark.parametrize("is_its_own", [True, False])
@pytest.mark.parametrize("name", ["run.txt", "{}.txt"])
def test_a_copy_that_names_its_plate_gives_an_unlabelled_one_away(lab, comes_first, is_its_own, name):
    (batch, plate), (_, other) = singles(lab, 2), singles(lab, 2, prefix="T")
    text, named = export(CLEAN), plate if is_its_own else other
    if comes_first:
        arrives(named, text)
    lab.import_file(plate, text, name=name.format(plate))
    waiting = lab.release(batch).waiting
    arrives(named, text)
    assert (waiting, look_back.unsettled().count()) == (
        (0, 0) if is_its_own else (2, 0) if comes_first else (0, 2)
    )
