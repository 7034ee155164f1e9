"""Files that are taken, while their results wait for a supervisor's note."""

import pytest

from labpool.lab.services.entry.discarding import discard_run
from labpool.lab.services.reporting import story
from tests.lab.bench import CONTROLS, calls_of, export, findings, held, released, singles
from tests.web.pages import text_of

IGNORING = {"FAM": "COVID", "VIC": "ignore"}
CLEAN = {"A1": None, "B1": None}
BOTH = {"S0001", "S0002"}


def seldom_seen(ct=27):
    """VIC comes up in A1 alone, of five wells."""
    cts = {("G12", "FAM"): 20, ("A1", "VIC"): ct}
    keys = ((well, dye) for well in ("A1", "B1", "C1", *CONTROLS) for dye in ("FAM", "VIC"))
    return "Well,Target,Ct\n" + "".join(
        f"{well},{dye},{cts.get((well, dye)) or 'Undetermined'}\n" for well, dye in keys
    )


def test_a_dye_that_a_technician_had_ignored_holds_the_negatives_where_it_did_not_come_up(lab):
    batch, plate = singles(lab, analytes=[{"name": "COVID"}])
    entered = lab.import_file(plate, seldom_seen(), targets=IGNORING)
    assert any("did not come up in B1 and C1" in text for text in entered.warnings)
    lab.release(batch)
    assert (released(batch), held(batch)) == ({"S0001"}, {"doubtful_file": {"S0002", "S0003"}})
    discard_run(user=lab.supervisor, plate=plate, number=1, reason="VIC is the control")
    entered = lab.import_file(plate, seldom_seen(), targets={"VIC": "internal_control"})
    assert (calls_of(entered), held(batch)) == ({"A1": "negative", "B1": "invalid", "C1": "invalid"}, {})


def test_a_note_accepts_an_ignored_dye_for_one_batch_and_a_supervisors_answer_for_good(lab):
    batch, plate = singles(lab, analytes=[{"name": "COVID"}])
    lab.import_file(plate, seldom_seen(), targets=IGNORING)
    assert "Note to sign off the doubt above" in text_of(lab.client().get(batch.get_absolute_url()))
    assert lab.release(batch, note="VIC is RSV").waiting == 0
    assert any("VIC is RSV" in event.what for event in story.events(lab.specimen("S0002")))
    second, plate = singles(lab, assay=batch.assay, prefix="T")
    lab.import_file(plate, seldom_seen(28))
    assert held(second) == {"doubtful_file": {"T0002", "T0003"}}
    for prefix, ct, answer in (("U", 29, {"user": lab.supervisor, "targets": IGNORING}), ("V", 30, {})):
        later, plate = singles(lab, assay=batch.assay, prefix=prefix)
        lab.import_file(plate, seldom_seen(ct), **answer)
        assert held(later) == {}


def test_an_unused_channel_holds_nothing(lab):
    batch, plate = singles(lab, analytes=[{"name": "COVID"}])
    lab.import_file(plate, seldom_seen(None), targets=IGNORING)
    assert lab.release(batch).waiting == 0


@pytest.mark.parametrize(
    ("ct", "sample", "is_named", "holds"),
    [
        (24, "", False, {"doubtful_file": BOTH}),
        (None, "Sample 9", False, {}),
        (24, "PC", False, {}),
        (24, "Cow 12", True, {}),
    ],
    ids=["a signal", "an empty well", "a further control", "named after the plate"],
)
def test_a_signal_where_the_plate_has_nothing_holds_a_file_that_is_not_tied_to_it(
    lab, ct, sample, is_named, holds
):
    batch, plate = singles(lab, 2)
    text = export({"A1": 30, "B1": None, "A2": ct}, names={"A2": sample})
    lab.import_file(plate, text, name=f"{plate if is_named else 'export'}.csv")
    assert held(batch) == holds
    assert lab.release(batch, note="It is this plate's").waiting == 0


def test_a_plate_that_looks_turned_round_is_held_though_its_controls_pass(lab):
    batch, plate = singles(lab, 4)
    turned = {"A1": None, "B1": 20, "C1": None, "D1": None, "E12": 25, "F12": None}
    assert lab.import_file(plate, export(turned), name=f"{plate}.csv").status == "passed"
    assert (lab.release(batch).released, list(held(batch))) == (0, ["doubtful_file"])


@pytest.mark.parametrize("between", ["nothing", "a typed negative", "a discard"])
def test_an_export_that_has_lost_a_signal_holds_that_negative(lab, between):
    batch, plate = singles(lab, 2)
    lab.import_file(plate, export(CLEAN | {"A1": 31}), name=f"{plate}.csv")
    if between == "a typed negative":
        lab.enter(plate, {"A1": "negative"}, reason="ok")
    elif between == "a discard":
        discard_run(user=lab.technician, plate=plate, number=1, reason="ok")
    lab.import_file(plate, export(CLEAN), reason="ok")
    lab.release(batch)
    assert (released(batch), held(batch)) == ({"S0002"}, {"doubtful_file": {"S0001"}})
    assert lab.release(batch, note="The threshold was too low").waiting == 0


@pytest.mark.parametrize("needed", [1, 2])
def test_a_signal_that_is_lost_while_a_target_is_unread_holds_a_negative_that_is_typed_later(lab, needed):
    batch, plate = singles(
        lab, 2, analytes=[{"name": "COVID", "targets": ["N1", "N2"], "min_targets": needed}]
    )
    lab.import_file(plate, export(CLEAN | {"A1": 18}))
    lab.import_file(plate, export(CLEAN), reason="ok")
    lab.run(plate, reason="ok")
    assert held(batch) == {"doubtful_file": {"S0001"}}


def test_an_export_that_mends_a_failed_control_holds_the_whole_run_until_a_repeat_bears_it_out(lab):
    batch, plate = singles(lab, 2)
    lab.import_file(plate, export(CLEAN, controls=(20, 33)))
    lab.import_file(plate, export(CLEAN), reason="ok")
    assert held(batch) == {"doubtful_file": BOTH}
    lab.import_file(plate, export(CLEAN, controls=(21, None)), new_run=True)
    assert lab.release(batch).waiting == 0


def test_a_supervisors_own_corrected_export_is_only_a_finding(lab):
    batch, plate = singles(lab, 2)
    lab.import_file(plate, export(CLEAN | {"A1": 38}))
    lab.import_file(plate, export(CLEAN), reason="No curve", user=lab.supervisor)
    assert ("takes back" in findings(batch)["doubtful_file"], held(batch)) == (True, {})


def test_a_released_result_comes_back_when_only_a_doubtful_file_is_left_under_it(lab):
    batch, plate = singles(lab, 2)
    lab.finish(batch)
    assert lab.import_file(plate, export(CLEAN | {"A2": 24}), new_run=True).withdrawals == []
    discard_run(user=lab.supervisor, plate=plate, number=1, reason="Typed on the wrong plate")
    assert (released(batch), held(batch)) == (set(), {"doubtful_file": BOTH})


@pytest.mark.parametrize("new_run", [False, True])
@pytest.mark.parametrize("is_typed", [False, True])
def test_a_table_of_the_controls_alone_does_not_pass_a_failed_run(lab, is_typed, new_run):
    batch, plate = singles(lab, 2)
    if is_typed:
        lab.run(plate, but={"G12": "negative"})
    else:
        lab.import_file(plate, export(CLEAN, controls=(None, None)))
    table = "Well,Target,Ct\nG12,N1,25.1\nH12,N1,Undetermined\n"
    lab.import_file(plate, table, reason="ok", new_run=new_run)
    lab.enter(plate, dict.fromkeys(CLEAN, "negative"))
    assert held(batch) == {"doubtful_file": BOTH}
