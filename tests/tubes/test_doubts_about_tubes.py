"""What is learnt of a tube after it was batched must reach whoever answers for its result."""

import pytest

from labpool.lab.services.bench import guide
from labpool.lab.services.deciding import holding, look_back, review
from labpool.lab.services.intake import closing
from labpool.lab.services.intake.changes import undo_manifest
from labpool.lab.services.intake.corrections import correct_specimen
from tests.lab.bench import batch_of_waiting, fresh
from tests.tubes.desk import import_text, specimen


@pytest.fixture
def batches(lab):
    """The same four tubes, in one pool for each of two assays."""
    assays = lab.assay(), lab.assay()
    import_text(lab, assays[0], "barcode,rack,position\nT1,R,A1\nT2,R,B1\nT3,R,C1\nT4,R,D1", also=assays[1:])
    return [batch_of_waiting(lab, assay, method="single", prevalence=0.01) for assay in assays]


def close(lab, batch, barcode, **options):
    closing.reject_tube(
        user=lab.technician, specimen=specimen(batch.assay, barcode), reason="Empty", **options
    )


def findings(batch, kind):
    return [item.message for item in review.review(fresh(batch)).findings if item.kind == kind]


@pytest.mark.parametrize("withdraw", [True, False])
def test_a_released_negative_is_looked_back_on_if_its_tube_missed_another_assays_pools(
    lab, batches, withdraw
):
    released, other = batches
    lab.finish(released)
    close(lab, other, "T1", pooled=False)
    assert [item.release.specimen.barcode for item in look_back.unsettled()] == ["T1"]
    assert "look back on it" in lab.client().get("/").content.decode()
    look_back.settle(user=lab.supervisor, batch=released, withdraw=withdraw, reason="Asked the bench")
    stored = specimen(released.assay, "T1").outcomes.get()
    assert (stored.value, stored.standing) == (
        ("invalid", "withdrawn") if withdraw else ("negative", "released")
    )
    assert not look_back.unsettled()


def test_a_tube_that_was_scanned_or_reached_all_its_pools_casts_no_doubt(lab, batches):
    released, other = batches
    for barcode in ("T1", "T2", "T3", "T4"):
        guide.scan(user=lab.technician, plate=lab.plates(released)[0], barcode=barcode)
    lab.finish(released)
    close(lab, other, "T1", pooled=False)
    close(lab, other, "T2", pooled=True)
    assert not look_back.unsettled()


def test_the_review_says_why_a_tube_was_closed_or_is_held_for_another_assay(lab, batches):
    batch, other = batches
    lab.run(lab.plates(batch)[0])
    close(lab, batch, "T1", pooled=True, whole_tube=False)
    close(lab, other, "T2", pooled=False, whole_tube=False)
    holding.hold_specimen(user=lab.supervisor, specimen=specimen(other.assay, "T3"), reason="Label")
    own, elsewhere = findings(batch, "closed_tube")
    [held] = findings(batch, "held_elsewhere")
    assert own == "Closed because “Empty”, and still given a result: T1."
    assert elsewhere.startswith("Closed for Assay A2 because “Empty”: T2.")
    assert held.startswith("Held for Assay A2 because “Label”: T3.")


def test_the_review_says_that_a_barcode_was_changed(lab, batches):
    batch, _ = batches
    lab.run(lab.plates(batch)[0])
    correct_specimen(user=lab.technician, specimen=specimen(batch.assay, "T1"), barcode="T9", reason="Typo")
    [message] = findings(batch, "barcode_changed")
    assert "batched as T1 became T9" in message


@pytest.mark.parametrize(
    ("later", "holds"), [("barcode\nT1", ["supervisor"]), ("barcode,Patient ID\nT1,P1", [])]
)
def test_a_subject_that_only_an_undone_manifest_gave_holds_the_tube(lab, later, holds):
    first, other = lab.assay(), lab.assay()
    wrong = import_text(lab, first, "barcode,Patient ID\nT1,P1").manifest
    import_text(lab, other, later)
    undo_manifest(user=lab.technician, manifest=wrong)
    import_text(lab, first, "Barcode\nT1")
    for assay in (first, other):
        batch = batch_of_waiting(lab, assay, method="individual")
        assert [hold.kind for hold in review.review(batch).holds] == holds
