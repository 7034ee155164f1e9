"""Pools in labelled tubes: no plate picture, and results by label or by rotor position."""

import re

import pytest

from labpool.formats.records import SpecimenRow
from labpool.lab.services.batching.batches import make_batch
from labpool.lab.services.bench import guide
from labpool.lab.services.inbox import inbox
from labpool.lab.services.intake import registration
from labpool.lab.services.reporting import documents, labels, machine_files
from labpool.lab.services.setup import assays
from labpool.refusals import Conflict, Refusal
from tests.formats.writers.reading import page_texts
from tests.web.pages import text_of

INFECTED = {"S0003"}


def in_tubes(lab, count=16, **values):
    assay = lab.assay(vessel="tubes", max_pool_size=4, **values)
    batch = lab.batch(count, assay=assay, method="single", prevalence=0.05)
    return batch, lab.plates(batch)[0]


def truth(lab, tubes):
    """Each tube's label and Ct, in the order of their numbers."""
    calls = {at: call for (at, _), call in lab.true_calls(tubes, INFECTED).items()}
    ordered = sorted(tubes.wells.all(), key=lambda tube: int(tube.position))
    return [(tube.tube_label, "24.5" if calls[tube.position] == "positive" else "") for tube in ordered]


def rotor_gene(rows):
    lines = "".join(f'{at},"{name}",Unknown,{ct},\n' for at, name, ct in rows)
    return '"Quantitative analysis of Cycling A.Green (Page 1)"\nNo.,Name,Type,Ct,Ct Comment\n' + lines


def pool_mates(lab, batch):
    return lab.contents(batch.wells.get(pool__members__specimen__barcode="S0003"))


def test_sets_are_filled_without_gaps_and_each_has_its_controls(lab, rest):
    batch, first = in_tubes(lab, 24, tubes_a_run=6)
    second = lab.plates(batch)[1]
    shown = rest.get(f"plates/{second}/")
    assert shown["kind"] == "tubes"
    assert [(tube["position"], tube["kind"], tube["tube_label"]) for tube in shown["wells"]] == [
        ("1", "pool", f"{batch.pk}PA05"),
        ("2", "pool", f"{batch.pk}PA06"),
        ("3", "positive_control", f"{second}C3"),
        ("4", "negative_control", f"{second}C4"),
    ]
    lab.run(first, INFECTED)
    *_, third = lab.lay_out(batch, plate=second.barcode)
    assert [tube.position for tube in second.wells.filter(kind="specimen").order_by("id")] == ["5", "6"]
    assert third.wells.count() == 4
    for tubes in (second, third):
        lab.run(tubes, INFECTED)
    assert lab.release(batch).waiting == 0
    assert lab.having(batch, "positive") == INFECTED


@pytest.mark.parametrize("by", ["label", "position", "both", "typed number", "typed label", "plate"])
def test_results_match_by_label_or_position(lab, by):
    batch, tubes = in_tubes(lab)
    rows = [(number, name, ct) for number, (name, ct) in enumerate(truth(lab, tubes), 1)]
    text = {
        "both": rotor_gene(rows),
        "position": rotor_gene((number, "", ct) for number, _, ct in rows),
        "label": rotor_gene((7 - number, name, ct) for number, name, ct in rows),
        "typed number": "Well,Ct\n" + "".join(f"{number},{ct or 'Undetermined'}\n" for number, _, ct in rows),
        "typed label": "Sample,Ct\n" + "".join(f"{name},{ct or 'Undetermined'}\n" for _, name, ct in rows),
        "plate": "Well,Sample,Ct\n"
        + "".join(f"C{7 - n},{name},{ct or 'Undetermined'}\n" for n, name, ct in rows),
    }[by]
    entered = lab.import_file(tubes, text)
    assert entered.status == "passed"
    assert lab.having(batch, "retest") == pool_mates(lab, batch)
    assert any("not loaded in the order" in warning for warning in entered.warnings) == (by == "label")
    assert entered.is_identified == (by not in ("position", "typed number"))


def test_where_labels_show_another_order_a_position_alone_clears_nobody(lab):
    batch, tubes = in_tubes(lab)
    rows = [[number, name, ct] for number, (name, ct) in enumerate(truth(lab, tubes), 1)]
    rows[0][0], rows[1][0], rows[2][1] = 2, 1, ""
    lab.import_file(tubes, rotor_gene(rows))
    assert [tube.position for tube in batch.wells.filter(awaits_call=True)] == ["3"]


def test_a_plates_wells_are_not_taken_for_tubes(lab):
    _, tubes = in_tubes(lab)
    with pytest.raises(Refusal, match="no result for any tube"):
        lab.import_file(tubes, "Well,Ct\n" + "".join(f"A{n},Undetermined\n" for n in range(1, 7)))


def test_another_sets_file_is_refused_and_finds_its_own_set(lab):
    batch, first = in_tubes(lab, 32, tubes_a_run=6)
    second = lab.plates(batch)[1]
    rows = [(number, name, ct) for number, (name, ct) in enumerate(truth(lab, second), 1)]
    pools_only = rotor_gene(rows[:4])
    with pytest.raises(Conflict, match="belongs to another tube set"):
        lab.import_file(first, pools_only)
    with pytest.raises(Conflict, match=f"barcode of tube set {second}"):
        lab.import_file(first, rotor_gene(rows[4:]))
    assert inbox.receive(name="run.csv", stamp="1", data=pools_only.encode()).plate == second


def test_calls_by_hand_take_a_number_or_a_label_and_need_the_controls(lab):
    batch, tubes = in_tubes(lab)
    assert lab.enter(tubes, {f"{batch.pk}pa02": "positive"}, rest_negative=True).status == "incomplete"
    assert set(lab.outcomes(batch).values()) == {"pending"}
    assert lab.enter(tubes, {f"{tubes}C5": "positive", "6": "negative"}).status == "passed"
    assert lab.having(batch, "retest") == lab.contents(tubes.wells.get(position="2"))
    with pytest.raises(Refusal, match="'A1' is no tube's number or label"):
        lab.enter(tubes, {"A1": "negative"})


def test_any_of_its_tubes_speaks_for_the_set_at_the_bench(lab):
    batch, tubes = in_tubes(lab, 32, tubes_a_run=6)
    other = lab.plates(batch)[1]
    assert guide.plate_to_guide(f"{batch.pk}PA01") == guide.plate_to_guide(f"{tubes}c5") == tubes
    assert guide.scan(user=lab.technician, plate=tubes, barcode=f"{batch.pk}PA05").work.plate == other
    with pytest.raises(Refusal, match="label of a control tube"):
        registration.register(user=lab.technician, assay=batch.assay, rows=[SpecimenRow(f"{tubes}C5")])


def test_nothing_shows_a_plate(lab):
    batch, tubes = in_tubes(lab, robot="csv")
    client, names = lab.client(), [name for name, _ in truth(lab, tubes)]
    for address in (tubes.get_absolute_url(), f"/bench/{tubes}/", lab.specimen("S0001").get_absolute_url()):
        page = client.get(address)
        assert b'class="plate ' not in page.content
        assert names[0] in text_of(page)
    assert [text.barcode for text in labels.texts_for(batch, labels.Kind.POOLS)] == names
    for download in (documents.batch_document(batch, "worksheet", "pdf"), documents.map_of(tubes)):
        text = " ".join(page_texts(download.content))
        assert all(name in text for name in names)
        assert "plate" not in text.lower()
        assert "well" not in text.lower()
    destinations = [
        row.split(",")[3] for row in machine_files.batch_worklist(batch).content.decode().splitlines()[1:]
    ]
    assert set(destinations) == {"1", "2", "3", "4"}
    for make in (
        lambda: machine_files.setup_file(tubes, "cfx"),
        lambda: machine_files.batch_worklist(batch, "ot2"),
    ):
        with pytest.raises(Conflict, match="tubes"):
            make()


def test_an_assay_that_changes_its_vessel_shares_nothing_across_the_change(lab):
    batch, tubes = in_tubes(lab)
    assays.edit_assay(user=lab.supervisor, assay=batch.assay, vessel="plate")
    with pytest.raises(Conflict, match="is a tube set"):
        lab.batch(4, assay=batch.assay, prefix="T", plate=tubes.barcode)
    assert lab.having(lab.finish(batch, INFECTED), "positive") == INFECTED


def test_an_instruments_own_numbers_are_not_taken_for_barcodes(lab):
    assay = lab.assay(vessel="tubes")
    registration.register(user=lab.technician, assay=assay, rows=[SpecimenRow("0002"), SpecimenRow("0001")])
    [tubes] = lab.plates(make_batch(user=lab.technician, assay=assay, method="individual"))
    with pytest.raises(Conflict, match="It has 1 in 1, but that belongs in 2"):
        lab.import_file(tubes, rotor_gene([(1, "1", "24"), (2, "2", ""), (3, "PC", "25"), (4, "NTC", "")]))
    lab.import_file(tubes, rotor_gene([(1, "", "24"), (2, "", ""), (3, "PC", "25"), (4, "NTC", "")]))
    assert lab.specimen("0002").outcomes.get().value == "positive"


def test_entering_and_reviewing_a_sets_results_never_speaks_of_plates_or_wells(lab):
    batch, tubes = in_tubes(lab)
    client, page = lab.client(), tubes.get_absolute_url()
    nameless = rotor_gene((at, "", ct) for at, (_, ct) in enumerate([*truth(lab, tubes), ("", "30")], 1))
    said = lab.import_file(tubes, nameless).warnings
    lab.run(tubes, new_run=True, but={"6": "positive"})
    preview = f"{page}import/{lab.upload(nameless).pk}/"
    addresses = [page, f"{page}?new_run", f"{page}runs/1/discard/", preview, f"/batches/{batch.pk}/review/"]
    responses = [client.get(address) for address in addresses]
    assert {response.status_code for response in responses} == {200}
    said += map(text_of, responses)
    assert re.findall(r".{0,30}\b(?:plate|well)s?\b.{0,30}", " ".join(said), re.IGNORECASE) == []
