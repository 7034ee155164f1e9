"""What was read while a target stood for the wrong thing does not go out, or stay out, unseen."""

from datetime import timedelta

import pytest

from labpool import clock
from labpool.lab.models import Run
from labpool.lab.services.deciding import look_back
from labpool.lab.services.setup import assays
from labpool.refusals import Conflict, Refusal
from tests.lab.bench import CONTROLS, findings, held, singles

FLU = [{"name": "Flu A"}, {"name": "Flu B"}]
RIGHT, SWAPPED = {"FAM": "Flu A", "VIC": "Flu B"}, {"FAM": "Flu B", "VIC": "Flu A"}


def two_dyes(fam_in_a1, control=20):
    wells = {"A1": (fam_in_a1, None), "B1": (None, None), "G12": (control, 20), "H12": (None, None)}
    rows = [
        f"{well},{dye},{ct or 'Undetermined'}"
        for well, cts in wells.items()
        for dye, ct in zip(("FAM", "VIC"), cts, strict=True)
    ]
    return "\n".join(["Well,Target,Ct", *rows, ""])


def in_doubt(batch):
    listed = {item.release.specimen.barcode for item in look_back.unsettled().filter(batch=batch)}
    return listed, held(batch).get("supervisor", set())


def answer_again(lab, assay, answers):
    for mapping in assay.target_mappings.all():
        assays.forget_target(user=lab.supervisor, mapping=mapping)
    _, plate = singles(lab, 2, assay=assay, prefix="T")
    lab.import_file(plate, two_dyes(None, control=21), targets=answers)


@pytest.mark.parametrize(
    ("is_out", "days_ago", "answers", "doubted"),
    [
        (False, 0, RIGHT, (set(), {"S0001"})),
        (False, 40, RIGHT, (set(), {"S0001"})),
        (True, 0, RIGHT, ({"S0001"}, set())),
        (True, 40, RIGHT, (set(), set())),
        (False, 0, SWAPPED, (set(), set())),
    ],
)
def test_a_dye_that_is_given_to_another_analyte(lab, is_out, days_ago, answers, doubted):
    batch, plate = singles(lab, 2, analytes=FLU)
    lab.import_file(plate, two_dyes(24), targets=SWAPPED)
    Run.objects.update(started_at=clock.now() - timedelta(days=days_ago))
    if is_out:
        lab.release(batch)
    answer_again(lab, batch.assay, answers)
    assert in_doubt(batch) == doubted


def test_a_dye_that_was_ignored_and_is_the_internal_control(lab):
    batch, plate = singles(lab, 2, analytes=[{"name": "Flu A", "targets": ["VIC"]}])
    lab.import_file(plate, two_dyes(24), targets={"FAM": "ignore"}, user=lab.supervisor)
    answer_again(lab, batch.assay, {"FAM": "internal_control"})
    assert in_doubt(batch) == (set(), {"S0002"})


def named(dyes, prefix=""):
    """The analytes in their order, each with its target."""
    return [
        {"name": prefix + name, "targets": [dye]} for dye, name in sorted(dyes.items(), key=lambda d: d[1])
    ]


@pytest.mark.parametrize("prefix", ["", "Renamed "])
@pytest.mark.parametrize("is_read_first", [False, True])
def test_targets_that_are_swapped_back_in_the_assay(lab, is_read_first, prefix):
    batch, plate = singles(lab, 2, analytes=named(SWAPPED))
    if is_read_first:
        lab.import_file(plate, two_dyes(24))
    assays.edit_assay(user=lab.supervisor, assay=batch.assay, analytes=named(RIGHT, prefix))
    lab.import_file(plate, two_dyes(24))
    assert "S0001 would be positive for Flu A, not negative" in findings(batch)["assay_edited"]
    assert in_doubt(batch) == (set(), {"S0001"})


@pytest.mark.parametrize(
    "edit",
    [
        {"analytes": named(RIGHT, "Renamed ")},
        {"analytes": named(RIGHT)[::-1]},
        {"analytes": named({"ROX": "Cov", "FAM": "InfluenzaA", "VIC": "InfluenzaB"})},
        {"analytes": named({"FAM": "Two", "VIC": "One"})},
        {"analytes": [{"name": "Flu A", "targets": ["FAM", "CY5"], "min_targets": 2}, named(RIGHT)[1]]},
        {"analytes": named({"M1": "Flu A", "M2": "Flu B"})},
        {"analytes": [{"name": "Flu A", "targets": ["FAM", "CY5"]}, {"name": "RSV", "targets": ["ROX"]}]},
        {"analytes": named(RIGHT)[:1]},
        {"internal_control": "RP"},
    ],
)
def test_an_edit_that_gives_no_name_another_meaning_doubts_nothing(lab, edit):
    batch, plate = singles(lab, 2, analytes=named(RIGHT))
    lab.import_file(plate, two_dyes(24))
    assays.edit_assay(user=lab.supervisor, assay=batch.assay, **edit)
    assert (in_doubt(batch), "assay_edited" in findings(batch)) == ((set(), set()), False)


def test_dyes_are_answered_anew_after_the_analytes_were_renamed(lab):
    batch, plate = singles(lab, 2, analytes=FLU)
    lab.import_file(plate, two_dyes(24), targets=SWAPPED)
    lab.release(batch)
    assay = assays.edit_assay(user=lab.supervisor, assay=batch.assay, analytes=[{"name": "A"}, {"name": "B"}])
    answer_again(lab, assay, {"FAM": "A", "VIC": "B"})
    assert in_doubt(batch) == ({"S0001"}, set())


def test_a_dye_follows_its_target_to_another_analyte(lab):
    batch, plate = singles(lab, 2, analytes=named({"InfB": "Flu A", "InfA": "Flu B"}))
    lab.import_file(plate, two_dyes(24), targets={"FAM": "InfA", "VIC": "InfB"})
    assays.edit_assay(
        user=lab.supervisor, assay=batch.assay, analytes=named({"InfA": "Flu A", "InfB": "Flu B"})
    )
    assert in_doubt(batch) == (set(), {"S0001"})


def test_a_run_that_passes_only_later_is_read_again_then(lab):
    batch, plate = singles(lab, 2, analytes=FLU)
    without_controls = "\n".join(two_dyes(24).splitlines()[:5])
    lab.import_file(plate, without_controls, targets=SWAPPED)
    answer_again(lab, batch.assay, RIGHT)
    lab.enter(plate, {(at, item["name"]): call for at, call in CONTROLS.items() for item in FLU})
    assert in_doubt(batch) == (set(), {"S0001"})


def test_a_control_that_would_now_fail_doubts_its_whole_run(lab):
    batch, plate = singles(lab, 2, analytes=[{"name": "Flu A", "targets": ["VIC"]}])
    file = two_dyes(None).replace("H12,FAM,Undetermined", "H12,FAM,30")
    lab.import_file(plate, file, targets={"FAM": "ignore"}, user=lab.supervisor)
    lab.release(batch)
    assays.edit_assay(
        user=lab.supervisor, assay=batch.assay, analytes=[{"name": "Flu A", "targets": ["VIC", "FAM"]}]
    )
    assert in_doubt(batch) == ({"S0001", "S0002"}, set())


def test_an_answer_that_contradicts_a_remembered_one_is_refused(lab):
    batch, plate = singles(lab, 2, analytes=FLU)
    lab.import_file(plate, two_dyes(24), targets=SWAPPED)
    _, second = singles(lab, 2, assay=batch.assay, prefix="T")
    with pytest.raises(Conflict, match="You say that FAM is Flu A, but labpool has it as Flu B"):
        lab.import_file(second, two_dyes(25), targets=RIGHT)
    assert lab.import_file(second, two_dyes(25), targets=SWAPPED).status == "passed"


@pytest.mark.parametrize(("ct", "is_found"), [(37, True), (39, False), (24, False)])
def test_a_later_cut_off_is_a_finding_where_it_would_change_a_call(lab, ct, is_found):
    def flu(cutoff):
        return [{"name": "Flu A", "targets": ["FAM", "VIC"], "ct_cutoff": cutoff}]

    batch, plate = singles(lab, 2, analytes=flu(35))
    lab.import_file(plate, two_dyes(ct))
    assays.edit_assay(user=lab.supervisor, assay=batch.assay, analytes=flu(38))
    assert ("assay_edited" in findings(batch), held(batch)) == (is_found, {})


@pytest.mark.parametrize(
    "edits",
    [
        [{"CY5": "Flu A", "VIC": "Flu B", "FAM": "RSV"}],
        [{"FAM": "Influenza A", "VIC": "Influenza B"}, {"FAM": "Influenza B", "VIC": "Influenza A"}],
    ],
    ids=["to a new analyte", "names exchanged after a renaming"],
)
def test_a_target_that_goes_to_an_analyte_that_the_batch_lacks(lab, edits):
    batch, plate = singles(lab, 2, analytes=named(RIGHT))
    lab.import_file(plate, two_dyes(24))
    lab.release(batch)
    for dyes in edits:
        analytes = [{"name": name, "targets": [dye]} for dye, name in dyes.items()]
        assays.edit_assay(user=lab.supervisor, assay=batch.assay, analytes=analytes)
    assert "S0001" in in_doubt(batch)[0]


def test_dyes_that_contradict_the_remembered_answers_are_refused(lab):
    batch, plate = singles(lab, 2, analytes=named({"InfA": "Flu A", "InfB": "Flu B"}))
    lab.import_file(plate, two_dyes(24), targets={"FAM": "InfB", "VIC": "InfA"})
    with pytest.raises(Refusal, match="FAM is read as InfB, not InfA"):
        assays.edit_assay(user=lab.supervisor, assay=batch.assay, dyes={"InfA": "FAM", "InfB": "VIC"})
    assert assays.edit_assay(user=lab.supervisor, assay=batch.assay, dyes={"InfB": "FAM", "InfA": "VIC"}).dyes
