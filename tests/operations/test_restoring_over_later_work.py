"""What was learnt after a backup was made is not lost unseen when it is restored."""

import csv
import re
from pathlib import Path

import pytest
from django.core.management import call_command

from labpool.lab.models import Specimen
from labpool.lab.services.deciding import look_back
from labpool.lab.services.deciding.holding import hold_specimen, lift_hold
from labpool.lab.services.entry import voiding
from labpool.lab.services.entry.discarding import discard_run
from labpool.lab.services.exchange import orders
from labpool.lab.services.intake.changes import undo_manifest
from labpool.lab.services.intake.closing import reject_tube
from labpool.lab.services.intake.corrections import correct_specimen
from tests.exchange.analyser_driver import control, now, said, upload
from tests.exchange.exchange_driver import ExchangeDriver
from tests.exchange.test_orders import OTHER
from tests.formats.messages.messages import cobas, obx, order
from tests.lab.bench import batch_of_waiting, held, singles
from tests.lab_driver import LabDriver
from tests.tubes.desk import import_text, put, scan_rack


@pytest.fixture
def lab(transactional_db, settings, tmp_path):
    settings.UPLOAD_DIR, settings.BACKUP_DIR = tmp_path / "uploads", tmp_path / "backups"
    return LabDriver()


def test_what_went_out_after_a_backup_is_not_overruled_by_restoring_it(lab, tmp_path, capsys):
    out, plate = singles(lab, 2, prefix="OUT")
    lab.run(plate)
    lab.release(out)
    waiting, other_plate = singles(lab, 2, prefix="IN")
    lab.run(other_plate)
    call_command("backup", tmp_path / "lab.zip")
    for batch, corrected in ((out, plate), (waiting, other_plate)):
        lab.enter(corrected, {"A1": "positive"}, user=lab.supervisor, reason="Misread")
        lab.release(batch)

    for _ in range(2):
        call_command("restore", tmp_path / "lab.zip", "--overwrite")
        assert "for 2 specimens" in capsys.readouterr().out
        assert [item.release.specimen.barcode for item in look_back.unsettled()] == ["OUT0001"]
        assert held(waiting) == {"supervisor": {"IN0001"}}


def test_restoring_loses_no_later_doubt(lab, tmp_path):
    assay = lab.assay()
    lab.register(assay, 4, prefix="D", reference="R1")
    batch = batch_of_waiting(lab, assay, method="individual")
    lab.run(plate := lab.plates(batch)[0])
    call_command("backup", tmp_path / "lab.zip")
    lab.enter(plate, {"A1": "positive"}, reason="Misread")
    correct_specimen(user=lab.technician, specimen=lab.specimen("D0002"), reference="R2")
    hold_specimen(user=lab.supervisor, specimen=lab.specimen("D0003"), reason="Whose is it?")
    call_command("restore", tmp_path / "lab.zip", "--overwrite")
    assert held(batch) == {"supervisor": {"D0001", "D0002", "D0003"}}


def test_restoring_undoes_no_closure_void_discard_or_move_unseen(lab, tmp_path):
    assay = lab.assay()
    scan_rack(lab, assay, "Z", {f"A{number}": f"Z{number}" for number in range(1, 6)})
    batch = batch_of_waiting(lab, assay, method="individual")
    other, read = singles(lab, 1, prefix="Y")
    lab.run(read)
    call_command("backup", tmp_path / "lab.zip")
    [plate] = lab.plates(batch)
    reject_tube(user=lab.technician, specimen=lab.specimen("Z1"), reason="Empty")
    position = plate.wells.get(label="Z2").position
    voiding.void(user=lab.technician, plate=plate, positions=[position], reason="Spilt")
    scan_rack(lab, assay, "Z", {"H1": "Z3"}, only_move=True)
    scan_rack(lab, assay, "FREEZER", {"A1": "Z4"}, only_move=True)
    discard_run(user=lab.technician, plate=read, number=1, reason="Another plate's")
    call_command("restore", tmp_path / "lab.zip", "--overwrite")
    assert (held(batch), held(other)) == ({"supervisor": {"Z1", "Z2", "Z3"}}, {"supervisor": {"Y0001"}})


@pytest.mark.parametrize("well", ["A1", "H12"], ids=["a pool", "a control"])
def test_restoring_frees_no_negative_that_a_correction_had_stopped(lab, tmp_path, well):
    batch = lab.batch(3, prefix="C", method="single")
    lab.run(plate := lab.plates(batch)[0])
    untouched = lab.batch(3, prefix="U", method="single")
    call_command("backup", tmp_path / "lab.zip")
    lab.enter(plate, {well: "positive"}, reason="Misread")
    call_command("restore", tmp_path / "lab.zip", "--overwrite")
    assert (held(batch), held(untouched)) == ({"supervisor": {"C0001", "C0002", "C0003"}}, {})


def test_a_lost_tube_that_was_positive_is_held_when_it_comes_again(lab, tmp_path, capsys):
    assay = lab.assay()
    call_command("backup", tmp_path / "lab.zip")
    lab.finish(lab.batch(3, assay=assay, prefix="N", method="individual"), {"N0002"})
    for _ in range(2):
        call_command("restore", tmp_path / "lab.zip", "--overwrite")
        assert "1 tube that the backup lacks" in capsys.readouterr().out
    again = lab.finish(lab.batch(3, assay=assay, prefix="N", method="individual"))
    assert held(again) == {"supervisor": {"N0002"}}
    assert "was released as positive" in lab.specimen("N0002").holds.get().reason

    lift_hold(user=lab.supervisor, specimen=lab.specimen("N0002"))
    lab.release(again)
    put(lab, assay, "N0002", reuse=True)
    assert not lab.specimen("N0002").holds.exists()


def test_a_lost_list_that_is_imported_again_brings_back_no_corrected_slip(lab, tmp_path):
    assay, text = lab.assay(), "Barcode,Patient ID\nT1,P1\nT2,P2\nT3,P3\nT4,P4\n"
    call_command("backup", tmp_path / "lab.zip")
    undo_manifest(user=lab.technician, manifest=import_text(lab, assay, text).manifest)
    import_text(lab, assay, text)
    correct_specimen(user=lab.technician, specimen=lab.specimen("T1"), barcode="T9", reason="Mistyped")
    correct_specimen(user=lab.technician, specimen=lab.specimen("T2"), reference="P9")
    reject_tube(user=lab.technician, specimen=lab.specimen("T3"), reason="Leaked")
    call_command("restore", tmp_path / "lab.zip", "--overwrite")
    import_text(lab, assay, text)
    assert [item.barcode for item in assay.specimens.order_by("id") if item.holds.exists()] == [
        "T1",
        "T2",
        "T3",
    ]


def test_restoring_lists_what_went_out_since(lab, tmp_path, capsys):
    call_command("backup", tmp_path / "lab.zip")
    lab.finish(lab.batch(2, prefix="N", method="individual"), {"N0002"})
    call_command("restore", tmp_path / "lab.zip", "--overwrite")
    path = Path(re.search(r"is listed in (.+\.csv)", capsys.readouterr().out)[1])
    rows = csv.DictReader(path.read_text("utf-8-sig").splitlines())
    assert [(row["barcode"], row["outcome"]) for row in rows] == [
        ("N0001", "negative"),
        ("N0002", "positive"),
    ]


def test_a_positive_is_awaited_under_its_corrected_barcode(lab, tmp_path):
    put(lab, assay := lab.assay(), "T1X")
    call_command("backup", tmp_path / "lab.zip")
    correct_specimen(user=lab.technician, specimen=lab.specimen("T1X"), barcode="T1", reason="Mistyped")
    put(lab, assay, "T2")
    lab.finish(batch_of_waiting(lab, assay, method="individual"), {"T1", "T2"})
    call_command("restore", tmp_path / "lab.zip", "--overwrite")
    put(lab, assay, "T1")
    put(lab, assay, "T2X")
    correct_specimen(user=lab.technician, specimen=lab.specimen("T2X"), barcode="T2", reason="Mistyped")
    assert all("as positive" in lab.specimen(barcode).holds.get().reason for barcode in ("T1", "T2"))


def test_restoring_loses_no_analysers_signal_and_revives_no_order_unseen(lab, tmp_path):
    ward = ExchangeDriver(lab)
    ward.scan("OUT")
    lab.finish(ward.batch())
    for barcode in ("WAITS", "CLEAN"):
        ward.scan(barcode)
    for number in "1234":
        ward.order(f"T{number}", number=number)
    call_command("backup", tmp_path / "lab.zip")
    said(lab, OUT="Detected", WAITS="Detected", LATER="Detected", CLEAN="Not detected")
    ward.order("T9", number="1", action="XO")
    ward.order("T2", number="2", action="CA")
    ward.send(order("T3", number="5", pid=OTHER))
    ward.scan("T4")
    call_command("restore", tmp_path / "lab.zip", "--overwrite")
    assert {item.barcode for item in orders.needing_attention()} == {"T1", "T2", "T3"}
    for barcode in ("LATER", "T1", "T4"):
        ward.scan(barcode)
    assert [bool(lab.specimen(barcode).subject) for barcode in ("T1", "T4")] == [False, True]
    assert {item.barcode for item in Specimen.objects.exclude(holds=None)} == {"OUT", "WAITS", "LATER"}
    assert [item.release.specimen.barcode for item in look_back.unsettled()] == ["OUT"]


@pytest.mark.parametrize("word", ["a failed control", "a correction", "a sound control"])
def test_restoring_loses_nothing_that_spoke_against_a_waiting_result(lab, tmp_path, word):
    ExchangeDriver(lab).scan("T1")
    said(lab, T1="Detected")
    call_command("backup", tmp_path / "lab.zip")
    if word == "a correction":
        upload(lab, cobas("T1", obx("ST", "HIV", "1", "Not detected", status="C", at=now())))
    else:
        control(lab, "Invalid" if word == "a failed control" else "Valid")
    call_command("restore", tmp_path / "lab.zip", "--overwrite")
    assert lab.specimen("T1").holds.exists() == (word != "a sound control")
