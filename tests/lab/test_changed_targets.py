"""What was read while a target stood for the wrong thing does not go out, or stay out, unseen."""

from datetime import timedelta

import pytest

from labpool import clock
from labpool.lab.models import Run
from labpool.lab.services.deciding import look_back
from labpool.lab.services.setup import assays
from tests.lab.bench import findings, held, singles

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


@pytest.mark.parametrize("is_read_first", [False, True])
def test_targets_that_are_swapped_back_in_the_assay(lab, is_read_first):
    def analytes(dyes):
        return [{"name": name, "targets": [dye]} for dye, name in dyes.items()]

    batch, plate = singles(lab, 2, analytes=analytes(SWAPPED))
    if is_read_first:
        lab.import_file(plate, two_dyes(24))
    assays.edit_assay(user=lab.supervisor, assay=batch.assay, analytes=analytes(RIGHT))
    lab.import_file(plate, two_dyes(24))
    assert "S0001 would be positive for Flu A, not negative" in findings(batch)["assay_edited"]
    assert in_doubt(batch) == (set(), {"S0001"} if is_read_first else set())


@pytest.mark.parametrize(("ct", "is_found"), [(37, True), (39, False), (24, False)])
def test_a_later_cut_off_is_a_finding_where_it_would_change_a_call(lab, ct, is_found):
    def flu(cutoff):
        return [{"name": "Flu A", "targets": ["FAM", "VIC"], "ct_cutoff": cutoff}]

    batch, plate = singles(lab, 2, analytes=flu(35))
    lab.import_file(plate, two_dyes(ct))
    assays.edit_assay(user=lab.supervisor, assay=batch.assay, analytes=flu(38))
    assert ("assay_edited" in findings(batch), held(batch)) == (is_found, {})
