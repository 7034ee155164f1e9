"""RDML that has no Cq for a curve, or no plate."""

import math
import random

import pytest

from labpool.formats.results import read_results

PLATE = "<rows>8</rows><columns>12</columns>"


def curve(midpoint, baseline=500, drift=0.0):
    chance = random.Random(midpoint)
    return [
        baseline + drift * cycle + chance.gauss(0, 2) + 1000 / (1 + math.exp((midpoint - cycle) / 1.5))
        for cycle in range(1, 41)
    ]


def rdml(*reactions, shape=PLATE, software="Analyser", ids=None):
    def react(name, cq, values):
        points = "".join(
            f"<adp><cyc>{n}</cyc><fluor>{value}</fluor></adp>" for n, value in enumerate(values, 1)
        )
        cq = "" if cq is None else f"<cq>{cq}</cq>"
        return f'<react id="{name}"><sample id="s{name}"/><data><tar id="N1"/>{cq}{points}</data></react>'

    body = "".join(react(name, *each) for name, each in zip(ids or (1, 2, 13), reactions, strict=False))
    return (
        f'<rdml><experiment id="e"><run id="r"><dataCollectionSoftware><name>{software}</name>'
        f"</dataCollectionSoftware><pcrFormat>{shape}</pcrFormat>{body}</run></experiment></rdml>"
    ).encode()


def last_is_doubted(data):
    reading = read_results(data).readings[-1]
    assert reading.ct is None
    return bool(reading.doubt)


@pytest.mark.parametrize("cq", [None, -1, "NaN"])
@pytest.mark.parametrize("baseline", [0, 500])
@pytest.mark.parametrize("positive", [curve(25), []], ids=["beside a positive curve", "alone"])
def test_without_a_cq_only_a_flat_curve_is_no_signal(cq, baseline, positive):
    def doubted(values):
        return last_is_doubted(rdml((22, positive), (cq, values)))

    assert all(doubted(curve(midpoint, baseline)) for midpoint in (10, 25, 38, 41))
    assert not any(doubted(curve(midpoint, baseline, drift)) for midpoint in (90, 91) for drift in (0, 3, -3))
    assert doubted([])


def test_bio_rad_leaves_the_cq_out_of_a_true_negative():
    def doubted(values):
        return last_is_doubted(rdml((22, curve(25)), (None, values), software="BioRadCFXManager.exe"))

    assert [doubted(values) for values in ([], curve(42), curve(25))] == [False, False, True]


@pytest.mark.parametrize(
    "shape",
    [
        "72-well rotor; 1-72",
        "100-well rotor; 1-100",
        "free format",
        "<rows>-1</rows><columns>1</columns>",
        "<rows>72</rows><columns>1</columns>",
        "<rows>1</rows><columns>36</columns>",
    ],
)
def test_rotors_and_free_formats_are_no_plates(shape):
    file = read_results(rdml((20, []), (21, []), (22, []), shape=shape), plate_size=96)
    assert [(r.well, r.rotor_position) for r in file.readings] == [(None, "1"), (None, "2"), (None, "13")]


def test_a_free_format_that_names_its_wells_is_a_plate_unless_a_rotor_wrote_it():
    def well(software):
        return (
            read_results(rdml((20, []), shape="free format", ids=["B1"], software=software)).readings[0].well
        )

    assert (str(well("StepOne Software")), well("Rotor-Gene Q Series")) == ("B1", None)
