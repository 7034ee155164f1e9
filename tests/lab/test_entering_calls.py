import pytest

from labpool.accounts.models import AuditEntry
from labpool.lab.models import Run, WellCall
from labpool.lab.services.entry import results, runs
from labpool.refusals import Forbidden, Refusal
from tests.lab.bench import CONTROLS, export, fresh, grid, pool_wells, singles
from tests.lab_driver import THREE_ANALYTES


def test_calls_add_up_and_count_once_the_controls_have_passed(lab):
    batch, plate = singles(lab)
    entered = lab.enter(plate, {"a01": "positive"}, rest_negative=True)
    assert (entered.status, lab.having(batch, "pending")) == ("incomplete", {"S0001", "S0002", "S0003"})
    assert "positive control in G12 has no call" in entered.problem
    lab.enter(plate, CONTROLS)
    assert lab.outcomes(batch) == {"S0001": "positive", "S0002": "negative", "S0003": "negative"}


def test_a_failed_run_gives_no_calls_and_stays_on_record(lab):
    batch, plate = singles(lab, 1)
    assert (
        lab.run(plate, {"S0001"}, but={"H12": "positive"}).problem
        == "The negative control in H12 was positive."
    )
    assert lab.release(batch).released == 0
    lab.run(plate, new_run=True)
    assert [run.status for run in plate.runs.all()] == ["failed", "passed"]
    assert (lab.outcomes(batch), fresh(batch).tests_used) == ({"S0001": "negative"}, 2)


def test_a_repeat_never_silently_replaces_a_positive(lab):
    batch, plate = singles(lab, 2)
    lab.run(plate, {"S0001"}, but={"B1": "invalid"})
    lab.run(plate, new_run=True)
    assert lab.outcomes(batch) == {"S0001": "inconclusive", "S0002": "negative"}


def test_every_bad_entry_is_named_and_nothing_is_saved(lab):
    _, plate = singles(lab)
    given = [("A1", "negative"), ("Z9", "negative"), ("A5", "negative"), ("A1", "positive"), ("B1", "maybe")]
    with pytest.raises(Refusal) as refusal:
        results.enter_calls(
            user=lab.technician, plate=plate, entries=[results.Entry(*pair) for pair in given]
        )
    assert [problem.row for problem in refusal.value.problems] == [2, 3, 4, 5]
    for options in ({"calls": {}}, {"calls": CONTROLS, "run": 3}, {"calls": CONTROLS, "reason": "\0"}):
        with pytest.raises(Refusal):
            lab.enter(plate, **options)
    with pytest.raises(Forbidden):
        lab.run(plate, user=lab.viewer)
    assert not Run.objects.exists()


def test_the_same_calls_again_and_a_preview_change_nothing(lab):
    batch, plate = singles(lab)
    lab.run(plate)
    before = (WellCall.objects.count(), AuditEntry.objects.count(), fresh(plate).version)
    lab.run(plate)
    preview = lab.enter(plate, {"A1": "positive"}, preview=True)
    assert [(c.barcode, c.before, c.after) for c in preview.changes] == [("S0001", "negative", "positive")]
    assert (WellCall.objects.count(), AuditEntry.objects.count(), fresh(plate).version) == before
    assert lab.having(batch, "positive") == set()


def test_a_correction_shows_whom_it_affects_takes_a_reason_and_keeps_the_old_call(lab):
    batch, plate = grid(lab, clearing="paper")
    lab.run(plate)
    corrected = dict.fromkeys(pool_wells(batch, "S0005"), "positive")
    with pytest.raises(runs.NeedsReason) as asked:
        lab.enter(plate, corrected)
    assert [change.barcode for change in asked.value.entered.changes] == ["S0005"]
    assert lab.having(batch, "retest") == set()
    lab.enter(plate, corrected, reason="Misread")
    assert lab.having(batch, "retest") == {"S0005"}
    assert [call.supersedes.value for call in WellCall.objects.filter(reason="Misread")] == ["negative"] * 2
    assert AuditEntry.objects.get(action="calls corrected").before == dict.fromkeys(corrected, "negative")


def test_a_page_from_before_another_batch_joined_the_plate_cannot_mark_it_negative(lab):
    batch, plate = singles(lab)
    later = lab.batch(1, assay=batch.assay, prefix="T", method="individual", plate=plate.barcode)
    with pytest.raises(runs.Stale):
        lab.enter(plate, CONTROLS, rest_negative=True, version=plate.version)
    assert lab.outcomes(later) == {"T0001": "pending"}


def test_the_rest_negative_leaves_out_a_well_that_a_file_half_read(lab):
    batch, plate = singles(lab, 2, internal_control="RP")
    lab.import_file(plate, export({"A1": None}))
    assert "A1" in lab.enter(plate, {}, rest_negative=True).warnings[0]
    assert lab.outcomes(batch) == {"S0001": "pending", "S0002": "negative"}


def test_several_analytes_go_from_entry_to_release_with_one_retest_well_a_specimen(lab):
    batch, plate = grid(lab, analytes=THREE_ANALYTES)
    with pytest.raises(Refusal, match="needs an analyte"):
        lab.enter(plate, {"A1": "positive"})
    infected = {"Flu A": {"S0001"}, "COVID": {"S0001"}, "Flu B": {"S0009"}}
    lab.finish(batch, infected)
    assert {name: lab.having(batch, "positive", name) for name in infected} == infected
    assert (batch.step, batch.tests_used, batch.counts["positive"]) == ("done", 6 + 2, 2)


def test_controls_that_are_not_entered_yet_do_not_suggest_a_turned_plate(lab):
    _, plate = singles(lab)
    assert "180°" not in lab.enter(plate, {"A1": "negative", "B1": "positive", "H12": "negative"}).problem
    assert "180°" in lab.enter(plate, {"G12": "negative"}).problem
