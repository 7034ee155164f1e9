"""A person's word against a file or a failed control."""

import pytest

from labpool.accounts.models import Role
from labpool.lab.models import TargetMapping
from labpool.lab.services.deciding import release
from labpool.lab.services.entry import discarding, runs
from labpool.lab.services.entry.target_mapping import NeedsTargets
from labpool.lab.services.reporting import story
from labpool.lab.services.setup import assays
from labpool.refusals import Forbidden
from tests.lab.bench import CONTROLS, calls_of, export, findings, fresh, grid, held, released, singles

TWO_TARGETS = {"analytes": [{"name": "COVID", "targets": ["N1", "N2"], "min_targets": 2}]}
WITH_CONTROL = {"analytes": [{"name": "COVID", "targets": ["N1"]}], "internal_control": "RP"}
NEGATIVES = {"A1": "negative", "B1": "negative"}


@pytest.mark.parametrize(
    ("settings", "text", "before"),
    [
        (TWO_TARGETS, export({"A1": 18.2, "B1": None}), "inconclusive"),
        (WITH_CONTROL, export({"A1": None, "B1": 27}, "RP"), "invalid"),
        ({}, export({"A1": 18.2, "B1": None}), "positive"),
        ({}, "Well,Result\nA1,pos\nB1,neg\n", "positive"),
    ],
    ids=["a target still to come", "a failed internal control", "a whole file", "a table of words"],
)
def test_a_hand_negative_against_a_file_takes_a_reason_and_then_a_supervisors_note(
    lab, settings, text, before
):
    batch, plate = singles(lab, 2, **settings)
    lab.import_file(plate, text)
    with pytest.raises(runs.NeedsReason, match=f"changes A1 from {before} to negative. "):
        lab.enter(plate, NEGATIVES | CONTROLS)
    lab.enter(plate, NEGATIVES | CONTROLS, reason="ok")
    assert (lab.release(batch).waiting, released(batch)) == (1, {"S0002"})
    assert (held(batch), fresh(batch).counts["held"]) == ({"overridden": {"S0001"}}, 1)
    assert lab.release(batch, note="The curve is an artefact").waiting == 0
    assert "override" in findings(batch)
    assert any("The curve is an artefact" in event.what for event in story.events(lab.specimen("S0001")))


@pytest.mark.parametrize("way_round", ["a new run", "through invalid", "a table of words", "a promotion"])
def test_there_is_no_way_round_the_hold(lab, way_round):
    batch, plate = singles(lab, 2, **TWO_TARGETS)
    lab.import_file(plate, export({"A1": 18.2, "B1": None}))
    if way_round == "a table of words":
        rows = [
            f"{well},{target},{call}"
            for well, call in (NEGATIVES | CONTROLS).items()
            for target in ("N1", "N2")
        ]
        lab.import_file(plate, "\n".join(["Well,Target,Result", *rows]), reason="ok")
    else:
        if way_round == "through invalid":
            lab.enter(plate, {"A1": "invalid"})
        lab.enter(plate, NEGATIVES | CONTROLS, reason="ok", new_run=way_round == "a new run")
    if way_round == "a promotion":
        type(lab.technician).objects.filter(pk=lab.technician.pk).update(role=Role.SUPERVISOR)
    lab.release(batch)
    assert (released(batch), held(batch)) == ({"S0002"}, {"overridden": {"S0001"}})


def test_a_second_file_does_not_wipe_out_a_signal_that_has_no_call_yet(lab):
    batch, plate = singles(lab, 1, **TWO_TARGETS)
    lab.import_file(plate, export({"A1": 18.2}))
    with pytest.raises(runs.NeedsReason, match="A1 from inconclusive to negative"):
        lab.import_file(plate, export({"A1": None}))
    lab.import_file(plate, export({"A1": None}), reason="Threshold set again")
    assert "takes back what an earlier file showed in A1" in findings(batch)["doubtful_file"]


def test_an_overridden_pool_holds_all_its_members_and_nobody_else(lab):
    batch, plate = grid(lab)
    lab.import_file(plate, export({"A1": 30} | dict.fromkeys(["B1", "C1", "D1", "E1", "F1"])))
    lab.enter(plate, {"A1": "negative"}, reason="ok")
    assert held(batch) == {"overridden": lab.contents(plate.wells.get(position="A1"))}
    assert lab.release(batch).released == 6


def test_a_supervisors_own_override_is_a_finding_and_holds_nothing(lab):
    batch, plate = singles(lab, 1)
    lab.import_file(plate, export({"A1": 38}))
    lab.enter(plate, {"A1": "negative"}, reason="No curve", user=lab.supervisor)
    assert "where the file showed positive (Ct 38.0)" in findings(batch)["override"]
    assert lab.release(batch).waiting == 0


@pytest.mark.parametrize("failed_by", ["file", "hand", "half a file"])
def test_a_failed_control_that_a_technician_corrects_holds_every_result_of_the_run(lab, failed_by):
    batch, plate = singles(lab, 2, **TWO_TARGETS if failed_by == "half a file" else {})
    if failed_by == "hand":
        lab.run(plate, {"S0001"}, but={"H12": "positive"})
    else:
        lab.import_file(plate, export({"A1": 25, "B1": None}, controls=(20, 31)))
    assert lab.run(plate, {"S0001"}, reason="ok").status == "passed"
    assert (lab.release(batch).released, held(batch)) == (0, {"overridden": {"S0001", "S0002"}})
    assert lab.release(batch, note="Checked the curves").released == 2


@pytest.mark.parametrize("discarded", [False, True])
@pytest.mark.parametrize(
    ("cts", "controls", "overridden"),
    [
        ({"A1": 22, "B1": None}, (20, None), {"S0001"}),
        ({"A1": None, "B1": None}, (None, None), {"S0001", "S0002"}),
    ],
    ids=["a signal", "a failed control"],
)
def test_typing_a_new_run_does_not_undo_what_the_plates_own_file_showed(
    lab, cts, controls, overridden, discarded
):
    batch, plate = singles(lab, 2, **TWO_TARGETS)
    lab.import_file(plate, export(cts, controls=controls), name=f"{plate}.csv")
    if discarded:
        discarding.discard_run(user=lab.technician, plate=plate, number=1, reason="ok")
    lab.run(plate, new_run=True)
    lab.release(batch)
    assert (held(batch), released(batch)) == ({"overridden": overridden}, {"S0001", "S0002"} - overridden)
    assert lab.release(batch, note="It was run again").waiting == 0


@pytest.mark.parametrize("first", ["by hand", "words", "a discarded file that named no plate"])
def test_a_repeat_may_be_typed_where_no_file_of_the_plate_speaks_against_it(lab, first):
    batch, plate = singles(lab, 1)
    if first == "by hand":
        lab.run(plate, but={"G12": "negative"})
    elif first == "words":
        lab.import_file(plate, "Well,Result\nA1,neg\nG12,neg\nH12,neg\n")
    else:
        lab.import_file(plate, export({"A1": 22}, controls=(None, None)))
        discarding.discard_run(user=lab.technician, plate=plate, number=1, reason="Another plate's")
    lab.run(plate, new_run=True)
    assert lab.release(batch).released == 1


def test_a_repeat_with_a_call_beside_each_ct_overrides_nothing_of_a_contaminated_run(lab):
    batch, plate = singles(lab, 1)
    lab.import_file(plate, "Well,Ct,Result\nA1,32,Positive\nG12,20,Positive\nH12,33,Positive\n")
    lab.import_file(plate, "Well,Ct,Result\nA1,,Negative\nG12,21,Positive\nH12,,Negative\n", new_run=True)
    assert (held(batch), lab.release(batch).released) == ({}, 1)


def test_words_need_no_internal_control_where_an_analyte_is_named_after_its_target(lab):
    _, plate = singles(lab, 2, analytes=[{"name": "RSV", "targets": ["RSV"]}], internal_control="RP")
    entered = lab.import_file(plate, "Well,Target,Result\nA1,RSV,neg\nB1,RSV,pos\n")
    assert calls_of(entered) == {"A1": "negative", "B1": "positive"}


def test_a_sound_repeat_settles_an_override_and_a_note_settles_it_for_one_batch_only(lab):
    batch, plate = singles(lab, 1)
    other = lab.batch(1, assay=batch.assay, prefix="T", method="individual", plate=plate.barcode)
    lab.import_file(plate, export({"A1": None, "B1": None}, controls=(None, None)))
    lab.enter(plate, {"G12": "positive"}, reason="ok")
    assert lab.release(batch, note="Urgent, and the control was left out").released == 1
    assert lab.release(other).released == 0
    lab.import_file(plate, export({"A1": None, "B1": None}), new_run=True)
    assert lab.release(other).released == 1


def test_a_released_result_comes_back_when_only_an_override_is_left_under_it(lab):
    batch, plate = singles(lab, 1)
    lab.import_file(plate, export({"A1": None}))
    lab.release(batch)
    lab.run(plate, but={"H12": "positive"}, new_run=True)
    assert lab.enter(plate, {"H12": "negative"}, reason="ok").withdrawals == []
    entered = lab.enter(plate, {"G12": "invalid"}, run=1, reason="Mixed up", user=lab.supervisor)
    assert [change.barcode for change in entered.withdrawals] == ["S0001"]
    assert held(batch) == {"overridden": {"S0001"}}


@pytest.mark.parametrize(
    ("cells", "call"),
    [
        ("35.4,Positive", "inconclusive"),
        ("Undetermined,Positive", "inconclusive"),
        ("22,Negative", "inconclusive"),
        ("38,Inconclusive", "inconclusive"),
        ("34.9,Positive", "positive"),
        ("Undetermined,Negative", "negative"),
    ],
)
def test_a_ct_and_a_word_that_disagree_are_inconclusive(lab, cells, call):
    _, plate = singles(lab, 1, analytes=[{"name": "COVID", "ct_cutoff": 35}])
    assert calls_of(lab.import_file(plate, f"Well,Ct,Result\nA1,{cells}\nG12,20,Positive\n")) == {"A1": call}


def two_dyes(control, name="VIC"):
    rows = [f"{well},FAM,{20 if well == 'G12' else 'Undetermined'}" for well in ("A1", "B1", "C1", *CONTROLS)]
    rows += [
        f"{well},{name},{ct or 'Undetermined'}" for well, ct in zip(("A1", "B1", "C1"), control, strict=True)
    ]
    return "\n".join(["Well,Target,Ct", *rows])


@pytest.mark.parametrize(("name", "control"), [("VIC", (27, 28, None)), ("RNase P", (None, None, None))])
def test_only_a_supervisor_can_have_what_may_be_the_internal_control_ignored(lab, name, control):
    batch, plate = singles(lab, analytes=[{"name": "COVID"}])
    answers = {"FAM": "COVID", name: "ignore"}
    with pytest.raises(NeedsTargets, match="Only a supervisor"):
        lab.import_file(plate, two_dyes(control, name), targets=answers)
    assert not TargetMapping.objects.exists()
    lab.import_file(plate, two_dyes(control, name), targets=answers, user=lab.supervisor)
    assert name in findings(batch)["ignored_target"]
    _, later = singles(lab, assay=batch.assay, prefix="T")
    assert lab.import_file(later, two_dyes((25, 25, 25), name)).status == "passed"


def test_a_dye_that_was_ignored_while_it_showed_nothing_is_asked_about_once_it_comes_up(lab):
    batch, plate = singles(lab, analytes=[{"name": "COVID"}])
    lab.import_file(plate, two_dyes((None, None, None)), targets={"FAM": "COVID", "VIC": "ignore"})
    _, later = singles(lab, assay=batch.assay, prefix="T")
    with pytest.raises(NeedsTargets, match="VIC may be the internal control"):
        lab.import_file(later, two_dyes((27, 28, None)))
    entered = lab.import_file(later, two_dyes((27, 28, None)), targets={"VIC": "internal_control"})
    assert calls_of(entered) == {"A1": "negative", "B1": "negative", "C1": "invalid"}


def test_forgetting_a_targets_name_does_not_hide_its_signal(lab):
    batch, plate = singles(lab, 1, **TWO_TARGETS)
    lab.import_file(plate, export({"A1": 18.2}, "FAM"), targets={"FAM": "N1"})
    assays.forget_target(user=lab.supervisor, mapping=TargetMapping.objects.get())
    lab.run(plate, reason="ok")
    assert held(batch) == {"overridden": {"S0001"}}


def test_whoever_imported_a_dye_that_gave_no_call_is_not_the_second_person(lab):
    batch, plate = singles(lab, 1, separate_releaser=True, **WITH_CONTROL)
    lab.import_file(plate, export({"A1": 27}, "RP", controls=()), user=lab.supervisor)
    lab.import_file(plate, export({"A1": None}))
    with pytest.raises(Forbidden, match="second person"):
        lab.release(batch)
    assert release.release_batch(user=lab.admin, batch=batch).released == 1


def test_a_call_takes_the_ct_of_the_latest_file_that_bears_it_out(lab):
    batch, plate = singles(lab, 1)
    lab.run(plate, {"S0001"})
    for ct in (24.1, 26.7):
        entered = lab.import_file(plate, export({"A1": ct}))
        assert (entered.added, entered.corrections, entered.calls["A1", batch.rules.analyte_names[0]].ct) == (
            0,
            [],
            ct,
        )
        assert f"read again as positive [N1 {ct}]" in story.events(lab.specimen("S0001"))[-1].what
    assert findings(batch).keys() == {"unidentified_file"}
