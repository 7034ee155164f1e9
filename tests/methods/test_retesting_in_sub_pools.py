"""Sub-pools in the lab, from the retest list to release."""

import json
from collections import Counter

import pytest

from labpool.cli import offline
from labpool.lab.models import Well
from labpool.lab.services.batching import retests
from labpool.lab.services.bench import guide, vouching
from labpool.lab.services.intake.specimens import reject_specimen
from labpool.lab.services.reporting import documents, machine_files
from tests.formats.writers.reading import assert_legible
from tests.formats.writers.reading import text_of as printed
from tests.web.pages import text_of

FIRST_POOL = {f"S{n:04d}" for n in range(1, 10)}


def pools_read(lab, infected=("S0002",), **assay):
    """Two single pools of nine, with their calls in."""
    assay = lab.assay(max_pool_size=9, retesting="split", **assay)
    batch = lab.batch(18, assay=assay, method="single", prevalence=0.01)
    lab.run(lab.plates(batch)[0], infected)
    batch.refresh_from_db()
    return batch


def sub_pools(lab, plate):
    return {well.position: lab.contents(well) for well in plate.wells.filter(kind="pool", stage="retest")}


def mates(lab, plate, barcode):
    return next(members for members in sub_pools(lab, plate).values() if barcode in members)


def test_a_program_takes_a_batch_through_sub_pools_to_release(lab, rest):
    batch = pools_read(lab)
    route = f"batches/{batch.pk}/"
    assert all("in a sub-pool" in row["reason"] for row in rest.table(route + "retests.csv"))
    [barcode] = rest.post(route + "retest/")["plates"]
    assert rest.post(route + "retest/")["plates"] == []
    made = {pool["label"]: pool["barcodes"] for pool in rest.listed(route + "pools/") if pool["round"] == "S"}
    assert sorted(map(len, made.values())) == [3, 3, 3]
    listed = rest.table(route + "retests.csv")
    assert {(row["pool"], row["barcode"]) for row in listed} == {
        (p, b) for p, own in made.items() for b in own
    }
    assert rest.get(route)["step"] == "retest_results"

    [lit] = [label for label, members in made.items() if "S0002" in members]
    rest.post(f"plates/{barcode}/results/", {"wells": rest.true_wells(barcode, [lit])})
    assert lab.having(batch, "provisional") == FIRST_POOL - set(made[lit])
    listed = rest.table(route + "retests.csv")
    assert [row["barcode"] for row in listed] == made[lit]
    assert all("was positive. Tested alone" in row["reason"] and not row["pool"] for row in listed)
    [barcode] = rest.post(route + "retest/")["plates"]
    rest.post(f"plates/{barcode}/results/", {"wells": rest.true_wells(barcode, ["S0002"])})
    rest.post(route + "release/")
    assert (rest.get(route)["step"], rest.get(route)["tests_used"]) == ("done", 2 + 3 + 3)
    assert lab.having(batch, "positive") == {"S0002"}
    assert Counter(batch.outcomes.values_list("pool_size", flat=True)) == {9: 9, 3: 6, None: 3}
    assert batch.tallies.get().positives == 1


def test_a_lab_that_has_not_turned_them_on_sees_none_of_it(lab, rest):
    batch = lab.batch(18, assay=lab.assay(max_pool_size=9), method="single", prevalence=0.01)
    lab.run(lab.plates(batch)[0], ["S0002"])
    assert "sub-pool" not in text_of(lab.client().get(batch.get_absolute_url()))
    [plate] = lab.lay_out(batch)
    assert not sub_pools(lab, plate)
    row = rest.table(f"batches/{batch.pk}/retests.csv")[0]
    assert (row["reason"], "pool" in row) == ("PA01 was positive", False)


def test_a_weak_positive_that_its_sub_pool_misses_is_found_alone(lab):
    batch = pools_read(lab)
    lab.run(lab.lay_out(batch)[0], [])
    assert lab.having(batch, "retest") == FIRST_POOL
    [plate] = lab.lay_out(batch)
    assert set(plate.wells.filter(kind="specimen").values_list("label", flat=True)) == FIRST_POOL
    lab.run(plate, ["S0002"])
    assert lab.having(batch, "positive") == {"S0002"}


def test_ct_sends_the_positives_alone_and_the_bystanders_into_sub_pools(lab):
    batch = lab.batch(64, assay=lab.assay(max_pool_size=8, retesting="split"), prevalence=0.01)
    ct_alone, [plate] = {"S0001": 16.0, "S0010": 24.0, "S0019": 32.0}, lab.plates(batch)
    lines = ["Well,Target,Ct"]
    for well in plate.wells.all():
        cts = [ct_alone[barcode] + 3 for barcode in lab.contents(well) & ct_alone.keys()]
        ct = 25.0 if well.kind == "positive_control" else min(cts, default=None)
        lines.append(f"{well.position},N1,{ct or 'Undetermined'}")
    lab.import_file(plate, "\n".join(lines) + "\n")
    rows = retests.retest_list(batch)
    assert len(rows) == 9
    assert {row.barcode for row in rows if not row.in_sub_pool} == set(ct_alone)
    assert all(("may well be positive" in row.reason) == (row.barcode in ct_alone) for row in rows)
    lab.lay_out(batch)
    assert [row.reason for row in retests.retest_list(batch)] == [row.reason for row in rows]


@pytest.mark.parametrize("laid_out_first", [False, True])
def test_a_lab_can_always_test_them_all_alone(lab, laid_out_first):
    batch, client = pools_read(lab), lab.client(lab.technician)
    if laid_out_first:
        lab.lay_out(batch)
    assert "Test all of these alone" in text_of(client.get(batch.get_absolute_url()))
    for _ in range(2):
        client.post("/batches/retests/", {"batch": batch.pk, "alone": ""})
    waiting = batch.wells.filter(awaits_call=True)
    assert sorted(waiting.values_list("label", flat=True)) == sorted(FIRST_POOL)
    assert all("lab's choice" in row.reason for row in retests.retest_list(batch))
    lab.run(waiting[0].plate, ["S0002"])
    lab.release(batch)
    batch.refresh_from_db()
    assert (batch.step, batch.attention) == ("done", [])


def test_with_no_aliquot_to_spare_there_are_no_sub_pools(lab):
    batch = pools_read(lab, max_aliquots=2)
    assert all("no aliquot" in row.reason for row in retests.retest_list(batch))
    assert not sub_pools(lab, lab.lay_out(batch)[0])


def test_a_pool_made_again_takes_the_aliquot_that_a_sub_pool_needed(lab):
    batch = pools_read(lab, max_aliquots=3)
    assert all(row.in_sub_pool for row in retests.retest_list(batch))
    lab.run(retests.repeat_pools(user=lab.technician, batch=batch, labels=["PA01"])[0], ["S0002"])
    assert not any(row.in_sub_pool for row in retests.retest_list(batch))


def test_a_result_released_for_another_analyte_stays_out(lab):
    batch = pools_read(lab, analytes=[{"name": "Flu"}, {"name": "RSV"}])
    lab.release(batch)
    released = batch.outcomes.filter(analyte="RSV", standing="released")
    [plate] = lab.lay_out(batch)
    assert released.count() == 18
    lab.run(plate, ["S0002"])
    assert released.count() == 18


def test_a_tube_that_the_guide_never_saw_go_into_its_sub_pool_is_held(lab):
    batch = pools_read(lab)
    [plate] = lab.lay_out(batch)
    skipped = min(FIRST_POOL - mates(lab, plate, "S0002"))
    for barcode in sorted(FIRST_POOL - {skipped}):
        [well] = guide.scan(user=lab.technician, plate=plate, barcode=barcode).tube.wells
        assert barcode in lab.contents(well)
    lab.run(plate, ["S0002"])
    lab.run(lab.lay_out(batch)[0], ["S0002"])
    lab.release(batch)
    left = batch.outcomes.exclude(standing="released").get()
    assert (left.specimen.barcode, left.hold) == (skipped, "not_pipetted")
    vouching.deny_transfers(user=lab.technician, batch=batch)
    assert [(row.barcode, row.in_sub_pool) for row in retests.retest_list(batch)] == [(skipped, False)]


def test_a_sub_pool_that_waits_for_an_empty_tube_clears_nobody(lab):
    batch = pools_read(lab)
    [plate] = lab.lay_out(batch)
    empty = min(FIRST_POOL - mates(lab, plate, "S0002"))
    reject_specimen(user=lab.technician, specimen=lab.specimen(empty), reason="Empty")
    lab.run(plate, ["S0002"])
    assert lab.outcomes(batch)[empty] == "invalid"
    assert lab.having(batch, "retest") == mates(lab, plate, "S0002") | mates(lab, plate, empty) - {empty}


def test_printouts_and_robots_send_each_tube_to_its_sub_pool(lab):
    batch = pools_read(lab)
    [plate] = lab.lay_out(batch)
    wanted = {(barcode, at) for at, members in sub_pools(lab, plate).items() for barcode in members}
    lines = machine_files.batch_worklist(batch, "csv", Well.Stage.RETEST).content.decode().splitlines()[1:]
    moves = [(line.split(",")[1], line.split(",")[3]) for line in lines]
    assert sorted(moves) == sorted((lab.specimen(barcode).position, at) for barcode, at in wanted)
    pdf = documents.batch_document(batch, "retests", "pdf").content
    assert_legible(pdf)
    assert "0 alone and 9 in sub-pools" in printed(pdf)
    assert f"{batch.pk}PS03" in printed(documents.plate_worksheet(plate).content)


def test_the_planner_counts_sub_pools_and_runs_only_when_asked(lab, rest):
    usual, split = (
        rest.get(f"plan/?prevalence=1%25&specimens=1000&max_pool_size=10{more}")
        for more in ("", "&retesting=split")
    )
    assert (round(usual["options"][1]["expected_tests"]), "runs" in usual["options"][1]) == (196, False)
    assert split["options"][1]["expected_tests"] < 162.3
    assert [option["runs"] for option in split["options"][:2]] == [1, 3]
    assert len(usual["options"]) == len(split["options"]) == 6
    rest.get("plan/?prevalence=0.01&retesting=both", expects=400)
    assert "in up to 3 runs" in text_of(lab.client().get("/planner/?retesting=split&max_pool_size=10"))


def test_the_command_counts_them_too(capsys):
    asked = ["--prevalence", "1%", "--specimens", "1000", "--max-pool-size", "10"]
    offline.run("plan", [*asked, "--retesting", "split", "--array", "--json"])
    options = json.loads(capsys.readouterr().out)["options"]
    assert (options[1]["runs"], options[-1]["method"]) == (3, "array")
    offline.run("plan", asked)
    assert not {"runs", "array"} & set(capsys.readouterr().out.split())


def test_sub_pools_in_tubes_are_scanned_and_read_by_their_labels(lab):
    batch = pools_read(lab, vessel="tubes")
    [tubes] = lab.lay_out(batch)
    assert guide.plate_to_guide(f"{batch.pk}PS01") == tubes
    for barcode in sorted(FIRST_POOL):
        guide.scan(user=lab.technician, plate=tubes, barcode=barcode)
    lab.run(tubes, ["S0002"])
    lab.run(lab.lay_out(batch)[0], ["S0002"])
    assert lab.release(batch).released == 18
