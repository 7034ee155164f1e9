"""0.1.0-slips.zip was written by 0.1.0. It has a batch at every step, and results that were released after
slips which that version did not notice. Each batch's barcodes say what happened to it."""

import json
import zipfile
from pathlib import Path

import pytest
from django.core.management import call_command
from django.test import override_settings

from labpool.accounts.models import User
from labpool.lab.models import Assay, Batch, Release, Specimen
from labpool.lab.services.batching import batches
from labpool.lab.services.bench import guide, vouching
from labpool.lab.services.deciding import look_back
from labpool.lab.services.entry.target_mapping import NeedsTargets
from tests.api.rest_client import Rest
from tests.database import shared
from tests.lab.bench import fresh, held, released, singles
from tests.lab_driver import LabDriver
from tests.web.pages import text_of

BACKUP = Path(__file__).with_name("0.1.0-slips.zip")
WOULD_BE_HELD = {
    "HAND0001": "overridden",
    "CONTROL0001": "overridden",
    "CONTROL0002": "overridden",
    "EMPTY0005": "not_pipetted",
    "RETEST0001": "not_pipetted",
} | {f"UNSEEN000{n}": "not_pipetted" for n in range(1, 10)}


@pytest.fixture(scope="module")
def upgraded(django_db_setup, django_db_blocker, tmp_path_factory):
    folder = tmp_path_factory.mktemp("upgraded")
    with (
        override_settings(UPLOAD_DIR=folder / "uploads", BACKUP_DIR=folder / "backups"),
        shared(django_db_blocker, lambda: call_command("restore", BACKUP)),
    ):
        yield


@pytest.fixture
def lab(upgraded, db):
    lab = LabDriver.__new__(LabDriver)
    vars(lab).update({user.username: user for user in User.objects.all()})
    return lab


def batch_of(prefix):
    return Specimen.objects.get(barcode=f"{prefix}0001").batch


def test_an_upgrade_withdraws_nothing_and_lists_what_would_now_be_held(lab):
    with zipfile.ZipFile(BACKUP) as archive:
        assert Release.objects.count() == json.loads(archive.read("manifest.json"))["rows"]["lab_release"]
    rest, client = Rest(lab.token()), lab.client()
    assert {item["barcode"]: item["kind"] for item in rest.listed("look-back/")} == WOULD_BE_HELD
    assert "14 results that went out are now in doubt" in text_of(client.get("/"))
    assert "technician entered A1 (HAND0001) as negative" in text_of(client.get("/look-back/"))

    late = batch_of("LATE")
    assert (late.counts["releasable"], lab.release(late).released, len(held(late)["not_pipetted"])) == (
        0,
        0,
        9,
    )

    unseen, hand = batch_of("UNSEEN"), batch_of("HAND")
    client.post(
        f"/batches/{hand.pk}/look-back/", {"specimen": lab.specimen("HAND0001").pk, "reason": "Retested"}
    )
    body = {"withdraw": True, "reason": "Never pipetted", "specimens": [lab.specimen("UNSEEN0002").pk]}
    assert rest.post(f"batches/{unseen.pk}/look-back/", body) == {"specimens": 1}
    rest.post(f"batches/{unseen.pk}/look-back/", body, expects=409)
    assert (len(released(hand)), len(released(unseen))) == (2, 8)
    assert (held(unseen), look_back.unsettled().count()) == ({"not_pipetted": {"UNSEEN0002"}}, 12)

    _, plate = singles(lab, 2, assay=Assay.objects.get(code="DYES"), prefix="NEW")
    with pytest.raises(NeedsTargets, match="VIC may be the internal control"):
        lab.import_file(plate, "Well,Target,Ct\nA1,FAM,Undetermined\nA1,VIC,28\nB1,VIC,Undetermined\n")


def test_the_batches_that_were_open_are_finished_after_an_upgrade(lab):
    steps = {"POOLING": "pooling", "GUIDED": "pooling", "RESULTS": "results", "TORETEST": "retest"}
    steps |= {"LAIDOUT": "retest_results", "RELEASE": "release", "LATE": "release"}
    assert {prefix: batch_of(prefix).step for prefix in steps} == steps
    for number in range(5, 10):
        guide.scan(user=lab.technician, plate=lab.plates(batch_of("GUIDED"))[0], barcode=f"GUIDED000{number}")
    vouching.confirm_transfers(user=lab.technician, batch=batch_of("LATE"))
    batches.make_batch(user=lab.technician, assay=Assay.objects.get(code="PLAIN"))
    for prefix in [*steps, "WAITING"]:
        batch, infected = batch_of(prefix), set() if prefix == "LATE" else {f"{prefix}0005"}
        for _ in ("pools", "retests"):
            for plate in lab.plates(batch):
                if not plate.runs.exists():
                    lab.run(plate, infected)
            lab.lay_out(batch)
        lab.release(batch)
        assert (fresh(batch).step, lab.having(batch, "positive")) == ("done", infected), prefix
    assert set(Batch.objects.values_list("step", flat=True)) == {"done", "cancelled"}
