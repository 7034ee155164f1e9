"""Real exports, all the way onto a plate."""

import csv
from pathlib import Path

import pytest

from labpool.lab.models import Plate, WellReading
from labpool.lab.services.entry.target_mapping import NeedsTargets
from labpool.lab.services.intake import registration
from labpool.labware import Position
from tests.database import shared
from tests.lab.bench import batch_of_waiting, rows, singles
from tests.lab_driver import LabDriver
from tests.shared_files import SHARED, needs_shared

pytestmark = needs_shared

CORPUS = SHARED / "corpus"
EXPORTS = sorted(
    Path(str(path).removesuffix(".expected.csv"))
    for path in CORPUS.glob("*/*.expected.csv")
    if path.parent.name != "rack-scans"
)


def expected(path):
    with Path(f"{path}.expected.csv").open(encoding="utf-8") as file:
        return [(row["well"], row["target"], float(row["ct"] or 0)) for row in csv.DictReader(file)]


@pytest.fixture(scope="module")
def bench(django_db_setup, django_db_blocker):
    """A lab with a full plate of each size."""

    def build():
        lab, settings = LabDriver(), {"positive_control_wells": [], "negative_control_wells": []}
        settings["analytes"] = [{"name": "Anything", "targets": ["any"]}]
        return lab, {
            size: singles(lab, size, prefix=f"tube{size}-", plate_size=size, **settings)[1]
            for size in (96, 384)
        }

    with shared(django_db_blocker, build) as built:
        yield built


@pytest.fixture
def lab(bench, db):
    return bench[0]


@pytest.mark.parametrize("path", EXPORTS, ids=lambda path: path.name)
def test_an_export_puts_exactly_its_ct_values_in_their_wells(lab, bench, path):
    wanted = expected(path)
    positions = [Position.parse(well) for well, _, _ in wanted]
    size = 384 if any(at.row > 7 or at.column > 11 for at in positions) else 96
    plate = Plate.objects.get(pk=bench[1][size].pk)
    answers = {target: "any" for _, target, _ in wanted}
    if set(answers) != {""} and path.stat().st_size < 10_000:
        with pytest.raises(NeedsTargets):
            lab.import_file(plate, path.read_bytes())
    entered = lab.import_file(plate, path.read_bytes(), name=path.name, targets=answers)

    stored = WellReading.objects.values_list("well__position", "target", "ct")
    assert sorted((well, target, ct or 0) for well, target, ct in stored) == sorted(wanted)
    calls = {well: called.call for (well, _), called in entered.calls.items()}
    assert set(calls) == {well for well, _, _ in wanted}
    amplified = {well for well, _, ct in wanted if 0 < ct <= 40}
    assert not amplified & {well for well, call in calls.items() if call == "negative"}
    assert amplified >= {well for well, call in calls.items() if call == "positive"}


def test_a_real_rack_and_a_real_export_give_the_retest_list_worked_out_from_the_worksheet(lab):
    assay = lab.assay(
        analytes=[{"ct_cutoff": 28}], positive_control_wells=["H12"], negative_control_wells=["D1"]
    )
    upload = lab.upload((CORPUS / "rack-scans/visionmate-96.tsv").read_bytes())
    registration.import_specimens(user=lab.technician, assay=assay, upload=upload)
    batch = batch_of_waiting(lab, assay, method="double", prevalence=0.05)
    path = CORPUS / "design-analysis/qs1-standard-curve.xlsx"
    assert lab.import_file(lab.plates(batch)[0], path.read_bytes()).status == "passed"

    lit = {well for well, _, ct in expected(path) if 0 < ct <= 28}
    wells_of = {}
    for row in rows(batch, "worksheet"):
        wells_of.setdefault(row["barcode"], set()).add(row["well"])
    suspects = {barcode for barcode, wells in wells_of.items() if wells <= lit}
    unexplained = lit - set().union(*(wells_of[barcode] for barcode in suspects))
    assert suspects
    assert {row["barcode"] for row in rows(batch, "retests")} == suspects | {
        barcode for barcode, wells in wells_of.items() if wells & unexplained
    }
