"""Racks as release 0.1.0 could leave them."""

from datetime import UTC, datetime

import pytest
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from labpool.lab.backup import schema
from labpool.lab.models import Assay, Placement, Rack, Specimen
from labpool.lab.services.reporting import machine_files
from labpool.refusals import Refusal
from tests.lab.bench import batch_of_waiting, rows
from tests.lab_driver import LabDriver
from tests.tubes.desk import places, put, scan_rack

RELEASED = [("accounts", "0001_initial"), ("lab", "0001_initial"), ("lab", "0002_append_only")]
# Assay, barcode, rack, position, and the day on which it was rejected.
OLD = [
    ("COV", "moved-in", "RK1", "A1", 9),
    ("COV", "gone", "RK1", "1", 5),
    ("COV", "done", "RK1", "B1", 5),
    ("COV", "twin", "rk1", "2", None),
    ("FLU", "twin", "RK1", "B1", None),
    ("COV", "one", "Ö", "A1", None),
    ("FLU", "other", "ö", "A1", None),
    ("FLU", "by-row", "RK1", "3", None),
    ("COV", "loose", "", "A1", None),
]


def fill(apps):
    user = apps.get_model("accounts", "User").objects.create(username="old", role="technician")
    assays = {
        code: apps.get_model("lab", "Assay").objects.create(
            code=code, name=code, max_pool_size=8, aliquot_volume=50, rack_order=order
        )
        for code, order in [("COV", "column"), ("FLU", "row")]
    }
    for code, barcode, rack, position, day in OLD:
        apps.get_model("lab", "Specimen").objects.create(
            **dict.fromkeys(["barcode", "barcode_key", "search_key"], barcode),
            assay=assays[code],
            rack=rack,
            position=position,
            status="rejected" if day else "waiting",
            closed_at=day and datetime(2024, 3, day, tzinfo=UTC),
            registered_by=user,
        )


def test_each_specimen_gets_its_own_tube_and_keeps_its_place(transactional_db):
    with connection.constraint_checks_disabled():
        schema.drop_everything()
    try:
        fill(schema.build(RELEASED).apps)
    finally:
        executor = MigrationExecutor(connection)
        executor.migrate(executor.loader.graph.leaf_nodes())

    specimens = list(Specimen.objects.order_by("id"))
    assert [(item.tube_id, item.tube.barcode, item.rack, item.position) for item in specimens] == [
        (item.pk, *old[1:4]) for item, old in zip(specimens, OLD, strict=True)
    ]
    assert [rack.name for rack in Rack.objects.all()] == ["RK1", "Ö"]
    assert list(Placement.objects.order_by("id").values_list("tube__barcode", "position")) == [
        *[("moved-in", "A1"), ("twin", "B1"), ("twin", "B1")],
        *[("one", "A1"), ("other", "A1"), ("by-row", "A3")],
    ]

    lab, (cov, flu) = LabDriver(), Assay.objects.all()
    batch = batch_of_waiting(lab, flu, method="individual")
    listed = {row["barcode"]: row["position"] for row in rows(batch, "worksheet")}
    assert listed == {"twin": "B1", "other": "", "by-row": "3"}
    with pytest.raises(Refusal, match=r"No rack position: other\."):
        machine_files.batch_worklist(batch, "csv")
    scan_rack(lab, cov, "COLD", {"C1": "twin"})
    put(lab, cov, "new", "ö", "1")
    assert places(flu) == {"twin": "COLD C1", "other": "", "by-row": "RK1 3"}
    assert (places(cov)["one"], lab.specimen("new").tube_id > specimens[-1].pk) == ("", True)
