from collections import Counter

import pytest

from labpool.lab.models import Batch
from labpool.lab.services.batching import batches, plates
from labpool.lab.services.intake import specimens
from labpool.lab.services.setup.dilution_record import positive_ct_values
from labpool.refusals import Conflict, Forbidden, Refusal
from tests.lab.bench import batch_of_waiting, export, fresh, grid, rows, singles


def test_a_batch_takes_the_cheapest_permitted_method_and_records_the_papers_size(lab):
    batch = lab.batch(96, method=None, prevalence=0.01112)
    assert (batch.method, batch.paper_pool_size, round(batch.expected_tests, 2)) == ("double", 23, 16.35)
    assert lab.batch(20, method=None, prevalence=0.5).method == "individual"


def test_bad_arguments_are_refused_by_name_and_change_nothing(lab):
    assay = lab.assay()
    lab.register(assay, 4)
    for field, values in {
        "method": ["paired", "best"],
        "prevalence": [2, -0.1, float("nan")],
        "limit": [0, 10**30],
        "cohort": ["a\0"],
        "plate": ["PL999999", "\0"],
        "barcodes": [["nobody"], ["S0001", "s0001"]],
        "request_key": ["k" * 65],
    }.items():
        for value in values:
            with pytest.raises(Refusal) as refusal:
                batch_of_waiting(lab, assay, **{field: value})
            assert refusal.value.problems[0].field == field
    with pytest.raises(Forbidden):
        batches.make_batch(user=lab.viewer, assay=assay)
    assert (Batch.objects.count(), assay.specimens.waiting().count()) == (0, 4)


@pytest.mark.parametrize("prevalence", [0, 1e-300, 1])
def test_a_batch_can_be_made_at_the_ends_of_prevalence(lab, prevalence):
    assert lab.finish(lab.batch(5, method=None, prevalence=prevalence)).step == "done"


def test_a_batch_takes_only_the_specimens_asked_for_and_a_double_click_makes_one(lab):
    assay = lab.assay()
    lab.register(assay, 3, cohort="East")
    lab.register(assay, 3, prefix="W", cohort="West")
    west = batch_of_waiting(lab, assay, cohort="West", limit=2, request_key="k")
    assert batch_of_waiting(lab, assay, cohort="West", limit=2, request_key="k") == west
    assert (set(lab.outcomes(west)), west.cohort) == ({"W0001", "W0002"}, "West")
    assert set(lab.outcomes(batch_of_waiting(lab, assay, barcodes=["s0002"]))) == {"S0002"}


def test_an_urgent_specimen_has_the_first_well_to_itself_and_is_released_first(lab):
    assay = lab.assay(max_pool_size=2)
    lab.register(assay, 200)
    lab.register(assay, 1, prefix="U", urgent=True)
    batch = batch_of_waiting(lab, assay, method="single")
    first, second = lab.plates(batch)
    urgent = [
        (row["pool"], row["plate"], row["well"])
        for row in rows(batch, "worksheet")
        if row["barcode"] == "U0001"
    ]
    assert urgent == [("", first.barcode, "A1")]
    assert (first.wells.count(), second.wells.count()) == (96, 7 + 2)
    lab.enter(first, {"A1": "positive", "G12": "positive", "H12": "negative"})
    assert lab.release(batch).released == 1


@pytest.mark.parametrize(("order", "wells"), [("row", ["A1", "A3", "B2"]), ("column", ["A1", "B1", "J2"])])
def test_384_wells_fill_in_the_assays_order_around_the_controls(lab, order, wells):
    batch, plate = singles(lab, 25, plate_size=384, fill_order=order, positive_control_wells=["a02"])
    sheet = rows(batch, "worksheet")
    assert [sheet[0]["well"], sheet[1]["well"], sheet[24]["well"]] == wells
    assert {well.position for well in plate.wells.filter(batch=None)} == {"A2", "P24"}


def test_batches_share_a_plate_until_it_is_run_and_keep_their_own_results(lab):
    first, plate = grid(lab)
    assert plates.plates_with_room(first.assay, first.rules) == [(plate, 96 - 6 - 2)]
    second = lab.batch(9, assay=first.assay, prefix="T", prevalence=0.01, plate=plate.barcode.lower())
    lab.run(plate, {"S0001", "T0009"})
    assert plates.plates_with_room(first.assay, first.rules) == []
    with pytest.raises(Conflict, match="has been run"):
        lab.lay_out(first, plate=plate.barcode)
    [retest] = lab.lay_out(first, second)
    assert [well.label for well in retest.wells.exclude(batch=None).order_by("id")] == ["S0001", "T0009"]
    assert lab.lay_out(first, second) == []


def test_cancelling_frees_the_specimens_and_leaves_a_shared_plate_to_the_other_batch(lab):
    first, plate = singles(lab)
    second = lab.batch(2, assay=first.assay, prefix="T", method="individual", plate=plate.barcode)
    specimens.reject_specimen(user=lab.technician, specimen=lab.specimen("S0001"), reason="Spilt")
    batches.cancel_batch(user=lab.technician, batch=first, reason="Wrong rack")
    assert [lab.specimen(f"S000{n}").status for n in (1, 2)] == ["rejected", "waiting"]
    again = batch_of_waiting(lab, first.assay, method="individual")
    lab.import_file(plate, export({"B1": 20, "C1": None, "D1": 20, "E1": None}))
    assert lab.outcomes(again) == {"S0002": "pending", "S0003": "pending"}
    assert lab.outcomes(second) == {"T0001": "positive", "T0002": "negative"}
    for batch, message in ((first, "already cancelled"), (second, "has results")):
        with pytest.raises(Conflict, match=message):
            batches.cancel_batch(user=lab.technician, batch=batch, reason="Again")
    batches.cancel_batch(user=lab.technician, batch=again, reason="Wrong rack")
    assert fresh(lab.plates(again)[0]).voided_at
    assert not fresh(plate).voided_at


def test_pools_lie_between_what_extraction_needs_and_what_a_well_holds(lab):
    assay = lab.assay(aliquot_volume=50, least_pool_volume=200, well_capacity=320)
    for prefix, prevalence in (("S", 0.001), ("T", 0.25)):
        batch = lab.batch(50, assay=assay, prefix=prefix, method="single", prevalence=prevalence)
        sheet = rows(batch, "worksheet")
        volumes = Counter()
        for row in sheet:
            volumes[row["well"]] += float(row["volume_ul"])
        assert 200 <= min(volumes.values()) <= max(volumes.values()) <= 320


@pytest.mark.parametrize("settings", [{"max_aliquots": 2}, {"aliquot_volume": 50, "specimen_volume": 149}])
def test_one_aliquot_is_always_kept_for_the_retest(lab, settings):
    assay = lab.assay(**settings)
    with pytest.raises(Refusal, match="kept for a retest"):
        lab.batch(96, assay=assay, method="double")
    assert batch_of_waiting(lab, assay).method == "single"


def test_the_least_sensitivity_limits_the_pool_size(lab):
    # A pool of 8 adds three cycles, which takes Ct 36.9 to just under 40; one of 9 loses that quarter.
    assay = lab.assay(ct_values=[20, 25, 30, 36.9], least_sensitivity=0.9)
    assert lab.batch(64, assay=assay, method="single", prevalence=0.001).pool_size == 8


def test_only_positives_that_were_never_pooled_count_as_the_labs_own_ct_values(lab):
    batch, plate = grid(lab)
    lab.run(plate, {"S0001"})
    lab.import_file(lab.lay_out(batch)[0], export({"A1": 15}))
    _, plate = singles(lab, 20, assay=batch.assay, prefix="T")
    lab.import_file(plate, export({well.position: 33 for well in plate.wells.exclude(batch=None)}))
    assert positive_ct_values(batch.assay) == [33] * 20
