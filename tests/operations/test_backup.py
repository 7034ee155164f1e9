import io
import json
import random
import re
import shutil
import sys
import zipfile
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime

import pytest
from django.core.management import CommandError, call_command
from django.db import DatabaseError, connection, transaction

from labpool.accounts.models import AuditEntry
from labpool.lab.backup import saving
from labpool.lab.models import Batch, Release, Specimen, Upload
from labpool.lab.services.background import jobs
from labpool.lab.services.deciding.release import feed
from labpool.lab.services.exchange import partners
from labpool.lab.services.inbox import inbox
from tests.lab_driver import THREE_ANALYTES, LabDriver
from tests.operations.processes import ROOT
from tests.operations.snapshot import snapshot

AWKWARD = "Müller \\N 100% '😀' \"q\"\u2028"
LATER_MIGRATION = """
from django.db import migrations, models

def mark(apps, editor):
    apps.get_model("lab", "Specimen").objects.update(sample_kind=models.F("tube"))

class Migration(migrations.Migration):
    dependencies = [("lab", "{last}")]
    operations = [
        migrations.RenameField("Specimen", "barcode", "tube"),
        migrations.AddField("Specimen", "sample_kind", models.TextField(null=True)),
        migrations.RunPython(mark),
        migrations.CreateModel("Later", [("id", models.BigAutoField(primary_key=True))]),
    ]
"""


@pytest.fixture
def lab(transactional_db, settings, tmp_path):
    settings.UPLOAD_DIR, settings.BACKUP_DIR = tmp_path / "uploads", tmp_path / "backups"
    lab = LabDriver()
    lab.finish(lab.batch(), ["S0003"])
    assay = lab.assay(analytes=THREE_ANALYTES)
    collected = datetime(2024, 3, 31, 0, 59, 59, 999_999, UTC)
    lab.register(assay, 3, prefix="00", cohort="Süd", collected_at=collected, extra={"note": AWKWARD})
    jobs.import_specimens(user=lab.technician, assay=assay, upload=lab.upload("barcode\nX1\n"))
    inbox.receive(name="noise.bin", stamp="1", data=bytes(range(256)))
    return lab


@pytest.fixture
def backup(lab, tmp_path):
    call_command("backup", tmp_path / "lab.zip")
    return tmp_path / "lab.zip"


def rewritten(backup, name, change):
    path = backup.with_name("rewritten.zip")
    with zipfile.ZipFile(backup) as old, zipfile.ZipFile(path, "w") as new:
        for entry in old.namelist():
            new.writestr(entry, change(old.read(entry)) if entry.startswith(name) else old.read(entry))
    return path


def assert_append_only():
    with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
        Release.objects.update(outcome="negative")


@pytest.mark.processes
def test_a_lab_moves_to_the_other_database_and_back_with_every_value_exact(
    lab, install, postgresql, settings, tmp_path
):
    token, original = lab.token(), snapshot()
    files = {upload.pk: upload.read() for upload in Upload.objects.all()}
    call_command("backup", tmp_path / "out.zip")
    other = install(server_url=postgresql.url if connection.vendor == "sqlite" else "")
    assert "20 specimens, 1 batch and 2 uploaded files" in other.output("restore", tmp_path / "out.zip")
    assert json.loads(other.execute([sys.executable, "-m", "tests.operations.snapshot"]).stdout) == original

    other.token, cursor = token, feed().last().pk
    api = other.serve()
    api.finish(api.batch(4))
    assert [item["cursor"] - cursor for item in api.get(f"releases/?after={cursor}")["results"]] == [
        1,
        2,
        3,
        4,
    ]
    other.output("backup", tmp_path / "back.zip")

    shutil.rmtree(settings.UPLOAD_DIR)
    call_command("restore", tmp_path / "back.zip", "--overwrite")
    assert {name: rows[: len(original[name])] for name, rows in snapshot().items()} == original
    assert {upload.pk: upload.read() for upload in Upload.objects.all()} == files
    assert feed(cursor).count() == 4
    assert_append_only()


@pytest.mark.processes
def test_a_released_backup_with_names_that_differ_only_in_case_restores_into_postgresql(install, postgresql):
    site = install(server_url=postgresql.url)
    with zipfile.ZipFile(ROOT / "tests/released/0.1.0.zip") as released:
        entries = {name: released.read(name) for name in released.namelist()}
    manifest, users = json.loads(entries["manifest.json"]), "tables/accounts_user.jsonl"
    first = dict(
        zip(manifest["columns"]["accounts_user"], json.loads(entries[users].splitlines()[0]), strict=True)
    )
    for pk, name in [(101, "Özlem"), (102, "özlem")]:
        entries[users] += json.dumps([*(first | {"id": pk, "username": name}).values()]).encode() + b"\n"
        manifest["rows"]["accounts_user"] += 1
    with zipfile.ZipFile(site.folder / "lab.zip", "w") as archive:
        for name, content in (entries | {"manifest.json": json.dumps(manifest)}).items():
            archive.writestr(name, content)

    site.output("restore", "lab.zip")
    assert site.sql("SELECT username, name_key, password FROM accounts_user WHERE id > 100 ORDER BY id") == [
        ("Özlem", "özlem", first["password"]),
        ("özlem", None, first["password"]),
    ]


@pytest.mark.processes
def test_other_systems_get_no_specimens_id_twice_after_a_restore_into_an_empty_lab(lab, install, tmp_path):
    partners.save_destination(user=lab.admin, name="LIS", kind="folder", address=str(tmp_path / "out"))
    call_command("backup", tmp_path / "lab.zip")
    site = install(server_url="")
    site.output("restore", tmp_path / "lab.zip")
    [(last,)] = site.sql("SELECT seq FROM sqlite_sequence WHERE name = 'lab_specimen'")
    assert last >= Specimen.objects.latest("id").pk + 1_000_000


def test_restoring_over_a_lab_takes_asking_keeps_a_copy_and_gives_out_no_id_twice(lab, backup, settings):
    saved = snapshot()
    lost = lab.finish(lab.batch(4, prefix="L"))
    cursor = feed().last().pk
    with pytest.raises(CommandError, match="--overwrite"):
        call_command("restore", backup)
    assert Batch.objects.filter(pk=lost.pk).exists()

    call_command("restore", backup, "--overwrite")
    assert snapshot() == saved
    assert AuditEntry.objects.first().action == "lab restored"
    [copy] = settings.BACKUP_DIR.glob("*.zip")
    assert b"L0004" in zipfile.ZipFile(copy).read("tables/lab_specimen.jsonl")
    assert lab.finish(lab.batch(4, prefix="N")).pk > lost.pk
    assert feed(cursor).count() == 4


def test_a_restore_that_fails_at_the_last_leaves_the_lab_as_it_was(lab, backup, settings):
    lab.batch(4, prefix="L")
    before = snapshot()
    shutil.rmtree(settings.UPLOAD_DIR)
    orphans = rewritten(backup, "tables/lab_batch", lambda rows: b"[9000" + rows[1:])
    with pytest.raises(CommandError, match="Nothing was changed"):
        call_command("restore", orphans, "--overwrite")
    assert snapshot() == before
    assert list(settings.UPLOAD_DIR.glob("*/*")) == []
    assert_append_only()


def with_a_bit_flipped(whole, at, chance):
    """Now and then a flip only changes how the same content is packed, which is no damage."""
    for bit in chance.sample(range(8), 8):
        flipped = whole[:at] + bytes([whole[at] ^ 1 << bit]) + whole[at + 1 :]
        with suppress(zlib.error, EOFError):
            if zipfile.ZipFile(io.BytesIO(flipped)).testzip() is None:
                continue
        return flipped
    raise AssertionError(f"No flip at {at} damages the archive.")


def test_a_damaged_backup_is_refused_in_one_line(backup):
    before, whole, chance = snapshot(), backup.read_bytes(), random.Random(1)
    entries = [entry for entry in zipfile.ZipFile(backup).infolist() if entry.compress_size > 20]
    places = [entry.header_offset + 50 + len(entry.filename) + entry.compress_size // 3 for entry in entries]
    versions = [
        *(b"", b"barcode\nS1\n", whole[:-30], whole[: len(whole) // 2], whole[200:]),
        *(with_a_bit_flipped(whole, at, chance) for at in places),
        rewritten(backup, "uploads/", lambda data: data + b"!").read_bytes(),
        rewritten(backup, "tables/lab_release", lambda rows: rows.partition(b"\n")[2]).read_bytes(),
        rewritten(backup, "manifest", lambda _: b"[]").read_bytes(),
    ]
    for content in versions:
        backup.write_bytes(content)
        with pytest.raises(CommandError, match=r"^\S+ is damaged, or is not a labpool backup\. Nothing was"):
            call_command("restore", backup, "--overwrite")
    assert snapshot() == before


def test_a_backup_replaces_only_a_backup_and_says_what_it_had_to_leave_out(backup, tmp_path, capsys):
    other = tmp_path / "notes.txt"
    other.write_text("keep me")
    for path, cause in [(other, "left alone"), (tmp_path, "left alone"), (tmp_path / "a/b", "no folder")]:
        with pytest.raises(CommandError, match=cause):
            call_command("backup", path)
    assert other.read_text() == "keep me"
    Upload.objects.first().path.unlink()
    call_command("backup", backup)
    assert "left out 1 uploaded file" in capsys.readouterr().err


def test_a_backup_shows_one_moment_although_the_lab_works_on(lab, tmp_path, monkeypatch):
    write_table, before = saving._write_table, Release.objects.count()

    def work():
        lab.finish(lab.batch(4, prefix="L"))
        connection.close()

    def write_and_work(zipped, table, columns):
        if table == "lab_member":
            with ThreadPoolExecutor() as threads:
                threads.submit(work).result()
        return write_table(zipped, table, columns)

    monkeypatch.setattr(saving, "_write_table", write_and_work)
    assert saving.save(tmp_path / "lab.zip").rows["lab_release"] == before == Release.objects.count() - 4


@pytest.mark.processes
def test_a_later_release_restores_this_ones_backup_and_sqlite_is_saved_before_migrating(backup, install):
    site = install()
    migrations = shutil.copytree(ROOT / "labpool/lab/migrations", site.folder / "later_migrations")
    last = max(path.stem for path in migrations.glob("0*.py"))
    (migrations / "9999_later.py").write_text(LATER_MIGRATION.format(last=last))
    later = {"LABPOOL_TEST_MIGRATIONS": "later_migrations"}

    site.output("restore", backup, **later)
    assert site.sql("SELECT tube FROM lab_specimen WHERE sample_kind = 'S0003'") == [("S0003",)]
    assert "A later labpool has used this database" in site.complaint("serve", "--port", site.port)

    site.output("restore", backup, "--overwrite")
    [of_the_later] = site.data.glob("backups/before-restoring-*")
    with pytest.raises(CommandError, match="made by a later labpool"):
        call_command("restore", of_the_later, "--overwrite")

    site.serve(**later)
    assert re.search(
        r"\nStep 1 of 1: later\n.*\nThe upgrade is complete.\nlabpool is running", site.server.log
    )
    assert site.count("lab_later") == 0
    copies = [zipfile.ZipFile(path) for path in site.data.glob("backups/before-migrating-*")]
    manifests = [json.loads(copy.read("manifest.json")) for copy in copies]
    assert ["barcode" in item["columns"]["lab_specimen"] for item in manifests] == [True] * (
        not site.server_url
    )
