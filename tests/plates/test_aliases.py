"""A plate's own barcode stands for it in every address, scan and file."""

from urllib.parse import quote

import pytest

from labpool.formats.records import SpecimenRow
from labpool.lab.services.batching import aliases, batches
from labpool.lab.services.bench import guide, stamping
from labpool.lab.services.bench.guide_warnings import WrongScan
from labpool.lab.services.common.plate_names import PlateNames
from labpool.lab.services.inbox import inbox
from labpool.lab.services.intake import corrections, registration
from labpool.refusals import Conflict, Refusal
from tests.lab.bench import findings
from tests.web.pages import text_of


def plate_called(lab, alias, prefix="S"):
    [plate] = lab.plates(lab.batch(4, prefix=prefix, method="individual"))
    return aliases.give_alias(user=lab.technician, plate=plate, alias=alias)


def export(lab, plate):
    calls = lab.true_calls(plate)
    return "Well,Ct\n" + "".join(
        f"{at},{25 if call == 'positive' else 'Undetermined'}\n" for (at, _), call in calls.items()
    )


@pytest.mark.parametrize("alias", ["DW00417", "Lot 7/B+ä%?#.1"])
def test_it_stands_for_the_plate_in_addresses(lab, rest, alias):
    batch = lab.batch(4, method="individual")
    [plate] = lab.plates(batch)
    assert "alias" not in rest.get(f"plates/{plate}/")
    given = rest.post(f"plates/{plate}/alias/", {"alias": f"]C0{alias}"})
    assert (given["barcode"], given["alias"]) == (plate.barcode, alias)
    name, client = quote(alias.swapcase(), safe=""), lab.client()
    assert rest.get(f"plates/{name}/") == given
    assert rest.download(f"plates/{name}/map.pdf").content.startswith(b"%PDF")
    for address in (f"/plates/{name}/", f"/bench/{name}/", f"/plates/{name}/void/", f"/labels/?plate={name}"):
        assert plate.barcode in text_of(client.get(address))
    assert client.get(f"/search/?q={name}").url == plate.get_absolute_url()
    rest.post(f"plates/{name}/results/", {"wells": rest.true_wells(name)})
    assert set(lab.outcomes(batch).values()) == {"negative"}
    rest.get(f"plates/{name}x/", expects=404)


def test_it_stands_for_the_plate_in_scans(lab):
    plate, _ = plate_called(lab, "DW-1"), plate_called(lab, "DW-2", "T")
    assert guide.plate_to_guide("dw-1") == plate
    assert guide.scan(user=lab.technician, plate=plate, barcode="dw-1").result == "plate"
    with pytest.raises(WrongScan, match="belongs to other work"):
        guide.scan(user=lab.technician, plate=plate, barcode="DW-2")
    assert lab.plates(lab.batch(4, assay=plate.assay, prefix="U", plate="dw-1")) == [plate]


def test_it_stands_for_the_plate_in_files(lab):
    plate, other = plate_called(lab, "DW/00417"), plate_called(lab, "DW/00418", "T")
    text = export(lab, plate)
    assert inbox.receive(name="run dw_00418.csv", stamp="1", data=text.encode()).plate == other
    inbox.dismiss(user=lab.technician, items=inbox.waiting())  # or its copy would be doubtful on `plate`
    with pytest.raises(Conflict, match=rf"named after the barcode of plate {other} \(DW/00418\)"):
        lab.import_file(plate, text, name="run dw_00418.csv")
    with pytest.raises(Conflict, match="carries the barcode"):
        lab.import_file(plate, "# Plate Barcode: dw/00418\n" + text)
    assert lab.import_file(plate, text, name="2026_DW-00417.csv").warnings == []


def test_it_is_not_found_by_chance(lab):
    ours = plate_called(lab, "A1")
    number, long, short, like_ours = (
        plate_called(lab, alias, prefix).barcode
        for alias, prefix in [("0012345678", "T"), ("DW-100-2", "U"), ("DW-100", "V"), (f"{ours}99", "W")]
    )
    names = PlateNames()
    assert names.in_contents("A1,23.12345678\nB1,912345678,XDW-100") == set()
    assert names.in_contents("Plate,12345678") == {number}
    assert names.in_file_name("dw-100-2.csv") == {long}
    assert names.in_file_name("dw-100 A1.csv") == {short}
    assert names.in_file_name(f"{ours}99.csv") == {like_ours}
    assert names.in_file_name("a1.csv") == {ours.barcode}


def test_it_collides_with_nothing_either_way_round(lab):
    plate = plate_called(lab, "Taken")
    batch = lab.batch(16, prefix="T")
    [other] = lab.plates(batch)
    for alias in ("TAKEN", "t0001", plate.barcode.lower(), "PL999999", batch.pools.first().label, "999PA01"):
        with pytest.raises(Conflict):
            aliases.give_alias(user=lab.technician, plate=other, alias=alias)
    for alias in ("", "..", "a\0b", "x" * 65):
        with pytest.raises(Refusal):
            aliases.give_alias(user=lab.technician, plate=other, alias=alias)
    with pytest.raises(Refusal, match=f"taken is the label of plate {plate}"):
        registration.register(user=lab.technician, assay=batch.assay, rows=[SpecimenRow("taken")])
    with pytest.raises(Refusal, match=f"taken is the label of plate {plate}"):
        corrections.correct_specimen(
            user=lab.technician, specimen=lab.specimen("T0001"), barcode="taken", reason="Misread"
        )


def test_a_wrong_one_is_replaced_or_taken_away_with_a_reason(lab, rest):
    plate, other = plate_called(lab, "DW1"), plate_called(lab, "DW2", "T")
    assert rest.post(f"plates/{plate}/alias/", {"alias": "dw1"})["version"] == plate.version
    rest.post(f"plates/{plate}/alias/", {"alias": "DW3"}, expects=409)
    assert "alias" not in rest.post("plates/DW2/alias/remove/", {"reason": "Swapped"})
    rest.post("plates/DW1/alias/", {"alias": "DW2", "reason": "Swapped"})
    rest.get("plates/DW1/", expects=404)
    page = lab.client(lab.technician).post(f"/plates/{other}/alias/", {"alias": "DW1"}, follow=True)
    assert f"DW1 now stands for {other}" in text_of(page)
    assert rest.get("plates/DW2/")["barcode"] == plate.barcode


def test_a_rack_is_not_taken_for_the_plate(lab):
    with pytest.raises(Conflict, match="sr1 is a rack"):
        plate_called(lab, "sr1")


@pytest.mark.parametrize("done_first", ["nothing", "read", "stamped"])
def test_the_supervisor_hears_if_it_was_taken_away_after_the_plate_was_read_or_stamped(lab, done_first):
    plate = to_read = plate_called(lab, "DW-0001")
    if done_first == "read":
        lab.import_file(plate, export(lab, plate), name="DW-0001.csv")
    elif done_first == "stamped":
        sources = [stamping.Source("DW-0001", None)]
        to_read = stamping.make_pcr_plate(user=lab.technician, size=96, sources=sources).plate
    aliases.remove_alias(user=lab.technician, plate=plate, reason="It is on the other plate")
    lab.import_file(to_read, export(lab, plate))
    said = findings(plate.wells.get(position="A1").batch).get("alias_changed", "")
    assert ("DW-0001" in said and "on the other plate" in said) == (done_first != "nothing")


@pytest.mark.parametrize("is_filled", [False, True])
def test_both_reviews_hear_if_it_goes_from_a_filled_plate_to_another(lab, is_filled):
    plate = plate_called(lab, "DW-0001")
    first, second = plate.wells.get(position="A1").batch, lab.batch(2, prefix="T", method="individual")
    [other] = lab.plates(second)
    if is_filled:
        batches.mark_pooled(user=lab.technician, batch=first)
    aliases.remove_alias(user=lab.technician, plate=plate, reason="It is on the other plate")
    aliases.give_alias(user=lab.technician, plate=other, alias="dw-0001")
    lab.run(plate)
    lab.run(other)
    assert (f"under which {plate} was filled" in findings(second).get("alias_changed", "")) == is_filled
    assert ("alias_changed" in findings(first)) == is_filled
