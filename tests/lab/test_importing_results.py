import pytest

from labpool.accounts.models import AuditEntry
from labpool.lab.models import Layout, ResultsImport, Run, TargetMapping, WellReading
from labpool.lab.services.entry import runs
from labpool.lab.services.entry.target_mapping import NeedsTargets
from labpool.lab.services.files import uploads
from labpool.lab.services.reporting import story
from labpool.lab.services.setup import assays
from labpool.refusals import Refusal
from tests.lab.bench import CONTROLS, calls_of, export, fresh, grid, singles

N1_AND_RP = {"analytes": [{"name": "COVID", "targets": ["N1"]}], "internal_control": "RP"}
DYES = {
    "N1": export({"A1": 25.5, "B1": None, "C1": None}),
    "RP": export({"A1": 28, "B1": 27, "C1": None}, "RP", controls=(28, None)),
}
BOTH_DYES = {"S0001": "positive", "S0002": "negative", "S0003": "retest"}


def test_a_file_gives_calls_and_is_kept_with_its_ct_values(lab):
    batch, plate = singles(lab)
    text = export({"A1": 31.25, "B1": None, "A7": 20}, names={"A1": "Mouse 4"})
    entered = lab.import_file(plate, text)
    assert lab.outcomes(batch) == {"S0001": "positive", "S0002": "negative", "S0003": "pending"}
    assert WellReading.objects.get(well__position="A1").ct == 31.25
    assert ResultsImport.objects.get().upload.read() == text.encode()
    said = ["know: Mouse 4.", "a signal in A7", "without a call: C1."]
    assert all(words in warning for words, warning in zip(said, entered.warnings[:-1], strict=True))
    assert entered.warnings[-1].startswith("Nothing in the file identifies the plate")


def test_the_same_file_again_changes_nothing(lab):
    _, plate = singles(lab)
    lab.import_file(plate, DYES["N1"])
    before = (WellReading.objects.count(), AuditEntry.objects.count(), fresh(plate).version)
    assert lab.import_file(plate, DYES["N1"]).added == 0
    assert (WellReading.objects.count(), AuditEntry.objects.count(), fresh(plate).version) == before


@pytest.mark.parametrize("order", [("N1", "RP"), ("RP", "N1")])
def test_a_file_for_each_dye_gives_the_same_in_either_order(lab, order):
    batch, plate = singles(lab, **N1_AND_RP)
    lab.import_file(plate, DYES[order[0]])
    assert lab.having(batch, "negative") == set()
    lab.import_file(plate, DYES[order[1]])
    assert lab.outcomes(batch) == BOTH_DYES
    told = story.events(lab.specimen("S0002"))[-1].what
    assert all(reading in told for reading in ("N1 no signal", "RP 27.0"))


def test_the_internal_controls_file_is_not_taken_for_the_only_target(lab):
    batch, plate = singles(lab, internal_control="RP")
    control = export({"A1": 28, "B1": 27, "C1": 29}, "VIC")
    with pytest.raises(NeedsTargets):
        lab.import_file(plate, control)
    lab.import_file(plate, control, targets={"VIC": "internal_control"})
    lab.import_file(plate, DYES["N1"])
    assert lab.outcomes(batch) == {"S0001": "positive", "S0002": "negative", "S0003": "negative"}


def test_unknown_targets_are_asked_about_once_and_remembered_only_on_saving(lab):
    batch, plate = singles(lab, **N1_AND_RP)
    text = "Well,Target,Ct\nA1,FAM,20\nA1,VIC,25\nA1,ROX,10\nB1,FAM,Undetermined\nB1,VIC,25\nB1,ROX,10\n"
    answers = {"FAM": "COVID", "vic": "internal_control", "ROX": "ignore"}
    for given in ({}, answers | {"FAM": "plague"}):
        with pytest.raises(NeedsTargets, match="FAM"):
            lab.import_file(plate, text, targets=given)
    lab.import_file(plate, text, targets=answers, preview=True)
    assert not TargetMapping.objects.exists()
    assert not Run.objects.exists()
    assert calls_of(lab.import_file(plate, text, targets=answers)) == {"A1": "positive", "B1": "negative"}

    _, second = singles(lab, assay=batch.assay, prefix="T")
    text = text.replace("B1,VIC,25", "B1,VIC,Undetermined")
    assert calls_of(lab.import_file(second, text, preview=True)) == {"A1": "positive", "B1": "invalid"}
    assays.forget_target(user=lab.supervisor, mapping=TargetMapping.objects.get(name="ROX"))
    with pytest.raises(NeedsTargets, match="ROX"):
        lab.import_file(second, text)


@pytest.mark.parametrize(
    ("text", "call"),
    [(export({"A1": 20}, controls=()), "inconclusive"), (export({"A1": None}, "RP", controls=()), "invalid")],
)
def test_half_a_reading_is_enough_to_question_a_negative_entered_by_hand(lab, text, call):
    two_targets = [{"name": "COVID", "targets": ["N1", "N2"], "min_targets": 2}]
    _, plate = singles(lab, analytes=two_targets, internal_control="RP")
    lab.run(plate)
    with pytest.raises(runs.NeedsReason, match=f"A1 from negative to {call}"):
        lab.import_file(plate, text)


def test_a_typed_negative_does_not_hide_a_later_files_signal(lab):
    _, plate = singles(lab)
    lab.import_file(plate, "Well,Result\nA1,neg\nG12,pos\nH12,neg\n")
    with pytest.raises(runs.NeedsReason, match="A1 from negative to inconclusive"):
        lab.import_file(plate, export({"A1": 22}))


def test_another_analytes_file_undoes_no_correction(lab):
    batch, plate = singles(lab, 1, analytes=[{"name": "A"}, {"name": "B"}])
    lab.import_file(plate, export({"A1": None}, "A"))
    lab.enter(plate, {("A1", "A"): "positive"}, reason="A clear curve")
    lab.import_file(plate, export({"A1": None}, "B"))
    assert [lab.outcomes(batch, name)["S0001"] for name in "AB"] == ["positive", "negative"]


def test_a_typed_table_may_give_labels_in_place_of_wells(lab):
    batch, plate = grid(lab)
    text = f"Pool;Result\n{batch.pk}PA01;Detected\npa02;NEG\nPB03;31,5\nPositive control;+\n"
    assert calls_of(lab.import_file(plate, text)) == {"A1": "positive", "B1": "negative", "F1": "positive"}


def test_a_grid_is_read_by_its_rows_and_columns(lab):
    batch, plate = singles(lab)
    cells = {"A1": "-", "B1": "+", "G12": "+", "H12": "-"}
    lines = [[row, *(cells.get(f"{row}{column}", "") for column in range(1, 13))] for row in "ABCDEFGH"]
    lab.import_file(plate, "\n".join(map(",".join, [["", *map(str, range(1, 13))], *lines])))
    assert lab.outcomes(batch) == {"S0001": "negative", "S0002": "positive", "S0003": "pending"}


def test_an_unknown_layout_is_asked_about_once(lab):
    batch, plate = singles(lab)
    text = "Where,First,Second\nA1,11,22\nB1,12,45\n"
    with pytest.raises(uploads.NeedsColumns):
        lab.import_file(plate, text)
    with pytest.raises(Refusal):
        lab.import_file(plate, text, columns={"well": "Where", "result": "Third"})
    assert not Layout.objects.exists()
    chosen = {"well": "Where", "result": "Second"}
    assert calls_of(lab.import_file(plate, text, columns=chosen)) == {"A1": "positive", "B1": "negative"}
    lab.import_file(plate, "Where,First,Second\nC1,50,30\n")
    lab.enter(plate, CONTROLS)
    assert lab.having(batch, "positive") == {"S0001", "S0003"}


def test_what_is_no_export_for_this_plate_is_refused(lab):
    _, plate = singles(lab)
    for data in (b"", b"%PDF-1.4", b"PK\x03\x04\0\0", export({"P24": 20}), export({"A9": 20}, controls=())):
        with pytest.raises(Refusal) as refusal:
            lab.import_file(plate, data)
        assert refusal.value.problems[0].field == "file"
    assert not Run.objects.exists()
