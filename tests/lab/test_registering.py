from datetime import UTC, datetime

import pytest

from labpool.formats.records import SpecimenRow
from labpool.lab.models import Specimen
from labpool.lab.services.batching import retests
from labpool.lab.services.common import racks
from labpool.lab.services.files import uploads
from labpool.lab.services.intake import corrections, registration
from labpool.refusals import Conflict, Forbidden, Refusal
from tests.lab.bench import fresh, singles


def register(lab, assay, *barcodes, reuse=None, **fields):
    rows = [SpecimenRow(barcode, row, **fields) for row, barcode in enumerate(barcodes, 1)]
    return registration.register(user=lab.technician, assay=assay, rows=rows, reuse=reuse)


def import_text(lab, assay, text, **options):
    return registration.import_specimens(user=lab.technician, assay=assay, upload=lab.upload(text), **options)


def scan(lab, assay, rack, **tubes):
    lines = [f"{rack},{slot},{barcode}" for slot, barcode in tubes.items()]
    return import_text(lab, assay, "\n".join(["Rack ID,Position,Tube barcode", *lines]))


def places():
    return {specimen.barcode: specimen.place for specimen in Specimen.objects.all()}


def test_every_problem_is_named_with_its_row_and_nothing_is_registered(lab):
    with pytest.raises(Refusal) as refusal:
        register(lab, lab.assay(), "ok", "", "1.67683E+15", "a\0", "x" * 65, "OK")
    assert [problem.row for problem in refusal.value.problems] == [2, 3, 4, 5, 6]
    assert "also in row 1" in str(refusal.value)
    assert not Specimen.objects.exists()


def test_a_barcode_is_unique_within_its_assay_whatever_its_case_or_prefix(lab):
    assay = lab.assay()
    register(lab, assay, "]C1Ab1")
    with pytest.raises(Refusal, match="Row 2: Ab1 is already registered"):
        register(lab, assay, "new", "aB1")
    register(lab, lab.assay(), "ab1")
    assert sorted(places()) == ["Ab1", "ab1"]


def test_leading_zeros_are_kept_and_a_near_miss_is_pointed_out(lab):
    assay = lab.assay()
    assert register(lab, assay, "007").warnings == []
    first, second = register(lab, assay, "7", "012", "12").warnings
    assert first.startswith("7 differs from the registered 007")
    assert second.startswith("12 differs from 012")
    assert sorted(places()) == ["007", "012", "12", "7"]


def test_a_finished_barcode_is_used_again_only_when_confirmed(lab):
    batch = lab.finish(singles(lab, 1)[0], {"S0001"})
    with pytest.raises(registration.NeedsReuseAnswer):
        register(lab, batch.assay, "S0001")
    assert register(lab, batch.assay, "S0001", reuse=False).ids == []
    register(lab, batch.assay, "S0001", reuse=True)
    assert (lab.specimen("S0001").status, lab.specimen("S0001").outcomes.count()) == ("waiting", 0)
    assert lab.outcomes(batch) == {"S0001": "positive"}


def test_a_doubtful_date_is_asked_about_and_a_time_is_in_the_labs_zone(lab):
    assay, text = lab.assay(), "Barcode,Collected,Ward\n001,03/04/2024 10:00,East\n"
    with pytest.raises(uploads.NeedsDateOrder):
        import_text(lab, assay, text)
    assert len(import_text(lab, assay, text, day_first=True, preview=True).new) == 1
    assert not Specimen.objects.exists()
    import_text(lab, assay, text, day_first=True)
    assert lab.specimen("001").collected_at == datetime(2024, 4, 3, 8, tzinfo=UTC)
    with pytest.raises(Refusal, match="not a likely year"):
        register(lab, assay, "002", collected_at=datetime(1, 1, 1, tzinfo=UTC))


def test_a_viewer_registers_nothing_and_nobody_registers_for_a_retired_assay(lab):
    with pytest.raises(Forbidden):
        registration.register(user=lab.viewer, assay=lab.assay(), rows=[SpecimenRow("a")])
    with pytest.raises(Refusal, match="no longer in use"):
        register(lab, lab.assay(is_active=False), "a")


def test_a_rescan_moves_tubes_and_the_newest_word_about_a_slot_wins(lab):
    assay = lab.assay()
    scan(lab, assay, "R1", A1="t1", B1="t2", C1="t3", D1="t4")
    rescan = scan(lab, assay, "R1", A1="t2", B1="t1", C1="t5", D1="t4", E1="NO READ")
    assert places() == {"t1": "R1 B1", "t2": "R1 A1", "t3": "", "t4": "R1 D1", "t5": "R1 C1"}
    assert (len(rescan.new), len(rescan.moved), rescan.unchanged) == (1, 2, 1)
    assert all(named in " ".join(rescan.warnings) for named in ("t3 (R1 C1)", "R1 E1"))


def test_the_retest_list_says_where_a_tube_is_now_and_released_tubes_are_not_registered_again(lab):
    batch, plate = singles(lab, 2)
    lab.run(plate, but={"B1": "invalid"})
    lab.release(batch)
    assert scan(lab, batch.assay, "COLD", A1="S0001", H8="S0002").new == []
    assert [(row.rack, row.position) for row in retests.retest_list(batch)] == [("COLD", "H8")]


@pytest.mark.parametrize("refilled_first", [True, False])
def test_a_withdrawn_result_is_not_retested_from_a_slot_that_holds_another_tube(lab, refilled_first):
    batch, plate = singles(lab, 2)
    lab.finish(batch)
    steps = [
        lambda: register(lab, batch.assay, "other", rack="SR1", position="A1"),
        lambda: lab.enter(plate, {"A1": "invalid", "B1": "invalid"}, user=lab.supervisor, reason="Misread"),
    ]
    for step in steps if refilled_first else reversed(steps):
        step()
    assert {row.barcode: row.position for row in retests.retest_list(batch)} == {"S0001": "", "S0002": "B1"}


def test_the_next_slot_follows_the_racks_order(lab):
    by_column, by_row = lab.assay(), lab.assay(rack_size=24, rack_order="row")
    assert [racks.slot_after(by_column, slot) for slot in ("A1", "H1", "H12", "9")] == ["B1", "A2", "", "10"]
    assert [racks.slot_after(by_row, slot) for slot in ("A1", "A6", "D6")] == ["A2", "B1", ""]


def test_a_corrected_barcode_takes_a_reason_relabels_its_well_and_makes_open_pages_stale(lab):
    _, plate = singles(lab, 2)
    options = {"user": lab.technician, "specimen": lab.specimen("S0001")}
    for values, message in [
        ({"barcode": "X1"}, "Give a reason"),
        ({"barcode": "s0002", "reason": "Typo"}, "already registered"),
        ({"position": "B1"}, "holds S0002"),
        ({"urgent": True}, "wells are fixed"),
        ({"status": "finished"}, "can be corrected"),
        ({"rack": None}, "Give a value"),
    ]:
        with pytest.raises(Refusal, match=message):
            corrections.correct_specimen(**options, **values)
    corrections.correct_specimen(**options, barcode="X1", reason="Typo")
    assert (plate.wells.get(position="A1").label, fresh(plate).version) == ("X1", 1)


def test_a_released_result_never_passes_to_another_name_unseen(lab):
    assay = lab.assay()
    register(lab, assay, "t1", reference="patient 1")
    batch = lab.finish(lab.batch(1, assay=assay, method="individual"), {"t1"})
    specimen = lab.specimen("t1")
    with pytest.raises(Conflict, match="so it stays"):
        corrections.correct_specimen(user=lab.supervisor, specimen=specimen, barcode="t2", reason="Typo")
    values = {"specimen": specimen, "reference": "patient 2", "reason": "Mislabelled"}
    with pytest.raises(Forbidden):
        corrections.correct_specimen(user=lab.technician, **values)
    corrections.correct_specimen(user=lab.supervisor, **values)
    assert lab.release(batch).corrected == 1
    assert [item.kind for item in specimen.releases.order_by("id")] == ["released", "withdrawn", "corrected"]
