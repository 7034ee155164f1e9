import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from labpool.lab.services.batching import batches
from labpool.lab.services.intake import changes, closing
from labpool.lab.services.intake.selection import Selection
from labpool.lab.services.reporting import labels, story
from labpool.refusals import Conflict, Forbidden, Refusal
from tests.api.rest_client import all_records
from tests.lab.bench import batch_of_waiting, grid, singles
from tests.tubes.desk import ids, import_text, places, put, specimen

MANIFEST = "barcode,rack,position,cohort\na,R1,1,x\nb,R1,2,x\nc,R1,3,x\n"


def test_a_selection_is_written_as_ranges():
    assert Selection.of([7, 1, 2, 3, 9, 10, 2]).ranges == "1-3,7,9-10"
    assert Selection.parse("1-3,7").ids == (1, 2, 3, 7)
    for bad in ("", "a", "3-1", "1-999999999999"):
        with pytest.raises(Refusal):
            Selection.parse(bad)


def test_moved_specimens_keep_their_slots_and_their_story_says_so(lab):
    wrong, right = lab.assay(), lab.assay(rack_order="row")
    import_text(lab, wrong, MANIFEST)
    assert changes.move_to_assay(user=lab.technician, ids=ids(wrong)[:2], assay=right) == 2
    assert (places(right), places(wrong)) == ({"a": "R1 1", "b": "R1 B1"}, {"c": "R1 3"})
    told = [event.what for event in story.events(specimen(right, "a"))]
    assert told == ["Registered for A1", "Moved assay from “A1” to “A2”"]


def test_a_change_that_one_specimen_cannot_take_changes_none(lab):
    batch = lab.finish(singles(lab, 1)[0])
    assay, other, technician = batch.assay, lab.assay(), {"user": lab.technician}
    put(lab, assay, "free")
    put(lab, assay, "both", also=[other])
    before, chosen = all_records(), ids(assay)
    for error, message, change in [
        (Conflict, "Not waiting: S0001", lambda: changes.mark_urgent(**technician, ids=chosen)),
        (
            Conflict,
            "Not waiting: S0001",
            lambda: changes.move_to_assay(**technician, ids=chosen, assay=other),
        ),
        (Conflict, "both would be", lambda: changes.move_to_assay(**technician, ids=chosen[1:], assay=other)),
        (Forbidden, "released", lambda: changes.set_cohort(**technician, ids=chosen, cohort="x")),
        (Conflict, "finished: S0001", lambda: closing.reject_many(**technician, ids=chosen, reason="x")),
        (Refusal, "no specimen with", lambda: changes.mark_urgent(**technician, ids=[chosen[1], 10**9])),
        (Forbidden, "role", lambda: changes.mark_urgent(user=lab.viewer, ids=chosen[1:])),
    ]:
        with pytest.raises(error, match=message):
            change()
    assert all_records() == before


def test_a_dropped_rack_is_closed_in_one_step_for_all_its_assays(lab):
    batch, plate = grid(lab)
    other = lab.assay()
    put(lab, other, "S0001")
    assert closing.reject_many(user=lab.technician, ids=ids(batch.assay)[:3], reason="Dropped") == 4
    lab.run(plate)
    assert lab.having(batch, "invalid") == {"S0001", "S0002", "S0003"}
    assert specimen(other, "S0001").closed_reason == "Dropped"


def test_a_new_cohort_reaches_the_prevalence_tallies(lab):
    batch = lab.finish(singles(lab, 3)[0], {"S0001"})
    changes.set_cohort(user=lab.supervisor, ids=ids(batch.assay)[:2], cohort=" Ward 1 ")
    assert set(batch.tallies.values_list("cohort", "specimens", "positives")) == {
        ("Ward 1", 2, 1),
        ("", 1, 0),
    }


def test_queries_do_not_grow_with_the_specimens_chosen(lab):
    def queries(count):
        assay, other, prefix = lab.assay(), lab.assay(), f"N{count}"
        lab.register(assay, count, prefix=prefix)
        chosen = {"user": lab.technician, "ids": ids(assay)}
        with CaptureQueriesContext(connection) as captured:
            changes.set_cohort(**chosen, cohort="x")
            changes.move_to_assay(**chosen, assay=other)
            changes.mark_urgent(**chosen)
            batch_of_waiting(lab, other, limit=count // 2)
            closing.reject_many(**chosen, reason="Dropped")
        return len(captured)

    assert queries(4) == queries(40)


def test_chosen_specimens_get_a_label_a_tube(lab):
    first, second = lab.assay(), lab.assay()
    put(lab, first, "b", "R1", "B1", also=[second])
    put(lab, first, "a", "R1", "A1")
    texts = labels.texts_for(Selection.of(ids(first) + ids(second)), labels.Kind.SPECIMENS)
    assert [(text.barcode, text.details) for text in texts] == [("a", "A1 R1 A1"), ("b", "A1 A2 R1 B1")]


def test_an_undone_manifest_leaves_other_assays_alone_and_can_be_imported_again_unasked(lab):
    wrong, other = lab.assay(), lab.assay()
    put(lab, other, "a", "R1", "A1")
    manifest = import_text(lab, wrong, MANIFEST).manifest
    batch = batch_of_waiting(lab, wrong, limit=1)
    with pytest.raises(Conflict, match=f"in batch {batch.pk}"):
        changes.undo_manifest(user=lab.technician, manifest=manifest)
    batches.cancel_batch(user=lab.technician, batch=batch, reason="Wrong assay")
    assert changes.undo_manifest(user=lab.technician, manifest=manifest) == 3
    with pytest.raises(Conflict, match="already been undone"):
        changes.undo_manifest(user=lab.technician, manifest=manifest)
    assert (wrong.specimens.waiting().count(), other.specimens.waiting().get().place) == (0, "R1 A1")
    again = import_text(lab, wrong, MANIFEST)
    assert (len(again.new), list(again.joined), again.warnings) == (3, ["a"], [])


def test_a_manifest_goes_to_the_assay_that_was_meant_in_one_step(lab):
    wrong, right = lab.assay(), lab.assay()
    put(lab, wrong, "stays")
    changes.undo_manifest(
        user=lab.technician, manifest=import_text(lab, wrong, MANIFEST).manifest, move_to=right
    )
    assert (list(places(wrong)), list(places(right))) == (["stays"], ["a", "b", "c"])
