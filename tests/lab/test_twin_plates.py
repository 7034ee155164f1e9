"""Two plates can have the same labels in the same wells, and then the labels do not say whose a file is."""

import pytest

from labpool.formats.records import SpecimenRow
from labpool.lab.models import Plate
from labpool.lab.services.entry import voiding
from labpool.lab.services.intake import registration
from tests.lab.bench import batch_of_waiting, export, findings, held, singles

NAMES = {"A1": "S0001", "B1": "S0002"}
BOTH = set(NAMES.values())


def two_assays(lab, *, have_run=True):
    """The same two tubes for each. Gives the first's batch and plate."""
    assays = [lab.assay(code="COV"), lab.assay(code="FLU")]
    for assay, target in zip(assays, ["N1", "FluA"] * have_run, strict=False):
        _, plate = singles(lab, 1, assay=assay, prefix=assay.code)
        lab.import_file(plate, export({"A1": None}, target), name=f"{plate}.csv")
    rows = [SpecimenRow(barcode, row) for row, barcode in enumerate(NAMES.values(), 1)]
    registration.register(user=lab.technician, assay=assays[0], rows=rows, also=assays[1:])
    batch, _ = (batch_of_waiting(lab, assay, method="individual") for assay in assays)
    return batch, lab.plates(batch)[0]


@pytest.mark.parametrize(("have_run", "target"), [(True, "FluA"), (False, "FLU")])
@pytest.mark.parametrize("names", [NAMES, {}], ids=["named", "nameless"])
def test_the_other_assays_export_is_held(lab, have_run, target, names):
    batch, plate = two_assays(lab, have_run=have_run)
    entered = lab.import_file(plate, export({"A1": 26, "B1": None}, target, names=names))
    assert any(f"only target is {target}" in text for text in entered.warnings)
    assert (lab.release(batch).released, held(batch)) == (0, {"doubtful_file": BOTH})


def test_the_assays_own_target_tells_the_plates_apart(lab):
    batch, plate = two_assays(lab)
    entered = lab.import_file(plate, export({"A1": 26, "B1": None}, names=NAMES))
    assert (entered.warnings, findings(batch)) == ([], {})


def test_where_nothing_does_the_supervisor_is_told(lab):
    batch, plate = two_assays(lab, have_run=False)
    lab.import_file(plate, export({"A1": 26, "B1": None}, "FluA", names=NAMES))
    twin = Plate.objects.get(assay__code="FLU")
    assert (f"labels fit {twin} as well" in findings(batch)["doubtful_file"], held(batch)) == (True, {})


def test_a_new_name_for_the_target_in_the_plates_own_file_is_only_a_finding(lab):
    batch, plate = two_assays(lab)
    lab.import_file(plate, export({"A1": 26, "B1": None}, "SC2", names=NAMES), name=f"{plate}.csv")
    assert ("earlier files had N1" in findings(batch)["doubtful_file"], held(batch)) == (True, {})


@pytest.mark.parametrize(("control", "holds"), [(20.137, {"doubtful_file": BOTH}), (20.4, {})])
def test_an_export_that_is_saved_again_is_no_repeat(lab, control, holds):
    batch, plate = singles(lab, 2)
    lab.import_file(plate, export(dict.fromkeys(NAMES), names=NAMES, controls=(20.137, None)))
    voiding.void(user=lab.technician, plate=plate, reason="Wrong buffer")
    [repeat] = lab.lay_out(batch)
    text = export(dict.fromkeys(NAMES), names=NAMES, controls=(control, None)).replace("\n", "\r\n")
    lab.import_file(repeat, text, name=f"{repeat}.csv")
    assert held(batch) == holds


def test_the_other_assays_table_of_pools_in_tubes_is_held(lab):
    assays = [lab.assay(code=code, vessel="tubes") for code in ("COV", "FLU")]
    rows = [SpecimenRow(barcode, row) for row, barcode in enumerate(NAMES.values(), 1)]
    registration.register(user=lab.technician, assay=assays[0], rows=rows, also=assays[1:])
    batch, _ = (batch_of_waiting(lab, assay, method="single", prevalence=0.01) for assay in assays)
    table = "Sample,Target,Ct\nPA01,FLU,Undetermined\nPC,FLU,21\nNC,FLU,Undetermined\n"
    lab.import_file(*lab.plates(batch), table)
    assert held(batch) == {"doubtful_file": BOTH}
