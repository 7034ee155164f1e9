"""What a whole-plate export shows beyond the calls: in spare wells, in voided ones, and by its names."""

import pytest

from labpool.lab.services.batching.batches import cancel_batch
from labpool.lab.services.bench import vouching
from labpool.lab.services.deciding import look_back
from labpool.lab.services.entry import voiding
from labpool.lab.services.entry.discarding import discard_run
from labpool.labware import PLATE_SHAPES, FillOrder
from tests.lab.bench import CONTROLS, batch_of_waiting, export, findings, held, released, singles
from tests.web.pages import text_of

FLAT = {str(at): None for at in PLATE_SHAPES[96].positions(FillOrder.COLUMN) if str(at) not in CONTROLS}
NAMES = {"A1": "S0001", "B1": "S0002"}
BOTH = set(NAMES.values())


def whole(lab, plate, cts=None, names=NAMES, **options):
    return lab.import_file(plate, export(FLAT | (cts or {}), names=names), name=f"{plate}.txt", **options)


@pytest.mark.parametrize(
    ("cts", "names"),
    [
        ({}, NAMES),
        ({}, {}),
        ({"C1": 44}, NAMES),
        ({"C1": 24, "D1": 27}, NAMES | {"C1": "PC 2", "D1": "Std 1e4", "E1": "NTC"}),
        ({}, NAMES | {"C1": "Sample 3"}),
    ],
    ids=["clean", "no names", "after the cut-off", "further controls", "the instrument's own names"],
)
def test_an_ordinary_whole_plate_export_brings_no_warning(lab, cts, names):
    batch, plate = singles(lab, 2)
    assert (whole(lab, plate, cts, names).warnings, findings(batch), held(batch)) == ([], {}, {})


def test_another_assays_wells_on_the_plate_bring_no_warning(lab):
    batch, plate = singles(lab, 2)
    text = export({"A1": None, "B1": None}, names=NAMES) + "5,A7,Cow 12,BVD,FAM,22\n6,B7,,BVD,FAM,24\n"
    assert (lab.import_file(plate, text).warnings, held(batch)) == ([], {})


@pytest.mark.parametrize("name", ["", "Sample 3", "C1"])
def test_a_signal_in_a_spare_well_holds_the_negatives(lab, name):
    batch, plate = singles(lab, 2)
    [warning] = whole(lab, plate, {"A1": 22, "C1": 25}, NAMES | {"C1": name}).warnings
    assert "C1 (Ct 25.0)" in warning
    lab.release(batch)
    assert (released(batch), held(batch)) == ({"S0001"}, {"doubtful_file": {"S0002"}})
    assert lab.release(batch, note="A splash").waiting == 0


def test_so_does_one_under_a_bare_dye_or_the_name_of_a_pooled_tube(lab):
    for prefix, row in (("S", "C1,,FAM"), ("T", "C1,T0001,N1")):
        batch = lab.batch(2, prefix=prefix, method="single", prevalence=0.01)
        [plate] = lab.plates(batch)
        lab.import_file(plate, export({"A1": None}) + f"4,{row},FAM,25\n", name=f"{plate}.txt")
        assert list(held(batch)) == ["doubtful_file"]


@pytest.mark.parametrize("name", ["EQA 7", "NTC"])
def test_a_signal_in_a_spare_well_that_was_filled_on_purpose_is_a_finding(lab, name):
    batch, plate = singles(lab, 2)
    whole(lab, plate, {"C1": 25}, NAMES | {"C1": name})
    assert (f"C1 ({name}, Ct 25.0)" in findings(batch)["doubtful_file"], held(batch)) == (True, {})


@pytest.mark.parametrize("is_discarded", [False, True])
def test_typing_the_plate_again_does_not_answer_a_stray_signal(lab, is_discarded):
    batch, plate = singles(lab, 2)
    whole(lab, plate, {"C1": 25})
    if is_discarded:
        discard_run(user=lab.technician, plate=plate, number=1, reason="ok")
    lab.run(plate, new_run=True)
    assert held(batch) == {"doubtful_file": BOTH}


def test_the_preview_draws_such_signals_and_names_the_target(lab):
    _, plate = singles(lab, 2)
    voiding.void(user=lab.technician, plate=plate, positions=["B1"], reason="Spilt")
    upload = lab.upload(export(FLAT | {"B1": 31, "C1": 25}, names=NAMES))
    page = lab.client().get(f"/plates/{plate}/import/{upload.pk}/")
    assert 'aria-label="C1, not in use, a signal at Ct 25.0"' in page.text
    assert 'aria-label="B1, S0002, voided, a signal at Ct 31.0"' in page.text
    assert "Its target is N1" in text_of(page)


@pytest.mark.parametrize("name", ["", "Sample 3"])
def test_a_batch_that_the_file_leaves_unnamed_may_never_have_been_pipetted(lab, name):
    first, plate = singles(lab, 2)
    late = lab.batch(1, assay=first.assay, prefix="T", method="individual", plate=plate.barcode)
    assert "gives no name to C1 (T0001)" in whole(lab, plate, names=NAMES | {"C1": name}).warnings[-1]
    assert (held(first), held(late)) == ({}, {"not_pipetted": {"T0001"}})
    vouching.confirm_transfers(user=lab.technician, batch=late)
    assert lab.release(late).waiting == 0


@pytest.mark.parametrize("remade", ["on the same plate", "on another", "after the import"])
def test_a_signal_in_a_cancelled_batchs_well_follows_the_tube(lab, remade):
    first, plate = singles(lab, 2)
    cancelled = lab.batch(1, assay=first.assay, prefix="T", method="individual", plate=plate.barcode)
    cancel_batch(user=lab.technician, batch=cancelled, reason="Wrong method")
    where = {"plate": plate.barcode} if remade == "on the same plate" else {}
    again = remade != "after the import" and batch_of_waiting(lab, first.assay, method="individual", **where)
    warnings = whole(lab, plate, {"C1": 25}, NAMES | {"C1": "T0001"}).warnings
    assert any("voided, so it is left out: C1 (T0001, Ct 25.0)" in text for text in warnings)
    again = again or batch_of_waiting(lab, first.assay, method="individual")
    assert "C1 (T0001, Ct 25.0)" in findings(again)["voided_signal"]
    assert (list(held(again)), findings(first).get("voided_signal")) == (["not_pipetted"] * len(where), None)


def test_a_negative_that_is_out_is_looked_back_on_when_its_voided_well_shows_a_signal(lab):
    batch, plate = singles(lab, 2)
    voiding.void(user=lab.technician, plate=plate, positions=["A1"], reason="Bubbles")
    lab.run(*lab.lay_out(batch))
    lab.release(batch)
    whole(lab, plate, {"A1": 25})
    assert [item.release.specimen.barcode for item in look_back.unsettled()] == ["S0001"]
    assert "A1 (S0001, Ct 25.0)" in findings(batch)["voided_signal"]


@pytest.mark.parametrize(("ct", "holds"), [(25, {"doubtful_file": {"S0001", "S0002"}}), (None, {})])
def test_a_signal_in_a_nameless_well_counts_for_a_set_of_tubes_too(lab, ct, holds):
    batch, tubes = singles(lab, 2, vessel="tubes")
    names = {"A1": "S0001", "A2": "S0002", "G12": "PC", "H12": "NTC"}
    text = export({"A1": None, "A2": None, "B1": ct}, names=names)
    preview = lab.client().get(f"/plates/{tubes}/import/{lab.upload(text).pk}/")
    assert (b"a signal in B1" in preview.content) == bool(holds)
    lab.import_file(tubes, text)
    assert held(batch) == holds
