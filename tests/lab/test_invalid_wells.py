"""A well that is marked invalid for one analyte clears nobody of the others."""

import pytest

from tests.lab.bench import CONTROLS, singles

NAMES = ("A", "B", "C")
GOOD_CONTROLS = {(at, name): call for at, call in CONTROLS.items() for name in NAMES}


def in_a1(entered):
    return [entered.calls["A1", name].call for name in NAMES]


@pytest.fixture
def plate(lab):
    return singles(lab, 1, analytes=[{"name": name} for name in NAMES])[1]


def test_the_rest_of_it_is_not_filled_in_as_negative(lab, plate):
    calls = GOOD_CONTROLS | {("A1", "A"): "invalid", ("A1", "B"): "negative"}
    assert in_a1(lab.enter(plate, calls, rest_negative=True)) == ["invalid", "negative", "invalid"]


def test_a_correction_takes_its_negatives_along_but_no_signal(lab, plate):
    lab.enter(plate, GOOD_CONTROLS | {("A1", "C"): "positive"}, rest_negative=True)
    entered = lab.enter(plate, {("A1", "A"): "invalid"}, reason="Evaporated")
    assert in_a1(entered) == ["invalid", "invalid", "positive"]
