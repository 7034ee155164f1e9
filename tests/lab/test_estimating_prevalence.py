import random

import pytest

from labpool.lab.services.entry import voiding
from labpool.lab.services.planning import planner
from tests.lab.bench import batch_of_waiting, grid


def tally(assay):
    return tuple(map(sum, zip(*assay.tallies.values_list("specimens", "positives"), strict=True)))


@pytest.mark.parametrize("method", ["single", "double"])
def test_the_estimate_does_not_sag_while_the_retests_are_outstanding(lab, method):
    assay, draw = lab.assay(), random.Random(1)
    made = [lab.batch(300, assay=assay, prefix=prefix, method=method, prevalence=0.05) for prefix in "STUV"]
    infected = {tube for batch in made for tube in sorted(lab.outcomes(batch)) if draw.random() < 0.05}
    assert planner.estimate_prevalence(assay).value == assay.prevalence
    for batch in made:
        lab.run(lab.plates(batch)[0], infected)
        lab.release(batch)
    assert tally(assay) == (1200, pytest.approx(len(infected), rel=0.15))
    assert planner.estimate_prevalence(assay).value == pytest.approx(len(infected) / 1200, rel=0.2)
    for plate in lab.lay_out(*made):
        lab.run(plate, infected)
    assert tally(assay) == (1200, len(infected))


def test_a_half_read_batch_does_not_count_yet(lab):
    batch, plate = grid(lab)
    lab.enter(plate, dict.fromkeys(["A1", "D1", "H12"], "negative") | {"G12": "positive"})
    assert (lab.having(batch, "negative"), tally(batch.assay)) == ({"S0001"}, ())


def test_an_urgent_positive_adds_to_what_the_pools_suggest(lab):
    found = []
    for infected in ({"S0001"}, {"S0001", "U0001"}):
        assay = lab.assay()
        lab.register(assay, 1, prefix="U", urgent=True)
        lab.run(lab.plates(lab.batch(30, assay=assay, method="single"))[0], infected)
        found.append(tally(assay)[1])
    assert found[1] == pytest.approx(found[0] + 1)


def test_specimens_whose_pools_were_all_lost_do_not_count_as_negative(lab):
    assay = lab.assay()
    lab.register(assay, 1, prefix="U", urgent=True)
    batch = lab.batch(9, assay=assay)
    [plate] = lab.plates(batch)
    pools = [well.position for well in plate.wells.filter(kind="pool")]
    voiding.void(user=lab.technician, plate=plate, positions=pools, reason="Spilt")
    lab.run(plate)
    assert tally(assay) == (1, 0)


def test_a_cohort_has_its_own_estimate_and_none_is_ever_zero(lab):
    assay = lab.assay()
    east = lab.register(assay, 40, cohort="East")
    lab.register(assay, 40, prefix="W", cohort="West")
    lab.finish(batch_of_waiting(lab, assay), east[:10])
    west, new, east = (planner.estimate_prevalence(assay, name).value for name in ("West", "New", "East"))
    assert 0 < west < new < east
    assert new == planner.estimate_prevalence(assay).value
    assert planner.propose(assay, 10, cohort="East").basis.startswith(
        "10 positives among 40 specimens of East"
    )
