"""Arrays in the lab: their wells, strokes and guide."""

import random
from collections import defaultdict

import pytest
from playwright.sync_api import expect

from labpool.formats.records import SpecimenRow
from labpool.lab.models import Specimen, TransferRecord
from labpool.lab.services.batching import batches, choosing
from labpool.lab.services.bench import guide, guide_strokes
from labpool.lab.services.intake import registration
from labpool.lab.services.planning import planner
from labpool.lab.services.reporting import documents
from labpool.labware import RACK_SHAPES, Position
from labpool.refusals import Conflict, Refusal
from tests.formats.writers.reading import assert_legible
from tests.formats.writers.reading import text_of as printed
from tests.web.pages import text_of
from tests.web.test_every_page import faults_of


def array(lab, count, **assay):
    return lab.batch(count, assay=lab.assay(methods=["array"], **assay), method="array", prevalence=0.02)


def strokes_of(rest, batch, pitch=1):
    """The worksheet's strokes, each checked to be a movement that a rigid 8-channel pipette can make."""
    strokes = defaultdict(list)
    for row in rest.table(f"batches/{batch.pk}/worksheet.csv"):
        strokes[int(row["stroke"])].append(row)
    assert sorted(strokes) == list(range(1, len(strokes) + 1))
    for rows in strokes.values():
        assert len({(row["rack"], row["plate"], row["volume_ul"]) for row in rows}) == 1
        pairs = [(Position.parse(row["position"]), Position.parse(row["well"])) for row in rows]
        assert len({(to.row - pitch * at.row, to.column - pitch * at.column) for at, to in pairs}) == 1
        down, across = ([getattr(at, side) for at, _ in pairs] for side in ("row", "column"))
        assert sorted([max(down) - min(down), max(across) - min(across)]) <= [0, 7]
    return strokes


@pytest.mark.parametrize(
    ("assay", "pools", "pitch"),
    [({}, 20, 1), ({"max_pool_size": 8}, 28, 1), ({"max_pool_size": 4}, 48, 1), ({"plate_size": 384}, 20, 2)],
)
def test_a_full_rack_takes_28_strokes(lab, rest, assay, pools, pitch):
    batch = array(lab, 96, **assay)
    strokes = strokes_of(rest, batch, pitch)
    assert (len(strokes), sum(map(len, strokes.values())), batch.pool_count) == (28, 192, pools)
    for pool in batch.pools.all():
        slots = [Position.parse(at) for at in pool.members.values_list("specimen__position", flat=True)]
        assert len({at.row if pool.round == "A" else at.column for at in slots}) == 1


@pytest.mark.parametrize("seed", range(3))
def test_gaps_and_part_racks_take_the_strokes_that_the_planner_states(lab, rest, seed):
    chance, slots = random.Random(seed), RACK_SHAPES[96].positions("row")
    assay = lab.assay(
        methods=["array"],
        max_pool_size=[12, 5, 8][seed],
        positive_control_wells=["A1"],
        negative_control_wells=["D7"],
    )
    places = [
        (f"R{rack}", str(at)) for rack, tubes in enumerate([80, 25, 3]) for at in chance.sample(slots, tubes)
    ]
    rows = [SpecimenRow(f"T{n}", n, rack, at, urgent=n == 7) for n, (rack, at) in enumerate(places, 1)]
    registration.register(user=lab.technician, assay=assay, rows=rows)
    option = planner.propose_for(assay, choosing.choose_specimens(assay)).default_option()
    batch = batches.make_batch(user=lab.technician, assay=assay)
    assert len(strokes_of(rest, batch)) == option.strokes + 1
    assert batch.expected_tests == pytest.approx(option.expected_tests + 1)
    assert lab.client().get(batch.get_absolute_url()).status_code == 200
    assert lab.having(lab.finish(batch, {"T3", "T107"}), "positive") == {"T3", "T107"}


def test_pools_in_tubes_are_filled_one_tube_at_a_time(lab, rest):
    assay = lab.assay(methods=["array"], vessel="tubes")
    lab.register(assay, 16)
    assert rest.get(f"batches/proposal/?assay={assay.code}")["options"][-1]["strokes"] == 32
    batch = batches.make_batch(user=lab.technician, assay=assay)
    assert len({row["stroke"] for row in rest.table(f"batches/{batch.pk}/worksheet.csv")}) == 32
    assert lab.client().get(f"/bench/{lab.plates(batch)[0]}/").status_code == 200


def test_a_moving_control_keeps_out_of_the_strokes_way(lab, rest):
    batch = array(lab, 96, moving_control=True)
    assert len(strokes_of(rest, batch)) == 28
    assert lab.plates(batch)[0].wells.get(kind="positive_control").position != "G12"


def test_racks_share_plates_whole(lab, rest):
    batch = array(lab, 96 * 5)
    plates = defaultdict(set)
    for rows in strokes_of(rest, batch).values():
        plates[rows[0]["rack"]].add(rows[0]["plate"])
    assert [len(own) for own in plates.values()] == [1] * 5
    assert len(lab.plates(batch)) == 2


def test_controls_in_the_way_of_every_stroke_cost_strokes_but_lose_no_pool(lab, rest):
    batch = array(lab, 96, positive_control_wells=[f"D{n}" for n in range(1, 13)])
    assert sum(map(len, strokes_of(rest, batch).values())) == 192


def test_a_tube_that_has_moved_is_taken_from_where_it_is(lab, rest):
    batch = array(lab, 16)
    Specimen.objects.filter(barcode="S0003").update(position="F9")
    moved = [rows for rows in strokes_of(rest, batch).values() if rows[0]["barcode"] == "S0003"]
    assert [[row["position"] for row in rows] for rows in moved] == [["F9"], ["F9"]]
    pdf = documents.batch_document(batch, "worksheet", "pdf").content
    assert_legible(pdf)
    assert "No tip at C1" in printed(pdf)


def test_numbered_slots_are_read_by_the_assays_rack_and_its_order(lab):
    assay = lab.assay(methods=["array"], rack_order="row")
    rows = [SpecimenRow(f"T{n}", n, "R", str(n)) for n in (1, 2, 13, 14)]
    registration.register(user=lab.technician, assay=assay, rows=rows)
    [plate] = lab.plates(batches.make_batch(user=lab.technician, assay=assay))
    taken = [item.stroke.taken_from for item in guide_strokes.guided_strokes(plate)]
    assert taken == ["A1–B1", "A2–B2", "A1–A2", "B1–B2"]


def test_tubes_with_no_slot_rule_the_array_out(lab):
    assay = lab.assay(methods=["single", "array"])
    registration.register(
        user=lab.technician, assay=assay, rows=[SpecimenRow(f"T{n}", n) for n in range(1, 9)]
    )
    with pytest.raises(Refusal, match="missing for T1, T2, T3"):
        batches.make_batch(user=lab.technician, assay=assay, method="array")
    assert batches.make_batch(user=lab.technician, assay=assay).method == "single"


def test_an_assay_must_permit_it_and_other_worksheets_have_no_strokes(lab, rest):
    with pytest.raises(Refusal, match="not array"):
        lab.batch(16, method="array")
    assert "stroke" not in rest.table(f"batches/{lab.batch(16, prefix='D').pk}/worksheet.csv")[0]
    assert rest.get("plan/?prevalence=0.01&specimens=96&array=true")["options"][-1]["strokes"] == 28


def test_strokes_that_were_never_confirmed_hold_their_negatives(lab, rest):
    batch = array(lab, 16)
    [plate] = lab.plates(batch)
    route = f"plates/{plate}/strokes/"
    first, *others, last = rest.listed(route)
    rest.post(route, {"key": first["key"], "rack": "sr1", "missed": ["S0001"]}, expects=204)
    for stroke in (*others, others[0], last):
        rest.post(route, {"key": stroke["key"], "rack": "S0005"}, expects=204)
    rest.post(route + "undo/", {"key": last["key"]}, expects=204)
    assert [[tip["barcode"] for tip in s["transfers"]] for s in rest.listed(route) if not s["done"]] == [
        ["S0001"],
        ["S0008", "S0016"],
    ]
    lab.run(plate)
    lab.release(batch)
    held = batch.outcomes.exclude(standing="released").values_list("specimen__barcode", "hold")
    assert sorted(held) == [(barcode, "not_pipetted") for barcode in ("S0001", "S0008", "S0016")]


def test_the_last_stroke_marks_the_batch_as_pooled_until_one_is_undone(lab):
    batch = array(lab, 16)
    [plate] = lab.plates(batch)
    guide.scan(user=lab.technician, plate=plate, barcode="S0002")
    for item in guide_strokes.guided_strokes(plate):
        assert "S0002" not in {transfer.barcode for transfer in item.stroke.transfers}
        guide_strokes.confirm(user=lab.technician, plate=plate, key=item.key, rack="SR1")
    batch.refresh_from_db()
    assert (batch.step, TransferRecord.objects.count()) == ("results", 32)
    guide_strokes.undo(user=lab.technician, plate=plate, key=item.key)
    batch.refresh_from_db()
    assert batch.step == "pooling"


def test_a_stroke_is_refused_for_another_rack_or_once_its_tubes_have_changed(lab):
    [plate] = lab.plates(array(lab, 96 + 16))
    first = guide_strokes.guided_strokes(plate)[0]
    for rack, words in (("SR2", "from rack SR1"), ("S0100", "from rack SR1"), ("OTHER", "not a rack")):
        with pytest.raises(Conflict, match=words):
            guide_strokes.confirm(user=lab.technician, plate=plate, key=first.key, rack=rack)
    Specimen.objects.filter(barcode="S0003").update(rack="SR9")
    with pytest.raises(Conflict, match="has changed"):
        guide_strokes.confirm(user=lab.technician, plate=plate, key=first.key, rack="SR1")
    assert not TransferRecord.objects.exists()


def test_the_page_records_nothing_after_a_wrong_scan_or_from_a_bouncing_key(lab):
    [plate], client = lab.plates(array(lab, 16)), lab.client(lab.technician)
    first, second = (item.key for item in guide_strokes.guided_strokes(plate)[:2])

    def post(**data):
        return text_of(client.post(f"/bench/{plate}/strokes/", data, follow=True))

    assert "Nothing was recorded" in post(key=first)
    assert "Scan the plate" in post(barcode="SR1")
    assert "Scan a rack" in post(barcode=plate.barcode)
    assert "A1–H1" in post(barcode="SR1")
    assert "not a rack" in post(barcode="SR7")
    assert "Nothing was recorded" in post(key=first)
    post(barcode="SR1")
    post(key=first)
    assert "straight after" in post(key=second)
    assert TransferRecord.objects.count() == 8


@pytest.mark.browser
@pytest.mark.django_db(transaction=True)
def test_a_technician_is_guided_by_rack_and_stroke(lab, page):
    [plate] = lab.plates(array(lab, 16))
    lab.log_in(page, lab.technician)
    page.set_viewport_size({"width": 1366, "height": 650})
    page.goto("/bench/")
    for barcode, shown in ((plate.barcode, "Scan a rack"), ("SR1", "Stroke 1:"), ("S0002", "Stroke 1:")):
        with page.expect_navigation():
            page.keyboard.type(barcode + "\n")
        expect(page.locator(".answer")).to_contain_text(shown)
    assert page.locator(".slot.lit").count() == 16
    assert faults_of(page) == []
    assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")
    page.keyboard.press("Enter")
    page.keyboard.press("Space")
    expect(page.locator(".answer")).to_contain_text("Stroke 2:")
    assert TransferRecord.objects.count() == 8
