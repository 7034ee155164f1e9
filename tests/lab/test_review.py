"""What a supervisor is shown, and holding a specimen."""

import pytest

from labpool.lab.services.deciding import holding, review
from labpool.lab.services.deriving import state
from labpool.lab.services.entry import voiding
from labpool.refusals import Conflict, Forbidden
from tests.lab.bench import (
    batch_of_waiting,
    export,
    findings,
    fresh,
    grid,
    held,
    pool_wells,
    released,
    singles,
)

POOLS = dict.fromkeys(["A1", "B1", "C1", "D1", "E1", "F1"])


def one_positive(lab, pool_ct, own_ct):
    batch, plate = grid(lab)
    cts = POOLS | dict.fromkeys(pool_wells(batch, "S0005"), pool_ct)
    lab.import_file(plate, export(cts, controls=(24.5, None)), name=f"{plate}.csv")
    [retest] = lab.lay_out(batch)
    lab.import_file(retest, export({"A1": own_ct}, names={"A1": "S0005"}, controls=(24.5, None)))
    return fresh(batch)


def test_a_clean_batch_shows_its_runs_and_positives_and_nothing_to_worry_about(lab):
    shown = review.review(one_positive(lab, 26.4, 24.9))
    assert (shown.holds, shown.findings) == ([], [])
    first, _ = shown.runs
    assert (first.entered_by, first.by_hand, [file.name for file in first.files]) == (
        ["technician"],
        0,
        [f"{first.plate}.csv"],
    )
    assert [(item.position, item.call, item.ct) for item in first.controls] == [
        ("G12", "positive", 24.5),
        ("H12", "negative", None),
    ]
    [positive] = shown.positives
    assert (positive.barcode, [test.ct for test in positive.alone + positive.pools]) == (
        "S0005",
        [24.9, 26.4, 26.4],
    )


@pytest.mark.parametrize(("pool_ct", "is_found"), [(28.3, False), (28.2, True)])
def test_a_pool_with_ten_times_what_its_positive_explains_is_a_finding(lab, pool_ct, is_found):
    # Alone 30, so in a pool of three 31.58, and ten times as much 28.26.
    assert ("early_pool" in findings(one_positive(lab, pool_ct, 30))) == is_found


@pytest.mark.parametrize(
    ("cts", "is_found"), [((16, 36, None), True), ((16, None, 36), False), ((27, 36, None), False)]
)
def test_a_weak_positive_beside_a_strong_one_is_a_finding(lab, cts, is_found):
    batch, plate = singles(lab)
    lab.import_file(plate, export(dict(zip(("A1", "B1", "C1"), cts, strict=True))))
    assert ("weak_beside_strong" in findings(batch)) == is_found


def test_whatever_was_typed_corrected_failed_or_voided_is_a_finding(lab):
    batch, plate = singles(lab)
    lab.run(plate, {"S0003"}, but={"H12": "positive"})
    lab.run(plate, {"S0001"}, new_run=True)
    lab.enter(plate, {"B1": "invalid"}, reason="Dried out")
    voiding.void(user=lab.technician, plate=plate, positions=["A1"], reason="Splashed")
    found = findings(batch)
    assert "technician entered 5 wells by hand" in found["by_hand"]
    assert "B1 (S0002) from negative to invalid. The reason given: “Dried out”" in found["correction"]
    assert "It had a signal in C1 (S0003)" in found["run_not_counted"]
    assert "A1 (S0001)" in found["voided_signal"]
    assert held(batch) == {}


def test_a_positive_in_a_negative_pool_is_a_finding_and_a_discordant_pool_a_hold(lab):
    batch, plate = grid(lab)
    lab.run(plate, {"S0001"}, but={"A1": "negative"})
    lab.run(lab.lay_out(batch)[0], {"S0001"})
    assert "held the positive S0001" in findings(batch)["positive_in_negative_pool"]

    batch = lab.batch(9, assay=batch.assay, prefix="T", prevalence=0.01)
    lab.run(lab.plates(batch)[0], {"T0001"})
    for _ in ("the suspect", "the other members"):
        lab.run(lab.lay_out(batch)[0])
    assert held(batch) == {"discordant": {"T0001"}}


def hold(lab, barcode, **options):
    holding.hold_specimen(
        **{"user": lab.supervisor, "reason": "Label smudged"} | options, specimen=lab.specimen(barcode)
    )


def test_a_supervisor_holds_one_specimen_and_releases_the_rest(lab):
    batch, plate = singles(lab)
    lab.run(plate, {"S0002"})
    seen = state.token(batch)
    with pytest.raises(Forbidden):
        hold(lab, "S0002", user=lab.technician)
    hold(lab, "S0002")
    assert state.token(batch) != seen
    assert (lab.release(batch, note="All fine").waiting, released(batch)) == (1, {"S0001", "S0003"})
    assert (held(batch), fresh(batch).step) == ({"supervisor": {"S0002"}}, "release")
    for barcode, message in {"S0002": "already held", "S0001": "has been released"}.items():
        with pytest.raises(Conflict, match=message):
            hold(lab, barcode)
    with pytest.raises(Forbidden):
        holding.lift_hold(user=lab.technician, specimen=lab.specimen("S0002"))
    holding.lift_hold(user=lab.supervisor, specimen=lab.specimen("S0002"))
    assert lab.release(batch).waiting == 0


def test_a_hold_follows_a_waiting_specimen_into_its_batch(lab):
    assay = lab.assay()
    lab.register(assay, 3)
    ids = [lab.specimen(barcode).pk for barcode in ("S0001", "S0002")]
    hold(lab, "S0001")
    assert holding.hold_specimens(user=lab.supervisor, specimen_ids=ids, reason="Lot recalled") == 1
    assert released(lab.finish(batch_of_waiting(lab, assay))) == {"S0003"}
