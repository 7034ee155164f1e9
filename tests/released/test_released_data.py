"""Each backup here was written by a release, and is never written again."""

import hashlib
import json
import zipfile
from importlib import import_module
from pathlib import Path

import pytest
from django.apps import apps
from django.core.management import call_command
from django.db import connection, transaction

from labpool.accounts.models import User
from labpool.lab.models import Batch, SpecimenHold, Upload
from labpool.lab.services.deriving.outcomes import refresh
from labpool.lab.services.deriving.upgrading import assess_earlier_batches


@pytest.mark.parametrize("backup", sorted(Path(__file__).parent.glob("*.zip")), ids=lambda path: path.stem)
def test_a_released_backup_opens_whole_and_its_outcomes_stand(backup, transactional_db, settings, tmp_path):
    settings.UPLOAD_DIR, settings.BACKUP_DIR = tmp_path / "uploads", tmp_path / "backups"
    call_command("restore", backup)

    with zipfile.ZipFile(backup) as archive, connection.cursor() as cursor:
        for table, columns in json.loads(archive.read("manifest.json"))["columns"].items():
            saved = {json.loads(line)[0] for line in archive.read(f"tables/{table}.jsonl").splitlines()}
            cursor.execute(f"SELECT {columns[0]} FROM {table}")
            restored = {str(key).replace("-", "") for (key,) in cursor.fetchall()}
            assert {str(key).replace("-", "") for key in saved} <= restored, table
    assert {hashlib.sha256(item.read()).hexdigest() == item.sha256 for item in Upload.objects.all()} == {True}
    with transaction.atomic():
        changes = [refresh(batch, User.objects.first()) for batch in Batch.objects.all()]
    assert len(changes) >= 3
    assert not any(changes)


def test_an_open_batch_from_0_2_0_is_released_by_todays_rules(lab):
    batch = lab.batch()
    lab.run(lab.plates(batch)[0])
    # Unknown to the stored outcomes, as is whatever only a later rule holds.
    SpecimenHold.objects.create(specimen=lab.specimen("S0001"), reason="Label", placed_by=lab.supervisor)
    import_module("labpool.lab.migrations.0016_a_hold_for_each_lot").have_open_batches_assessed_again(
        apps, None
    )
    assess_earlier_batches()
    assert lab.release(batch).waiting == 1
