import pytest

from labpool.accounts.models import AuditEntry
from labpool.lab.analyser_calls import calls_from
from labpool.lab.models import Run, WellCall
from labpool.lab.rules import Analyte, Rules
from labpool.lab.services.entry import discarding
from labpool.lab.services.exchange import dismissing, sample_results
from labpool.lab.services.setup import assays
from labpool.refusals import Conflict, Refusal
from tests.exchange.analyser_driver import confirm, inbox, now, said, upload
from tests.exchange.exchange_driver import later
from tests.formats.messages.messages import astm, cobas, cobas_said, m2000, obx
from tests.web.pages import text_of


def test_pools_and_then_retests_come_from_the_analyser(lab, assay):
    batch = lab.batch(8, assay=assay, method="single")
    wells = list(batch.wells.all())
    said(
        lab,
        **{w.label.lower(): "< Titer min" if "S0003" in lab.contents(w) else "Not detected" for w in wells},
    )
    assert set(lab.outcomes(batch).values()) == {"pending"}
    with pytest.raises(Refusal, match="controls for these results passed"):
        confirm(lab, controls_passed=False)
    assert not WellCall.objects.exists()
    confirm(lab)
    retests = lab.having(batch, "retest")
    assert "S0003" in retests
    lab.lay_out(batch)
    for barcode in retests:
        said(lab, **{barcode: "Detected" if barcode == "S0003" else "Target Not Detected"})
        confirm(lab)
    assert (lab.release(batch).released, lab.having(batch, "positive")) == (8, {"S0003"})
    assert list(Run.objects.values_list("status", flat=True)) == ["passed", "passed"]
    assert "technician vouched that they passed" in text_of(lab.client().get(f"/batches/{batch.pk}/review/"))
    assert AuditEntry.objects.filter(action="analyser's controls vouched for", user=lab.technician).exists()


def test_below_range_is_detected_whatever_the_assays_cut_off(lab, batch):
    curve = obx("NA", "HIV^^^S_OTHER", "", "41.5^^33.1")
    upload(lab, cobas("S0001", obx("ST", "HIV", "1", "< Titer min", at=now()), curve))
    confirm(lab)
    assert (lab.outcomes(batch), WellCall.objects.get(well__label="S0001").ct) == (
        {"S0001": "positive", "S0002": "pending"},
        41.5,
    )


def test_another_test_on_the_same_tube_is_not_taken_for_the_assays(lab, batch):
    upload(lab, astm("m2000", *m2000("S0001", "", "Not detected")))
    assert inbox()[0].to_name_for == [batch.assay]
    with pytest.raises(Conflict, match="has not been told"):
        confirm(lab)


@pytest.mark.parametrize(
    ("messages", "obstacle"),
    [
        ([cobas_said("S0001", "Nicht nachgewiesen")], "does not know what"),
        ([cobas_said("NOBODY", "Not detected")], "No pool that is in use has this label"),
        ([cobas("S0001", obx("ST", "HIV", "1", "NEG"), obx("ST", "HIV2", "1", "POS"))], "which analyte HIV2"),
        (
            [cobas_said("C1", "Invalid", role="Q"), cobas_said("S0001", "Not detected")],
            "control C1 did not pass",
        ),
    ],
)
def test_what_is_in_doubt_cannot_be_confirmed(lab, batch, messages, obstacle):
    upload(lab, *messages)
    with pytest.raises(Conflict, match=obstacle):
        confirm(lab, despite_doubts=[match.result.pk for match in inbox()])


def test_a_result_from_before_the_tube_was_laid_out_is_not_its_result(lab, assay):
    said(lab, S0001="Not detected")
    lab.batch(2, assay=assay, method="individual")
    upload(lab, cobas_said("S0002", "Not detected", "20200101120000"))
    early, old = inbox()
    assert ("came before" in early.obstacle, "analyser's clock" in old.doubts[0]) == (True, True)


def test_a_result_sent_again_is_known_and_a_second_test_is_pointed_out(lab, batch):
    tested = now()
    upload(
        lab, cobas_said("S0001", "Not detected", tested), cobas_said("S0001", "Not detected", tested, id="2")
    )
    assert [match.doubts for match in inbox()] == [[]]
    with later(minutes=5):
        said(lab, S0001="Detected")
    assert "result for S0001 is waiting" in text_of(lab.client().get(f"/batches/{batch.pk}/review/"))
    with pytest.raises(Conflict, match="Another result for this tube"):
        confirm(lab, inbox()[:1])
    confirm(lab, despite_doubts=[match.result.pk for match in inbox()])
    assert lab.outcomes(batch)["S0001"] != "negative"


def test_vouching_makes_no_other_call_count(lab, batch):
    [plate] = lab.plates(batch)
    lab.enter(plate, {batch.wells.get(label="S0002").position: "negative"})
    said(lab, S0001="Not detected")
    confirm(lab)
    assert lab.outcomes(batch) == {"S0001": "negative", "S0002": "pending"}


def test_a_control_tube_that_was_read_outranks_anybodys_word(lab, assay):
    assays.edit_assay(user=lab.supervisor, assay=assay, vessel="tubes")
    assay.refresh_from_db()
    batch = lab.batch(2, assay=assay, method="individual")
    blank = lab.plates(batch)[0].wells.get(kind="negative_control").tube_label
    said(lab, S0001="Not detected")
    confirm(lab)
    said(lab, S0002="Not detected", **{blank: "Detected"})
    with pytest.raises(Conflict, match=f"control tube {blank} has a result waiting"):
        confirm(lab, inbox()[:1])
    confirm(lab)
    assert (Run.objects.get().status, set(lab.outcomes(batch).values())) == ("failed", {"pending"})
    with later(minutes=5):
        said(lab, S0001="Not detected")
    assert "Is this from a new run?" in inbox()[0].doubts[0]


def test_a_result_under_a_reused_barcode_is_not_the_finished_specimens(ward, lab, batch):
    lab.finish(batch)
    ward.scan("S0001", reuse=True)
    said(lab, S0001="Detected")
    assert "no specimen with this barcode is laid out" in inbox()[0].obstacle


def test_imported_on_a_plate_it_counts_only_once_controls_are_entered(lab):
    curve = obx("NA", "HIV^^^S_OTHER", "", "41.5^^33.1")
    data = cobas("S0001", obx("ST", "HIV", "1", "< Titer min"), curve) + cobas_said("S0002", "Not detected")
    bare = lab.assay(positive_control_wells=[], negative_control_wells=[])
    with pytest.raises(Refusal, match="must vouch"):
        lab.import_file(lab.plates(lab.batch(2, assay=bare, method="individual"))[0], data)
    batch = lab.batch(2, method="individual")
    [plate] = lab.plates(batch)
    lab.import_file(plate, data)
    assert set(lab.outcomes(batch).values()) == {"pending"}
    lab.enter(plate, {"G12": "positive", "H12": "negative"})
    assert lab.outcomes(batch) == {"S0001": "positive", "S0002": "negative"}


def test_a_discarded_runs_results_wait_again(lab, batch):
    upload(lab, cobas_said("C1", "Valid", role="Q"), cobas_said("S0001", "Not detected", now()))
    [plate] = confirm(lab)
    assert not sample_results.waiting().exists()
    discarding.discard_run(user=lab.supervisor, plate=plate, number=1, reason="Its controls had failed")
    assert lab.outcomes(batch)["S0001"] == "pending"
    dismissing.dismiss(user=lab.technician, ids=[inbox()[0].result.pk], reason="Run again")
    assert not sample_results.waiting().exists()


@pytest.mark.parametrize(
    ("words", "call"),
    [
        ({"A": "negative", "B": "negative"}, "negative"),
        ({"A": "negative"}, None),
        ({"A": "negative", "B": ""}, None),
        ({"A": "negative", "B": "invalid"}, "invalid"),
        ({"A": "negative", "B": "positive"}, "inconclusive"),
        ({"A": "positive", "B": "positive"}, "positive"),
    ],
)
def test_a_negative_needs_every_target(words, call):
    rules = Rules((Analyte("V", ("N1", "N2"), min_targets=2),), "", 40, 5)
    targets = [{"target": target, "word": word, "ct": None} for target, word in words.items()]
    called = calls_from(targets, {"A": "V", "B": "V"}, rules).get("V")
    assert (called and called.call) == call
