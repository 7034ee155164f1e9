"""A signal or a tube that turns up in the wrong place still counts for the specimen that it is of."""

import pytest

from labpool.lab.services.deciding import look_back
from labpool.lab.services.entry import seen_files
from tests.lab.bench import batch_of_waiting, export, held, singles
from tests.tubes.desk import scan_rack


def looked_back_on():
    return sorted(item.release.specimen.barcode for item in look_back.unsettled())


@pytest.mark.parametrize("is_out", [False, True])
@pytest.mark.parametrize("is_imported", [False, True])
@pytest.mark.parametrize("ct", [33.6, None])
def test_a_pooled_tube_that_was_run_alone_in_a_spare_well(lab, is_out, is_imported, ct):
    pooled = lab.batch(4, method="single")
    lab.run(lab.plates(pooled)[0])
    if is_out:
        lab.release(pooled)
    _, plate = singles(lab, 1, assay=pooled.assay, prefix="T")
    text = export({"A1": None, "A6": ct}, names={"A1": "T0001", "A6": "S0002"})
    if is_imported:
        lab.import_file(plate, text)
    else:
        seen_files.note(user=lab.technician, plate=plate, upload=lab.upload(text))
    assert looked_back_on() == (["S0002"] if ct and is_out else [])
    assert lab.specimen("S0002").holds.exists() == bool(ct)
    assert is_out or held(pooled) == ({"supervisor": {"S0002"}} if ct else {})


def test_tubes_of_two_batches_that_prove_to_have_changed_places(lab):
    assay = lab.assay()
    scan_rack(lab, assay, "RK", {"A1": "T1", "B1": "T2"})
    for barcode in ("T1", "T2"):
        lab.finish(batch_of_waiting(lab, assay, method="individual", barcodes=[barcode]), {"T1"})
    scan_rack(lab, assay, "RK", {"A1": "T2", "B1": "T1"}, only_move=True)
    assert looked_back_on() == ["T1", "T2"]


def test_a_refused_files_signal_counts_for_the_tube_that_it_names(lab):
    batch, plate = singles(lab, 1)
    _, other = singles(lab, 2, assay=batch.assay, prefix="T")
    text = export(
        {"A1": None, "B1": None, "C1": 24},
        names={"A1": "T0001", "B1": "T0002", "C1": "S0001"},
        head=f"# {other}",
    )
    seen_files.note(user=lab.technician, plate=plate, upload=lab.upload(text))
    lab.run(plate)
    assert held(batch) == {"supervisor": {"S0001"}}
