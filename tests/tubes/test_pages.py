from datetime import date

from labpool.formats.records import SubjectDetails
from labpool.lab.models import Batch, Manifest, Specimen
from labpool.lab.services.intake.corrections import correct_specimen
from tests.tubes.desk import ADA, places, put, specimen
from tests.web.pages import answer, hidden_fields, text_of


def preview(client, assay, text):
    return client.post(f"/register/?assay={assay.pk}", {"text": text}, follow=True)


def test_a_lab_with_one_assay_is_asked_nothing_new(lab):
    assay, client = lab.assay(), lab.client()
    shown = text_of(client.get("/register/")) + text_of(preview(client, assay, "a\nb\n"))
    put(lab, assay, "t")
    for address in (
        "/batches/new/",
        f"/specimens/{lab.specimen('t').pk}/",
        f"/specimens/{lab.specimen('t').pk}/reject/",
    ):
        shown += text_of(client.get(address))
    assert [
        words for words in ("also for", "never mixes", "Add an assay", "What about") if words in shown
    ] == []


def test_the_preview_asks_about_other_references_and_birth_dates_before_it_registers(lab):
    covid, flu, client = lab.assay(), lab.assay(), lab.client()
    put(lab, flu, "t", reference="1")
    asked = preview(client, covid, "barcode,reference,DOB\nt,2,03/04/1990\n")
    assert "registered for Assay A2 with the reference 1" in text_of(asked)
    asked = answer(client, asked, same_tube="yes")
    assert "Does the day or the month come first?" in text_of(asked)
    answer(client, answer(client, asked, day_first="yes"), confirm="")
    assert specimen(flu, "t").subject.birth_date == date(1990, 4, 3)


def test_a_manifest_for_the_wrong_assay_is_moved_from_the_registration_page(lab):
    wrong, right, client = lab.assay(), lab.assay(), lab.client(lab.technician)
    done = answer(client, preview(client, wrong, "a\nb\n"), confirm="")
    undo = f"/manifests/{Manifest.objects.get().pk}/undo/"
    assert undo in done.content.decode()
    assert "Moved 2 specimens to Assay A2" in text_of(client.post(undo, {"move_to": right.pk}, follow=True))


def test_a_scan_with_no_rack_named_leaves_a_known_tube_in_its_slot(lab):
    covid, flu = lab.assay(), lab.assay()
    put(lab, flu, "t", "R1", "H3")
    answered = lab.client().post(f"/register/{covid.pk}/scan/", {"barcode": "t", "position": "A1"}).json()
    assert (answered["next"], places(covid), places(flu)) == ("A1", {"t": "R1 H3"}, {"t": "R1 H3"})


def test_all_that_match_are_those_that_matched_when_the_question_was_put(lab):
    assay, client = lab.assay(), lab.client()
    lab.register(assay, 60, cohort="East")
    put(lab, assay, "west", cohort="West")
    asked = client.post("/specimens/change/", {"change": "urgent", "all": "on", "filters": "q=East"})
    assert "Mark 60 specimens urgent" in text_of(asked)
    put(lab, assay, "late", cohort="East")
    answer(client, asked, urgent="yes")
    assert {item.barcode for item in Specimen.objects.filter(urgent=False)} == {"west", "late"}
    unsearched = client.post("/specimens/change/", {"change": "reject", "all": "on"}, follow=True)
    assert "Search first" in text_of(unsearched)


def test_a_viewer_can_label_the_chosen_but_not_change_them(lab):
    [pk], client = put(lab, lab.assay(), "t").ids, lab.client(lab.viewer)
    labels = client.post("/specimens/change/", {"change": "labels", "specimen": pk}, follow=True)
    assert "For 1 chosen specimen" in text_of(labels)
    assert (
        client.post("/specimens/change/", {"change": "urgent", "chosen": pk, "urgent": "yes"}).status_code
        == 403
    )


def test_a_correction_changes_only_the_detail_that_was_typed_over(lab):
    assay, client = lab.assay(), lab.client()
    [pk] = put(lab, assay, "t", subject=ADA, submitter="Harbour").ids
    address = f"/specimens/{pk}/correct/"
    initial = hidden_fields(client.get(address))
    shown = {name.removeprefix("initial-"): value for name, value in initial.items()}
    client.post(address, initial | shown | {"given_name": "Ada"})
    assert "Okafor, Ada (P1) · born" in text_of(client.get(f"/specimens/{pk}/"))
    assert (specimen(assay, "t").submitter, specimen(assay, "t").subject.birth_date) == (
        "Harbour",
        ADA.birth_date,
    )


def test_a_correction_from_an_old_tab_does_not_bring_the_earlier_subject_back(lab):
    assay, client = lab.assay(), lab.client()
    [pk] = put(lab, assay, "t", subject=ADA).ids
    initial = hidden_fields(client.get(f"/specimens/{pk}/correct/"))
    correct_specimen(
        user=lab.technician, specimen=specimen(assay, "t"), subject=SubjectDetails("P2", "Jones")
    )
    shown = {name.removeprefix("initial-"): value for name, value in initial.items()}
    page = client.post(f"/specimens/{pk}/correct/", initial | shown | {"given_name": "Ada"})
    assert ("nothing was saved" in text_of(page), specimen(assay, "t").subject.identifier) == (True, "P2")


def test_the_batch_page_offers_each_type_that_waits(lab):
    assay, client = lab.assay(), lab.client()
    lab.register(assay, 3, specimen_type="Saliva")
    put(lab, assay, "untyped")
    form = client.get("/batches/new/").context["form"]
    [_, (none, label)] = form.fields["specimen_type"].choices
    made = client.post("/batches/new/", {"specimen_type": none}, follow=True)
    assert (label, Batch.objects.get().specimens.get().barcode) == ("Not stated (1)", "untyped")
    assert "Still waiting: 3 specimens" in text_of(made)
