"""What is in doubt about a source is in doubt on the PCR plate, and nothing that went in later is cleared."""

import pytest

from labpool.lab.services.batching import batches as batching
from labpool.lab.services.batching.plates import plates_with_room
from labpool.lab.services.bench import guide, vouching
from labpool.lab.services.bench.guide_work import plates_to_fill
from labpool.lab.services.bench.stamping import Source, make_pcr_plate
from labpool.lab.services.deciding import release, review
from labpool.lab.services.deriving import state
from labpool.lab.services.entry import voiding
from labpool.refusals import Conflict, Forbidden
from tests.plates.pcr import copy_of, export, individual_batches, into_384, true_cts
from tests.web.pages import answer, text_of


def held(batch):
    batch.refresh_from_db()
    return {hold.kind: hold.barcodes for hold in review.review(batch).holds}


def findings(batch, kind):
    return [item.message for item in review.review(batch).findings if item.kind == kind]


def test_a_tube_that_the_guide_did_not_see_is_held_and_cannot_be_scanned_in_afterwards(lab):
    [batch], [plate] = individual_batches(lab, 1)
    for barcode in ("A0001", "A0002"):
        guide.scan(user=lab.technician, plate=plate, barcode=barcode)
    made = make_pcr_plate(user=lab.technician, size=384, sources=[Source(plate.barcode, 3)])
    assert "has not seen 1 tube" in made.warnings[0]
    with pytest.raises(Conflict, match=f"has been stamped into {made.plate}"):
        guide.scan(user=lab.technician, plate=plate, barcode="A0003")
    with pytest.raises(Conflict, match="is a PCR plate"):
        guide.plate_to_guide(made.plate.barcode)
    lab.import_file(made.plate, export(true_cts(lab, {3: plate})))
    assert held(batch) == {"not_pipetted": ["A0003"]}
    assert lab.release(batch).waiting == 1
    vouching.confirm_transfers(user=lab.technician, batch=batch)
    assert lab.release(batch).waiting == 0


def test_a_stamped_plate_takes_no_more_wells_unless_its_pcr_plate_is_voided_unread(lab):
    [batch], [plate] = individual_batches(lab, 1)
    pcr = copy_of(lab, plate)
    batch.refresh_from_db()
    assert batch.step == "results"
    assert (plates_with_room(batch.assay, batch.rules), list(plates_to_fill())) == ([], [])
    lab.register(batch.assay, 2, prefix="L")
    late = {"user": lab.technician, "assay": batch.assay, "method": "individual"}
    for target in (plate, pcr):
        with pytest.raises(Conflict):
            batching.make_batch(**late, plate=target.barcode)
    voiding.void(user=lab.technician, plate=pcr, reason="Scanned the wrong plate")
    assert lab.plates(batching.make_batch(**late, plate=plate.barcode)) == [plate]


@pytest.mark.parametrize("marked", ["before", "after"])
def test_pipetting_that_is_called_done_after_the_stamp_is_not_in_it(lab, marked):
    [first], [plate] = individual_batches(lab, 1)
    batching.mark_pooled(user=lab.technician, batch=first)
    # The last tube goes onto another plate, so the batch is still being pooled after the stamp.
    second = lab.batch(92, assay=first.assay, prefix="L", method="individual", plate=plate.barcode)
    if marked == "before":
        batching.mark_pooled(user=lab.technician, batch=second)
    pcr = copy_of(lab, plate)
    batching.mark_pooled(user=lab.technician, batch=second)
    lab.import_file(pcr, export(true_cts(lab, {None: plate})))
    assert held(first) == {}
    assert held(second) == (
        {} if marked == "before" else {"not_pipetted": [f"L{n:04d}" for n in range(1, 92)]}
    )


def test_an_overridden_control_holds_only_its_own_source(lab):
    assay = lab.assay(plate_size=96)
    batch = lab.batch(96, assay=assay, method="individual")  # two go onto a second plate
    sources = dict(enumerate(lab.plates(batch), 1))
    pcr = into_384(lab, sources)
    lab.import_file(pcr, export(true_cts(lab, sources), but={"O24": 31}))
    lab.enter(pcr, {"O24": "negative"}, reason="ok")
    seen = review.review(batch)
    assert [(hold.kind, hold.barcodes) for hold in seen.holds] == [("overridden", ["S0095", "S0096"])]
    assert f"In run 1 of {pcr}, technician entered O24 (Negative control)" in seen.holds[0].message
    assert [
        (run.plate, run.source, [c.position for c in run.controls], len(run.overrides)) for run in seen.runs
    ] == [
        (pcr.barcode, sources[1].barcode, ["M23", "O23"], 0),
        (pcr.barcode, sources[2].barcode, ["M24", "O24"], 1),
    ]
    assert lab.release(batch).waiting == 2
    assert lab.release(batch, note="Splash seen").waiting == 0


def test_a_signal_is_not_undone_by_stamping_again_and_typing_negative(lab):
    [batch], [plate] = individual_batches(lab, 1)
    first = copy_of(lab, plate)
    lab.import_file(first, export(true_cts(lab, {None: plate}, {"A0002"})))
    voiding.void(user=lab.technician, plate=first, reason="Did not like it")
    lab.enter(into_384(lab, {1: plate}), {"M23": "positive", "O23": "negative"}, rest_negative=True)
    [hold] = review.review(batch).holds
    assert (hold.kind, hold.barcodes) == ("overridden", ["A0002"])
    assert f"the file of run 1 of {first} showed positive" in hold.message
    assert "It had a signal in B1 (A0002)" in findings(batch, "run_not_counted")[0]


def test_seen_and_the_second_person_cover_the_pcr_plate(lab):
    [batch], [plate] = individual_batches(lab, 1, assay=lab.assay(separate_releaser=True))
    pcr = copy_of(lab, plate)
    lab.import_file(pcr, export(true_cts(lab, {None: plate})), user=lab.supervisor)
    with pytest.raises(Forbidden, match="second person"):
        lab.release(batch)
    for change in (
        lambda: lab.enter(pcr, {"A1": "positive"}, reason="Late curve"),
        lambda: voiding.void(user=lab.technician, plate=pcr, positions=["A1"], reason="Bubble"),
    ):
        seen = state.token(batch)
        change()
        with pytest.raises(Conflict, match="changed after"):
            release.release_batch(user=lab.admin, batch=batch, seen=seen)
    assert findings(batch, "voided_signal") == [f"Voided after a signal in run 1 of {pcr}: A1 (A0001)."]


def test_carry_over_is_looked_for_on_both_plates(lab):
    batches, plates = individual_batches(lab, 2)
    sources = dict(enumerate(plates, 1))
    lab.import_file(
        into_384(lab, sources), export(true_cts(lab, sources), but={"A1": 15, "A2": 36, "C1": 37})
    )
    [on_source], [on_pcr_plate] = (findings(batch, "weak_beside_strong") for batch in batches)
    assert "C1 (A0002) is a weak" in on_source
    assert f"its neighbour on {plates[0]}" in on_source
    assert "A2 (B0001) is a weak positive (Ct 36.0) beside a strong one, A1 (A0001)" in on_pcr_plate


def test_the_pages_send_the_technician_to_the_pcr_plate(lab):
    batches, plates = individual_batches(lab, 2)
    client, sources = lab.client(lab.technician), dict(enumerate(plates, 1))
    assert "Make a PCR plate" not in text_of(client.get(batches[0].get_absolute_url())).split("Log out")[1]
    pcr = into_384(lab, sources)
    for address in ("/", batches[0].get_absolute_url(), plates[0].get_absolute_url()):
        assert f'href="{pcr.get_absolute_url()}"'.encode() in client.get(address).content
    lab.import_file(pcr, export(true_cts(lab, sources), but={"M24": None}))
    assert "failed for some of its source plates" in text_of(client.get(pcr.get_absolute_url()))
    assert f"From {plates[1]} B1" in text_of(client.get(f"{pcr.get_absolute_url()}wells/C2/"))
    assert ["Stamp it again" in text_of(client.get(b.get_absolute_url())) for b in batches] == [False, True]
    assert text_of(client.get("/")).count("Repeat the PCR") == 1
    assert f"{pcr} C1" in text_of(client.get(lab.specimen("A0002").get_absolute_url()))


def test_the_page_warns_once_and_a_second_click_makes_no_second_plate(lab):
    _, [plate] = individual_batches(lab, 1)
    client = lab.client(lab.technician)
    guide.scan(user=lab.technician, plate=plate, barcode="A0001")
    scanned = {"layout": "copy", "source": plate.barcode.lower()}
    warned = answer(client, client.get("/pcr-plates/new/"), **scanned)
    assert "The guide has not seen 2 tubes" in text_of(warned)
    assert not plate.stamped.exists()
    for _ in range(2):
        assert "Made PCR plate" in text_of(answer(client, warned, **scanned))
    assert plate.stamped.count() == 1


def test_a_moving_control_shows_plates_that_were_swapped_on_the_deck(lab):
    batches, (one, two) = individual_batches(lab, 2, size=12, assay=lab.assay(moving_control=True))
    pcr = into_384(lab, {1: one, 2: two})
    lab.import_file(pcr, export(true_cts(lab, {1: two, 2: one}), labels=False))
    assert [set(lab.outcomes(batch).values()) for batch in batches] == [{"pending"}, {"pending"}]
