"""An analyser's signal, or its other patient, comes before a supervisor, whoever dismisses it."""

import pytest

from labpool.formats.records import SpecimenRow, SubjectDetails
from labpool.lab.models import Manifest
from labpool.lab.services.batching import batches
from labpool.lab.services.deciding import look_back, review
from labpool.lab.services.intake import changes, registration
from labpool.lab.services.intake.corrections import correct_specimen
from labpool.refusals import Conflict
from tests.exchange.analyser_driver import confirm, control, now, said, upload
from tests.exchange.doubts import looked_back_on
from tests.exchange.exchange_driver import later
from tests.exchange.test_between_features import dismiss, holds, type_negatives
from tests.formats.messages.messages import cobas_said
from tests.tubes.desk import import_text
from tests.web.pages import text_of


@pytest.mark.parametrize(("of_pool", "doubted"), [(False, 1), (True, 4)])
def test_a_dismissed_signal_against_a_released_negative_is_looked_back_on(lab, cleared, of_pool, doubted):
    lab.release(cleared)
    said(lab, **{cleared.pools.get().label if of_pool else "S0002": "Detected"})
    page = lab.specimen("S0002").get_absolute_url()
    assert "a supervisor must decide" in text_of(lab.client().get("/analyser-results/"))
    assert "Reported “Detected”" in text_of(lab.client().get(page))
    dismiss(lab)
    assert "Dismissed the cobas" in text_of(lab.client().get(page))
    assert len(looked_back_on()) == doubted
    look_back.settle(user=lab.supervisor, batch=cleared, withdraw=True, reason="To be tested again")
    assert (holds(cleared), lab.release(cleared).released) == ([("overridden", doubted)], 0)


def test_a_signal_under_a_reused_barcode_casts_no_doubt_on_the_old_tube(ward, lab, cleared):
    lab.release(cleared)
    ward.scan("S0002", reuse=True)
    said(lab, S0002="Detected")
    dismiss(lab)
    assert looked_back_on() == []


def test_a_note_does_not_accept_what_is_dismissed_later(lab, cleared):
    said(lab, S0001="Detected")
    dismiss(lab)
    seen = review.review(cleared).state
    said(lab, S0003="Detected")
    dismiss(lab)
    with pytest.raises(Conflict, match="changed after this page"):
        lab.release(cleared, note="Strays", seen=seen)
    said(lab, S0002="Detected")
    assert lab.release(cleared, note="Strays").released == 3
    dismiss(lab)
    assert (holds(cleared), lab.release(cleared).released) == ([("supervisor", 1)], 0)


@pytest.mark.parametrize("is_released", [False, True])
def test_a_tube_that_its_pool_cleared_can_be_tested_alone(lab, cleared, is_released):
    if is_released:
        lab.release(cleared)
    said(lab, S0002="Detected")
    client = lab.client()
    assert "Test it alone" in text_of(client.get("/analyser-results/"))
    for _ in range(2):
        client.post(f"/specimens/{lab.specimen('S0002').pk}/alone/")
    assert cleared.wells.filter(label="S0002").count() == 1
    dismiss(lab)
    with later(hours=2):
        said(lab, S0002="Detected")
        confirm(lab, user=lab.supervisor)
    lab.release(cleared)
    assert lab.specimen("S0002").releases.order_by("id").last().outcome == "positive"
    assert "positive, tested alone" in text_of(client.get(lab.specimen("S0002").get_absolute_url()))


@pytest.mark.parametrize(("identifier", "held"), [("P2", 1), ("p1", 0), ("T1", 0)])
def test_an_analysers_other_patient_holds_the_result(ward, lab, assay, identifier, held):
    ward.scan("T1", subject=SubjectDetails("P1"))
    batch = ward.batch()
    upload(lab, cobas_said("T1", "Detected", now()).replace(b"SPM|", f"PID|1||{identifier}\rSPM|".encode()))
    confirm(lab)
    assert lab.release(batch).waiting == held


def pooled_as_negative(lab, assay):
    batch = batches.make_batch(user=lab.technician, assay=assay, method="single", prevalence=0.01)
    lab.run(lab.plates(batch)[0])
    return batch


@pytest.mark.parametrize("is_dismissed", [False, True])
def test_a_signal_for_a_tube_that_still_waits_holds_its_pooled_negative(lab, assay, is_dismissed):
    earlier = lab.finish(lab.batch(1, assay=assay, method="individual"), {"S0001"})
    said(lab, S0001="Detected")
    rows = [SpecimenRow(f"S000{number}") for number in (1, 2, 3, 4)]
    registration.register(user=lab.technician, assay=earlier.assay, rows=rows, reuse=True)
    said(lab, S0002="Detected")
    if is_dismissed:
        dismiss(lab)
    batch = pooled_as_negative(lab, assay)
    assert [hold.barcodes for hold in review.review(batch).holds] == [["S0002"]]


@pytest.mark.parametrize("steps", ["say cancel batch", "say dismiss cancel batch", "cancel batch say"])
def test_a_signal_for_a_cancelled_batchs_pool_follows_its_tubes(lab, assay, steps):
    first = lab.batch(4, assay=assay, method="single")
    for step in steps.split():
        {
            "say": lambda: said(lab, **{first.pools.get().label: "Detected"}),
            "dismiss": lambda: dismiss(lab),
            "cancel": lambda: batches.cancel_batch(user=lab.technician, batch=first, reason="Start again"),
            "batch": lambda: pooled_as_negative(lab, assay),
        }[step]()
    specimen = lab.specimen("S0001")
    assert lab.release(specimen.batch).released == 0
    assert first.pools.get().label in text_of(lab.client().get(specimen.get_absolute_url()))


@pytest.mark.parametrize("steps", ["list say undo list", "other say add", "say list"])
def test_a_signal_counts_though_the_specimens_record_is_younger(lab, ward, assay, steps):
    for step in steps.split():
        {
            "list": lambda: import_text(lab, assay, "barcode\nT1\nT2\nT3\nT4"),
            "other": lambda: import_text(lab, ward.flu, "barcode\nT1\nT2\nT3\nT4"),
            "add": lambda: import_text(lab, assay, "barcode\nT4\nT3\nT2\nT1"),
            "say": lambda: (said(lab, T2="Detected"), dismiss(lab)),
            "undo": lambda: changes.undo_manifest(user=lab.technician, manifest=Manifest.objects.get()),
        }[step]()
    assert [hold.barcodes for hold in review.review(pooled_as_negative(lab, assay)).holds] == [["T2"]]


def test_today_says_when_a_waiting_result_speaks_against_a_released_one(lab, cleared):
    said(lab, S0002="Detected")
    assert "against a released negative" not in text_of(lab.client().get("/"))
    lab.release(cleared)
    said(lab, S0003="Detected", S0004="Not detected")
    assert "1 speaks against a released negative" in text_of(lab.client().get("/"))


def test_a_signal_for_a_specimen_counts_though_the_analyser_takes_it_for_a_control(lab, cleared):
    control(lab, "Detected", "S0002")
    assert holds(cleared) == [("result_waiting", 1)]


@pytest.mark.parametrize("how", ["order", "other assay", "first subject", "another subject", "dismissed"])
def test_an_analysers_patient_counts_whenever_the_tube_gets_its_subject(ward, lab, assay, how):
    ward.scan(
        "T1", subject={"another subject": SubjectDetails("P7"), "dismissed": SubjectDetails("P1")}.get(how)
    )
    batch = ward.batch()
    upload(lab, cobas_said("T1", "Not detected", now()).replace(b"SPM|", b"PID|1||P7\rSPM|"))
    if how == "dismissed":
        dismiss(lab)
        type_negatives(lab, batch)
    else:
        confirm(lab)
        assert holds(batch) == []
    if how == "order":
        ward.order("T1")
    elif how == "other assay":
        ward.scan("T1", ward.flu, subject=SubjectDetails("P1"))
    elif how != "dismissed":
        correct_specimen(user=lab.technician, specimen=lab.specimen("T1"), subject=SubjectDetails("P1"))
    assert holds(batch) == [("supervisor", 1)]
