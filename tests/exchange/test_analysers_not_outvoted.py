"""What an analyser has said against a result comes before a supervisor, whoever dismisses it."""

import pytest

from labpool.formats.records import SpecimenRow, SubjectDetails
from labpool.lab.models import Manifest
from labpool.lab.services.batching import batches
from labpool.lab.services.deciding import look_back, review
from labpool.lab.services.exchange import confirming, dismissing, matching, sample_results
from labpool.lab.services.intake import changes, registration
from labpool.lab.services.intake.corrections import correct_specimen
from labpool.lab.services.setup import assays
from labpool.refusals import Conflict
from tests.exchange.exchange_driver import COBAS, later
from tests.exchange.test_analyser_inbox import confirm, inbox, now, said, upload
from tests.exchange.test_between_features import dismiss, holds, type_negatives
from tests.formats.messages.messages import cobas, cobas_said, obx
from tests.tubes.desk import import_text
from tests.web.pages import text_of

NEGATIVES = {"S0001": "Not detected", "S0002": "Not detected"}


@pytest.fixture
def cleared(lab, assay):
    batch = lab.batch(4, assay=assay, method="single")
    said(lab, **{batch.pools.get().label: "Not detected"})
    confirm(lab)
    return batch


def control(lab, word="Invalid", name="C1"):
    upload(lab, cobas_said(name, word, now(), role="Q"))


def dismiss_control(lab):
    ids = [item.pk for item in sample_results.waiting() if item.is_control]
    dismissing.dismiss(user=lab.technician, ids=ids, reason="Another run's")


def findings(batch):
    return {finding.kind for finding in review.review(batch).findings}


def looked_back_on():
    return [item.release.specimen.barcode for item in look_back.unsettled()]


@pytest.mark.parametrize(
    "steps",
    [
        "results control dismiss confirm",
        "results confirm control dismiss",
        "control dismiss results confirm",
        "results control clear type",
    ],
)
def test_a_dismissed_failed_control_takes_a_supervisors_note(lab, batch, steps):
    for step in steps.split():
        {
            "results": lambda: said(lab, **NEGATIVES),
            "control": lambda: control(lab),
            "dismiss": lambda: dismiss_control(lab),
            "confirm": lambda: confirm(lab),
            "clear": lambda: dismiss(lab),
            "type": lambda: type_negatives(lab, batch),
        }[step]()
    assert (holds(batch), lab.release(batch).released) == ([("overridden", 2)], 0)
    assert lab.release(batch, note="It was the night run's").released == 2
    assert "result_dismissed" in findings(batch)


@pytest.mark.parametrize("fails_again", [False, True])
def test_the_repeat_of_a_failed_run_stands_on_its_own_controls(lab, batch, fails_again):
    said(lab, **NEGATIVES)
    control(lab)
    dismiss(lab)
    with later(hours=3):
        said(lab, **NEGATIVES)
        control(lab, "Invalid" if fails_again else "Valid", "C2")
        dismiss_control(lab)
        confirm(lab)
        assert lab.release(batch).released == (0 if fails_again else 2)


@pytest.mark.parametrize(("hours", "doubted"), [(0, ["S0001", "S0002"]), (5, [])])
def test_a_failed_control_after_the_release_is_looked_back_on(lab, batch, hours, doubted):
    said(lab, **NEGATIVES)
    confirm(lab)
    lab.release(batch)
    with later(hours=hours):
        control(lab)
        assert "This control did not pass" in text_of(lab.client().get("/analyser-results/"))
        assert ("result_waiting" in findings(batch)) == bool(doubted)
        dismiss(lab)
    assert sorted(looked_back_on()) == doubted


def test_a_control_may_be_listed_with_its_results_unless_it_failed(lab, batch):
    def confirm_all():
        ids = [item.pk for item in sample_results.waiting()]
        confirming.confirm(user=lab.technician, ids=ids, controls_passed=True)

    control(lab, "Valid")
    said(lab, **NEGATIVES)
    confirm_all()
    assert not sample_results.waiting()
    control(lab, name="C2")
    with pytest.raises(Conflict, match="C2: This control did not pass"):
        confirm_all()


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


def test_a_negative_that_the_analyser_corrects_to_invalid_is_held(lab, batch):
    said(lab, **NEGATIVES)
    confirm(lab)
    upload(lab, cobas("S0001", obx("ST", "HIV", "1", "Invalid", status="C", at=now())))
    assert holds(batch) == [("result_waiting", 1)]


@pytest.fixture
def duplex(lab, ward):
    assay = lab.assay(analytes=[{"name": "A"}, {"name": "B"}])
    name_targets(lab, assay, "B", "A")
    return lab.batch(2, assay=assay, method="individual")


def name_targets(lab, assay, first, second):
    sample_results.name_test(user=lab.supervisor, assay=assay, analytes={"T1": first, "T2": second}, **COBAS)


def say_both(lab, sample, first, second):
    upload(lab, cobas(sample, obx("ST", "T1", "1", first, at=now()), obx("ST", "T2", "1", second, at=now())))


@pytest.mark.parametrize("is_out", [False, True])
def test_results_confirmed_under_swapped_targets_are_referred_once_that_is_corrected(lab, duplex, is_out):
    say_both(lab, "S0001", "Detected", "Not detected")
    say_both(lab, "S0002", "Not detected", "Not detected")
    confirm(lab)
    name_targets(lab, duplex.assay, "B", "A")
    assert holds(duplex) == []
    if is_out:
        lab.release(duplex)
    name_targets(lab, duplex.assay, "A", "B")
    assert (holds(duplex), set(looked_back_on())) == (
        ([], {"S0001"}) if is_out else ([("supervisor", 1)], set())
    )


def test_a_result_for_a_batch_from_before_an_analyte_was_renamed_says_what_to_do(lab, duplex):
    renamed = assays.edit_assay(
        user=lab.supervisor, assay=duplex.assay, analytes=[{"name": "A2"}, {"name": "B"}]
    )
    name_targets(lab, renamed, "A2", "B")
    say_both(lab, "S0001", "Not detected", "Not detected")
    assert "keeps its own analytes. Enter the result by hand" in inbox()[0].obstacle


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


def test_results_are_held_once_their_test_is_given_to_another_assay(lab, ward, batch):
    said(lab, **NEGATIVES)
    confirm(lab)
    [name] = ward.flu.rules.analyte_names
    sample_results.name_test(user=lab.supervisor, assay=ward.flu, analytes={"HIV": name}, **COBAS)
    assert holds(batch) == []  # one test may serve two assays
    sample_results.forget_test(user=lab.supervisor, meaning=batch.assay.analyser_tests.get())
    assert holds(batch) == [("supervisor", 2)]


def test_a_control_tubes_second_and_wrong_result_is_not_put_away_in_a_run_of_its_own(lab, assay):
    assay = assays.edit_assay(user=lab.supervisor, assay=assay, vessel="tubes")
    batch = lab.batch(4, assay=assay, method="single")
    words = {"pool": "Not detected", "negative_control": "Not detected", "positive_control": "Detected"}
    tubes = {well.kind: well.tube_label for well in lab.plates(batch)[0].wells.all()}
    said(lab, **{tubes[kind]: word for kind, word in words.items()})
    confirm(lab)
    assert "no signal" not in text_of(lab.client().get(f"/batches/{batch.pk}/review/"))
    upload(lab, cobas(tubes["negative_control"], obx("ST", "HIV", "1", "Detected", status="C", at=now())))
    with pytest.raises(Conflict, match="passed in an earlier run"):
        confirm(lab, despite_doubts=[match.result.pk for match in inbox()])
    assert holds(batch) == [("result_waiting", 4)]


def test_a_correction_is_not_taken_for_the_first_result_of_the_next_tube_with_its_barcode(lab, assay, batch):
    said(lab, **NEGATIVES)
    confirm(lab)
    lab.release(batch)
    registration.register(user=lab.technician, assay=assay, rows=[SpecimenRow("S0001")], reuse=True)
    batches.make_batch(user=lab.technician, assay=assay, method="individual")
    upload(lab, cobas("S0001", obx("ST", "HIV", "1", "Detected", status="C", at=now())))
    with pytest.raises(Conflict, match="may be the earlier tube's"):
        confirm(lab)
    dismiss(lab)
    assert looked_back_on() == ["S0001"]


def correct_to(lab, word):
    upload(lab, cobas("S0001", obx("ST", "HIV", "1", word, status="C", at=now())))


@pytest.mark.parametrize("word", ["Not detected", "Invalid"])
@pytest.mark.parametrize("steps", ["confirm correct", "confirm correct dismiss", "correct confirm"])
def test_a_positive_that_the_analyser_takes_back_is_held(lab, batch, steps, word):
    said(lab, S0001="Detected", S0002="Detected")
    first = inbox()
    for step in steps.split():
        {
            "confirm": lambda: confirm(lab, first, despite_doubts=[match.result.pk for match in first]),
            "correct": lambda: correct_to(lab, word),
            "dismiss": lambda: dismiss(lab),
        }[step]()
    [hold] = review.review(batch).holds
    assert (hold.barcodes, lab.release(batch).released) == (["S0001"], 1)
    assert word.lower() in hold.message.lower()


@pytest.mark.parametrize(("word", "doubted"), [("Not detected", ["S0001"]), ("Detected", [])])
def test_a_released_positive_that_the_analyser_takes_back_is_looked_back_on(lab, batch, word, doubted):
    said(lab, S0001="Detected", S0002="Not detected")
    confirm(lab)
    lab.release(batch)
    correct_to(lab, word)
    assert looked_back_on() == doubted


def test_today_says_when_a_waiting_result_speaks_against_a_released_one(lab, cleared):
    said(lab, S0002="Detected")
    assert "against a released negative" not in text_of(lab.client().get("/"))
    lab.release(cleared)
    said(lab, S0003="Detected", S0004="Not detected")
    assert "1 speaks against a released negative" in text_of(lab.client().get("/"))


@pytest.mark.parametrize("how", ["W", "D", "whole test"])
def test_a_released_positive_is_taken_back_in_other_words(lab, batch, how):
    said(lab, S0001="Detected", S0002="Not detected")
    confirm(lab)
    lab.release(batch)
    with later(hours=1):
        if how == "whole test":
            upload(
                lab, cobas_said("S0001", "Not detected", now()).replace(b"HIV^L", b"HIV^L" + b"|" * 21 + b"C")
            )
        else:
            upload(lab, cobas("S0001", obx("ST", "HIV", "1", "Detected", status=how, at=now())))
    assert looked_back_on() == ["S0001"]


@pytest.mark.parametrize("wrong", [None, "negative_control", "positive_control"])
def test_a_control_tube_counts_though_the_analyser_knows_it_for_a_control(lab, assay, wrong):
    assay = assays.edit_assay(user=lab.supervisor, assay=assay, vessel="tubes")
    batch = lab.batch(2, assay=assay, method="individual")
    said(lab, **NEGATIVES)
    for well in lab.plates(batch)[0].wells.filter(batch=None):
        is_lit = (well.kind == "positive_control") != (well.kind == wrong)
        control(lab, "Detected" if is_lit else "Not detected", well.tube_label)
    confirm(lab)
    assert lab.plates(batch)[0].runs.get().status == ("failed" if wrong else "passed")


@pytest.mark.parametrize(
    ("name", "word", "has_failed"),
    [
        ("HIV_NEG", "Detected", True),
        ("Positive Control", "Not detected", True),
        ("HIV_NEG", "Not detected", False),
        ("Positive Control", "Detected", False),
        ("C1614", "Detected", False),
    ],
)
def test_an_analysers_own_control_must_show_what_its_name_says(lab, batch, name, word, has_failed):
    said(lab, **NEGATIVES)
    control(lab, word, name)
    [match] = matching.matches([sample_results.waiting().first()])
    assert ("did not pass" in match.obstacle) == has_failed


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


def test_a_positive_that_is_typed_after_the_analyser_took_it_back_is_held(lab, batch):
    said(lab, S0001="Detected")
    correct_to(lab, "Not detected")
    lab.run(lab.plates(batch)[0], ["S0001"])
    assert holds(batch) == [("supervisor", 1)]


@pytest.mark.parametrize(("word", "has_failed"), [("Detected", True), ("Not detected", False)])
def test_a_control_that_was_loaded_as_a_sample_is_known_by_its_name(lab, batch, word, has_failed):
    said(lab, **NEGATIVES, NEG_CTRL=word)
    assert ["did not pass" in match.obstacle for match in inbox()] == [has_failed] * 2


def test_a_positive_and_its_correction_that_are_confirmed_together_are_held(lab, batch):
    said(lab, S0001="Detected")
    correct_to(lab, "Not detected")
    confirm(lab, despite_doubts=[match.result.pk for match in inbox()])
    assert holds(batch) == [("supervisor", 1)]
