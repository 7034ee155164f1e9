"""A file that labpool was shown for a plate counts against its negatives, though nobody imports it."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from labpool.lab.models import Upload
from labpool.lab.services.batching.batches import cancel_batch
from labpool.lab.services.bench import stamping
from labpool.lab.services.deciding import look_back, review
from labpool.lab.services.entry import voiding
from labpool.lab.services.entry.discarding import discard_run
from labpool.lab.services.entry.results_import import import_results
from labpool.lab.services.inbox import inbox
from labpool.lab.services.intake.corrections import correct_specimen
from labpool.lab.services.reporting import story
from labpool.refusals import Conflict
from tests.api.rest_client import Rest
from tests.lab.bench import CONTROLS, batch_of_waiting, export, findings, fresh, grid, held, released, singles
from tests.web.pages import answer, text_of

CLEAN = {"A1": None, "B1": None}
POSITIVE = export(CLEAN | {"A1": 24})
FAILED = export(CLEAN, controls=(None, None))
BOTH = {"S0001", "S0002"}


def arrives(plate, text, name=""):
    return inbox.receive(name=name or f"{plate}.txt", stamp=name, data=text.encode())


def shown(lab, plate, text, way):
    if way == "previewed":
        file = SimpleUploadedFile("export.txt", text.encode())
        lab.client(lab.technician).post(f"/plates/{plate}/import/", {"file": file}, follow=True)
    elif way == "given its plate":
        inbox.give_plate(user=lab.technician, item=arrives(plate, text, "export.txt"), barcode=plate.barcode)
    elif (item := arrives(plate, text)) and way == "dismissed":
        inbox.dismiss(user=lab.technician, items=[item])


@pytest.mark.parametrize("is_typed_first", [False, True])
@pytest.mark.parametrize("way", ["waiting", "dismissed", "given its plate", "previewed"])
def test_its_signal_holds_a_typed_negative_until_a_supervisors_note(lab, way, is_typed_first):
    batch, plate = singles(lab, 2)
    if is_typed_first:
        lab.run(plate)
    shown(lab, plate, POSITIVE, way)
    lab.run(plate)
    lab.release(batch)
    assert (released(batch), held(batch)) == ({"S0002"}, {"doubtful_file": {"S0001"}})
    assert lab.release(batch, note="No curve").waiting == 0


@pytest.mark.parametrize("text", [FAILED, export(CLEAN | {"C1": 24})], ids=["failed control", "spare well"])
def test_a_failed_control_or_a_stray_signal_holds_them_all(lab, text):
    batch, plate = singles(lab, 2)
    arrives(plate, text)
    lab.run(plate)
    assert held(batch) == {"doubtful_file": BOTH}


@pytest.mark.parametrize(
    ("text", "way", "comes_first", "holds"),
    [
        (POSITIVE, "waiting", False, {"S0001"}),
        (FAILED, "waiting", False, BOTH),
        (POSITIVE, "dismissed", True, {"S0001"}),
        (FAILED, "dismissed", True, None),
        (export({"A1": 33, "B1": 34}, controls=(20, 33)), "dismissed", True, None),
        (POSITIVE, "previewed", True, None),
    ],
    ids=["re-analysed", "fails now", "signal lost", "repeated", "contaminated and repeated", "a wrong file"],
)
def test_against_another_file_it_is_at_least_a_finding(lab, text, way, comes_first, holds):
    batch, plate = singles(lab, 2)
    if comes_first:
        shown(lab, plate, text, way)
    lab.import_file(plate, export(CLEAN, controls=(21, None)), name=f"{plate}.csv")
    if not comes_first:
        shown(lab, plate, text, way)
    assert held(batch).get("doubtful_file") == holds
    assert "has not been imported" in findings(batch)["doubtful_file"]


def test_a_file_that_is_imported_or_that_agrees_costs_nothing(lab):
    batch, plate = singles(lab, 2)
    item = arrives(plate, POSITIVE)
    arrives(plate, POSITIVE.replace("\n", "\r\n"), f"{plate} copy.txt")
    assert item.get_absolute_url() in lab.client().get(plate.get_absolute_url()).text
    import_results(user=lab.technician, plate=plate, upload=item.upload)
    assert (held(batch), findings(batch), lab.release(batch).waiting) == ({}, {}, 0)


@pytest.mark.parametrize("way", ["dismissed", "previewed"])
def test_the_plates_page_still_leads_to_a_file_that_was_left(lab, way):
    batch, plate = singles(lab, 2)
    shown(lab, plate, POSITIVE, way)
    lab.run(plate)
    client, address = lab.client(lab.technician), f"/plates/{plate}/import/{Upload.objects.get().pk}/"
    assert address in client.get(plate.get_absolute_url()).text
    answer(client, client.get(address), confirm="", reason="Typed too soon")
    assert (lab.having(batch, "positive"), held(batch)) == ({"S0001"}, {})
    assert address not in client.get(plate.get_absolute_url()).text


def test_another_plates_file_that_was_refused_costs_nothing(lab):
    batch, plate = singles(lab, 2)
    singles(lab, 1, assay=batch.assay, prefix="T")
    shown(lab, plate, export({"A1": 24}, names={"A1": "T0001"}), "previewed")
    lab.run(plate)
    assert held(batch) == {}


def test_the_plates_own_file_counts_though_it_would_be_refused(lab):
    batch, plate = singles(lab, 2)
    text = export(CLEAN | {"A1": 24}, names={"A1": "S0002", "B1": "S0001"}, head=f"* Plate {plate}")
    shown(lab, plate, text, "previewed")
    lab.run(plate)
    assert held(batch) == {"doubtful_file": BOTH, "supervisor": {"S0002"}}  # the signal is under its name


def test_a_review_that_was_open_when_it_came_is_stale(lab):
    batch, plate = singles(lab, 2)
    lab.run(plate)
    seen = review.review(fresh(batch)).state
    arrives(plate, POSITIVE)
    with pytest.raises(Conflict, match="changed after"):
        lab.release(batch, seen=seen, note="For something else")


@pytest.mark.parametrize("withdraw", [False, True])
def test_a_negative_that_is_out_is_looked_back_on(lab, withdraw):
    batch, plate = singles(lab, 2)
    lab.finish(batch)
    shown(lab, plate, POSITIVE, "dismissed")
    assert "1 result that went out is now in doubt" in text_of(lab.client().get("/"))
    assert "and is now in doubt" in text_of(lab.client().get(lab.specimen("S0001").get_absolute_url()))
    assert look_back.settle(user=lab.supervisor, batch=batch, withdraw=withdraw, reason="Checked") == 1
    told = f"Looked back on, and {'withdrawn' if withdraw else 'left to stand'}: Checked"
    assert [told in [item.what for item in story.events(lab.specimen(name))] for name in sorted(BOTH)] == [
        True,
        False,
    ]
    lab.run(plate, new_run=True)
    assert released(batch) == ({"S0002"} if withdraw else BOTH)
    assert held(batch) == ({"doubtful_file": {"S0001"}} if withdraw else {})


def test_a_voided_plates_file_is_a_finding_for_its_specimens(lab):
    batch, plate = singles(lab, 2)
    voiding.void(user=lab.technician, plate=plate, reason="Dropped")
    arrives(plate, POSITIVE)
    assert "A1 (S0001, Ct 24.0)" in findings(batch)["voided_signal"]


def test_a_pcr_plates_file_holds_its_sources_negative(lab):
    batch, source = singles(lab, 2)
    sources = [stamping.Source(source.barcode, None)]
    pcr = stamping.make_pcr_plate(user=lab.technician, size=96, sources=sources).plate
    lab.enter(pcr, CONTROLS, rest_negative=True)
    item = arrives(pcr, POSITIVE)
    assert (held(batch), fresh(batch).counts["held"]) == ({"doubtful_file": {"S0001"}}, 1)
    import_results(user=lab.technician, plate=pcr, upload=item.upload, reason="Typed too soon")
    assert held(batch) == {}


@pytest.mark.parametrize("way", ["previewed", "REST"])
@pytest.mark.parametrize("count", [2, 3])
def test_a_file_that_was_refused_for_swapped_labels_holds_what_is_typed_instead(lab, way, count):
    batch, plate = singles(lab, count)
    names = dict(zip(["B1", "A1", "C1"], ["S0001", "S0002", "S0003"][:count], strict=False))
    text = export(dict.fromkeys(names) | {"A1": 24}, names=names)
    if way == "REST":
        Rest(lab.token()).upload(f"plates/{plate}/results/", text, expects=409)
    else:
        shown(lab, plate, text, way)
    lab.run(plate, {"S0001"})
    assert lab.release(batch).released == 0


def test_a_file_on_the_wrong_plates_page_counts_for_the_plate_that_it_is_named_after(lab):
    (batch, plate), (other_batch, other) = singles(lab, 2), singles(lab, 2, prefix="T")
    file = SimpleUploadedFile(f"{plate}.txt", POSITIVE.encode())
    lab.client(lab.technician).post(f"/plates/{other}/import/", {"file": file})
    lab.run(plate)
    lab.run(other)
    assert (held(batch), held(other_batch)) == ({"doubtful_file": {"S0001"}}, {})


@pytest.mark.parametrize("way", ["imported without its wells", "previewed", "waiting"])
def test_typing_does_not_vouch_for_a_late_batch_that_the_file_leaves_out(lab, way):
    first, plate = singles(lab, 2)
    late = lab.batch(1, assay=first.assay, prefix="T", method="individual", plate=plate.barcode)
    names = {"A1": "S0001", "B1": "S0002"}
    if way.startswith("imported"):
        lab.import_file(plate, export(CLEAN, names=names))
    else:
        shown(lab, plate, export(CLEAN | {"C1": None}, names=names), way)
    lab.run(plate)
    assert (held(first), held(late)) == ({}, {"not_pipetted": {"T0001"}})


def test_a_shared_plate_may_be_read_in_a_file_for_each_batch(lab):
    first, plate = singles(lab, 2)
    late = lab.batch(1, assay=first.assay, prefix="T", method="individual", plate=plate.barcode)
    lab.import_file(plate, export(CLEAN, names={"A1": "S0001", "B1": "S0002"}))
    lab.import_file(plate, export({"C1": None}, names={"C1": "T0001"}))
    assert lab.release(late).waiting == 0


@pytest.mark.parametrize("way", ["previewed", "waiting"])
@pytest.mark.parametrize("left_over", [False, True], ids=["", "with the last run's barcode"])
def test_a_file_counts_for_the_plate_whose_labels_it_has(lab, way, left_over):
    (batch, plate), (other_batch, other) = singles(lab, 2), singles(lab, 2, prefix="T")
    lab.run(plate)
    lab.run(other)
    head = f"* Experiment Name = {other}" if left_over else ""
    text = export(CLEAN | {"A1": 24}, names={"A1": "S0001", "B1": "S0002"}, head=head)
    if way == "waiting":
        arrives(plate, text, "export.txt")
    else:
        shown(lab, plate if left_over else other, text, way)
    assert (held(batch), held(other_batch)) == ({"doubtful_file": {"S0001"}}, {})


def test_a_watched_file_that_fits_two_assays_plates_counts_for_the_one_with_its_target(lab):
    covid, flu = (lab.assay(analytes=[{"name": name, "targets": [name]}]) for name in ("N1", "InfA"))
    (batch, plate), (other_batch, other) = singles(lab, 2, assay=covid), singles(lab, 2, assay=flu)
    assert (
        arrives(plate, export(CLEAN | {"A1": 24}, names={"A1": "S0001", "B1": "S0002"}), "x.txt").plate
        is None
    )
    lab.run(plate)
    lab.run(other)
    assert (held(batch), held(other_batch)) == ({"doubtful_file": {"S0001"}}, {})


@pytest.mark.parametrize("pooled", [False, True])
def test_its_signal_is_not_forgotten_when_the_batch_is_cancelled_and_made_again(lab, pooled):
    batch, plate = grid(lab) if pooled else singles(lab, 2)
    label = plate.wells.get(position="A1").label
    shown(lab, plate, POSITIVE, "previewed")
    cancel_batch(user=lab.technician, batch=batch, reason="Start again")
    again = batch_of_waiting(lab, batch.assay, method="individual")
    assert f"a signal in {label}, voided since" in findings(again)["voided_signal"]


def test_the_instruments_own_names_for_its_wells_bring_no_warning(lab):
    _, plate = singles(lab, 2)
    text = export(CLEAN, names={"A1": "Sample 1", "B1": "Sample 13"})
    assert lab.import_file(plate, text, name=f"{plate}.txt").warnings == []


@pytest.mark.parametrize("is_out", [False, True])
def test_a_file_that_rest_refuses_for_changing_calls_still_speaks_against_them(lab, is_out):
    batch, plate = singles(lab, 2)
    lab.run(plate)
    if is_out:
        lab.release(batch)
    reason = {"reason": "The instrument's file"} if is_out else {}
    rest = Rest(lab.token(lab.technician))
    rest.upload(f"plates/{plate}/results/", POSITIVE, expects=403 if is_out else 409, **reason)
    in_doubt = {item.release.specimen.barcode for item in look_back.unsettled()}
    assert (in_doubt if is_out else held(batch)["doubtful_file"]) == {"S0001"}


@pytest.mark.parametrize("controls", [(None, None), ()], ids=["failed", "without controls"])
def test_a_signal_in_a_repeat_that_does_not_count_lists_the_negative_that_is_out(lab, controls):
    batch, plate = singles(lab, 2)
    lab.import_file(plate, export(CLEAN))
    lab.release(batch)
    lab.import_file(plate, export(CLEAN | {"A1": 24}, controls=controls), new_run=True)
    assert [item.release.specimen.barcode for item in look_back.unsettled()] == ["S0001"]


def test_a_watched_file_stops_waiting_while_a_copy_is_imported_for_its_plate(lab):
    _, plate = singles(lab, 2)
    item = arrives(plate, POSITIVE)
    lab.import_file(plate, POSITIVE)
    assert not inbox.waiting()
    discard_run(user=lab.technician, plate=plate, number=1, reason="Wrong plate")
    assert [(found, found.plate) for found in inbox.waiting()] == [(item, None)]


@pytest.mark.parametrize("way", ["watched", "REST for the old plate", "REST for the new"])
def test_a_cancelled_batchs_file_is_known_by_its_labels(lab, way):
    batch, plate = grid(lab)
    label = plate.wells.get(position="A1").label
    cancel_batch(user=lab.technician, batch=batch, reason="Start again")
    again = batch_of_waiting(lab, batch.assay, method="individual")
    text = export({"A1": 24}, names={"A1": label})
    if way == "watched":
        assert plate.barcode in arrives(plate, text, "export.txt").note
    else:
        given = plate if way.endswith("old plate") else lab.plates(again)[0]
        Rest(lab.token()).upload(f"plates/{given}/results/", text, expects=409)
    assert f"A1 ({label}, Ct 24.0)" in findings(again)["voided_signal"]


def test_the_refusal_of_another_plates_file_says_where_it_belongs(lab):
    (_, plate), (_, other) = singles(lab, 2), singles(lab, 2, prefix="T")
    with pytest.raises(Conflict, match=f"Its labels point to {other}"):
        lab.import_file(plate, export(CLEAN, names={"A1": "T0001", "B1": "T0002"}))


@pytest.mark.parametrize("is_out", [False, True])
def test_its_lack_of_a_signal_speaks_against_a_typed_positive(lab, is_out):
    batch, plate = singles(lab, 2)
    lab.run(plate, ["S0002"])
    if is_out:
        lab.release(batch)
    shown(lab, plate, export(CLEAN), "previewed")
    listed = {item.release.specimen.barcode for item in look_back.unsettled()}
    assert (listed, held(batch)) == (({"S0002"}, {}) if is_out else (set(), {"doubtful_file": {"S0002"}}))


def test_a_technician_who_discards_a_repeat_with_a_signal_does_not_free_the_negative(lab):
    batch, plate = singles(lab, 2)
    lab.import_file(plate, export(CLEAN))
    lab.import_file(plate, export(CLEAN | {"A1": 24}, names={"A1": "S0001", "B1": "S0002"}), new_run=True)
    discard_run(user=lab.technician, plate=plate, number=2, reason="Duplicate")
    assert held(batch) == {"supervisor": {"S0001"}}


@pytest.mark.parametrize("how", ["withdrawn", "corrected"])
def test_a_result_that_is_in_doubt_does_not_simply_go_out_again(lab, how):
    assay = lab.assay()
    lab.register(assay, 2, reference="R1")
    batch = batch_of_waiting(lab, assay, method="individual")
    lab.import_file(plate := lab.plates(batch)[0], export(CLEAN))
    lab.release(batch)
    lab.import_file(plate, export(CLEAN | {"A1": 24}, controls=(None, None)), new_run=True)
    if how == "withdrawn":
        look_back.settle(user=lab.supervisor, batch=batch, withdraw=True, reason="Test it again")
    else:
        correct_specimen(user=lab.supervisor, specimen=lab.specimen("S0001"), reference="R2", reason="Typo")
    assert held(batch) == {"supervisor": {"S0001"}}


def test_a_retests_file_on_its_pools_plate_costs_nothing(lab):
    batch, plate = grid(lab)
    lab.run(plate, ["S0001", "S0005"])
    [retests] = lab.lay_out(batch)
    names = {well.position: well.label for well in retests.wells.filter(batch=batch)}
    assert names["A1"] in lab.contents(plate.wells.get(position="A1"))
    shown(lab, plate, export(dict.fromkeys(names, 24), names=names), "previewed")
    assert held(batch) == {}
