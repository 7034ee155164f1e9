"""An analyser's failed control comes before a supervisor, whoever dismisses it."""

import pytest

from labpool.lab.services.exchange import confirming, dismissing, matching, sample_results
from labpool.lab.services.setup import assays
from labpool.refusals import Conflict
from tests.exchange.analyser_driver import confirm, control, inbox, now, said, upload
from tests.exchange.doubts import findings, looked_back_on
from tests.exchange.exchange_driver import later
from tests.exchange.test_between_features import dismiss, holds, type_negatives
from tests.formats.messages.messages import cobas, obx
from tests.web.pages import text_of

NEGATIVES = {"S0001": "Not detected", "S0002": "Not detected"}


def dismiss_control(lab):
    ids = [item.pk for item in sample_results.waiting() if item.is_control]
    dismissing.dismiss(user=lab.technician, ids=ids, reason="Another run's")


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


@pytest.mark.parametrize(("word", "has_failed"), [("Detected", True), ("Not detected", False)])
def test_a_control_that_was_loaded_as_a_sample_is_known_by_its_name(lab, batch, word, has_failed):
    said(lab, **NEGATIVES, NEG_CTRL=word)
    assert ["did not pass" in match.obstacle for match in inbox()] == [has_failed] * 2
