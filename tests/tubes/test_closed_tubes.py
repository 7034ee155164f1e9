"""What is said of a tube after it was closed."""

from datetime import timedelta

import pytest

from labpool import clock
from labpool.lab.services.deciding import look_back
from labpool.lab.services.intake.closing import reject_many, reject_tube
from labpool.refusals import Conflict
from tests.lab.bench import batch_of_waiting, findings
from tests.tubes.desk import put, specimen


@pytest.mark.parametrize("is_batched", [False, True])
@pytest.mark.parametrize(("days", "is_told"), [(0, True), (4, False)])
def test_a_closed_tube_that_comes_for_another_assay_is_told_of_twice(lab, is_batched, days, is_told):
    first, second = lab.assay(), lab.assay()
    put(lab, first, "T1")
    if is_batched:
        batch_of_waiting(lab, first, method="individual")
    reject_tube(user=lab.technician, specimen=lab.specimen("T1"), reason="Empty")
    with clock.set_to(clock.now() + timedelta(days=days)):
        assert ("because “Empty”" in " ".join(put(lab, second, "T1").warnings)) == is_told
        batch = batch_of_waiting(lab, second, method="individual")
        lab.run(lab.plates(batch)[0])
    assert ("closed_tube" in findings(batch)) == is_told


def test_that_a_closed_tube_reached_its_pools_can_be_taken_back(lab):
    batch = lab.batch(4, method="single")
    closed = reject_tube(user=lab.technician, specimen=lab.specimen("S0001"), reason="Empty", pooled=True)
    lab.run(lab.plates(batch)[0])
    assert b"It never reached its pools?" in lab.client().get(closed.get_absolute_url()).content
    with pytest.raises(Conflict, match="already closed"):
        reject_tube(user=lab.technician, specimen=closed, reason="Empty")
    reject_tube(user=lab.technician, specimen=closed, reason="Empty from the start", pooled=False)
    assert lab.having(batch, "invalid") == {"S0001"}


@pytest.mark.parametrize("whole_tube", [True, False])
@pytest.mark.parametrize("is_one_of_many", [False, True])
def test_a_tube_that_proves_empty_while_it_waits_puts_its_pooled_negative_in_doubt(
    lab, whole_tube, is_one_of_many
):
    batch = lab.batch(4, method="single")
    put(lab, lab.assay(), "S0001")
    lab.finish(batch)
    given = {"user": lab.technician, "reason": "Empty", "whole_tube": whole_tube}
    if is_one_of_many:
        reject_many(ids=[lab.specimen("S0001").pk], **given)
    else:
        reject_tube(specimen=lab.specimen("S0001"), **given)
    assert look_back.unsettled().count() == whole_tube


@pytest.mark.parametrize("is_out", [False, True])
def test_taking_that_back_reaches_the_tubes_other_assay(lab, is_out):
    first, second = (lab.batch(4, method="single") for _ in range(2))
    for batch in (first, second):
        lab.run(lab.plates(batch)[0])
    own = specimen(first.assay, "S0001")
    reject_tube(user=lab.technician, specimen=own, reason="Empty")
    if is_out:
        lab.release(second)
    reject_tube(user=lab.technician, specimen=own, reason="Empty from the start", pooled=False)
    assert (look_back.unsettled().count(), lab.having(second, "invalid")) == (
        (1, set()) if is_out else (0, {"S0001"})
    )
