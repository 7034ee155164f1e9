import json
import re

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from labpool.lab.models import Batch, Release
from labpool.lab.services.background import jobs
from labpool.lab.services.intake.corrections import correct_specimen
from labpool.lab.services.setup import assays
from labpool.pooling.design import Method
from tests.lab_driver import THREE_ANALYTES
from tests.web.pages import answer, hidden_fields, text_of


def test_home_lists_each_batch_under_its_next_step(lab):
    assay = lab.assay()
    pooling, retest, release = (lab.batch(assay=assay, prefix=prefix) for prefix in "PRF")
    lab.run(lab.plates(retest)[0], {"R0001"})
    lab.run(lab.plates(release)[0])
    lab.finish(lab.batch(assay=assay, prefix="D"))
    lab.register(assay, 5, prefix="W")
    text = text_of(lab.client().get("/"))
    order = [
        "5 Waiting",
        "Being pooled",
        pooling,
        "0 Awaiting results",
        "To retest",
        retest,
        "To release",
        release,
    ]
    assert re.search(".*".join(map(str, order)), text)
    assert len(re.findall(r"Batch \d", text)) == 3


@pytest.mark.parametrize("method", [method for method in Method if method != Method.INDIVIDUAL])
def test_the_grid_shows_every_specimen_and_marks_exactly_the_retests(lab, method):
    batch = lab.batch(60, assay=lab.assay(methods=list(Method)), method=method, prevalence=0.05)
    lab.run(lab.plates(batch)[0], {"S0007", "S0042"})
    page = lab.client().get(batch.get_absolute_url()).content.decode()
    cells = re.findall(r'<td class="[^"]*" title="([^"]+)"[^>]*>(<span class="retest")?', page)
    assert sorted(barcode for names, _ in cells for barcode in names.splitlines()) == sorted(
        lab.outcomes(batch)
    )
    retests = lab.having(batch, "retest")
    assert all(bool(marked) == bool(retests & set(names.splitlines())) for names, marked in cells)


def test_posting_the_batch_form_twice_makes_one_batch(lab):
    lab.register(lab.assay(), 40)
    client = lab.client()
    data = hidden_fields(client.get("/batches/new/")) | {
        "limit": 20,
        "method": "single",
        "prevalence": "2,5 %",
    }
    assert client.post("/batches/new/", data).url == client.post("/batches/new/", data).url
    batch = Batch.objects.get()
    assert (batch.specimen_count, batch.method, batch.prevalence) == (20, "single", 0.025)


def test_cancelling_takes_a_reason_and_frees_the_specimens(lab):
    batch, client = lab.batch(), lab.client(lab.technician)
    assert client.post(f"/batches/{batch.pk}/cancel/").context["form"].errors.keys() == {"reason"}
    assert "16 Waiting" in text_of(
        client.post(f"/batches/{batch.pk}/cancel/", {"reason": "Wrong rack"}, follow=True)
    )
    assert "was cancelled Wrong rack" in text_of(client.get(batch.get_absolute_url()))


def test_one_plate_takes_the_retests_of_several_batches(lab):
    assay, client = lab.assay(), lab.client()
    batches = [lab.batch(assay=assay, prefix=prefix) for prefix in "ST"]
    for batch in batches:
        lab.run(lab.plates(batch)[0], {"S0001", "T0016"})
    assert "Lay out together" in text_of(client.get("/"))
    page = client.post("/batches/retests/", {"batch": [batch.pk for batch in batches]}, follow=True)
    # Not on the plate's page, where scanning a tube to pick it would mark it positive.
    assert all(words in text_of(page) for words in ("Batch", "Guide me on screen", "Print its worksheet"))
    assert b'id="find-well"' not in page.content
    laid = {well.label for well in lab.plates(batches[1])[-1].wells.filter(kind="specimen")}
    assert laid == lab.having(batches[0], "retest") | lab.having(batches[1], "retest") >= {"S0001", "T0016"}


def test_an_invalid_pool_is_offered_a_new_well(lab):
    batch, client = lab.batch(method="single"), lab.client()
    [plate] = lab.plates(batch)
    client.post(f"/plates/{plate}/wells/A1/void/", {"reason": "Spilt"})
    lab.run(plate)
    page = client.get(batch.get_absolute_url())
    assert "Invalid: PA01" in text_of(page)
    client.post(f"/batches/{batch.pk}/repeat/", {"pool": hidden_fields(page)["pool"]})
    lab.run(lab.plates(batch)[-1])
    assert set(lab.outcomes(batch).values()) == {"negative"}


def test_a_discordant_pool_is_shown_and_signed_off(lab):
    batch, client = lab.batch(method="single"), lab.client()
    lab.run(lab.plates(batch)[0], but={"A1": "positive"})
    lab.run(lab.lay_out(batch)[0])
    page = client.get(batch.get_absolute_url())
    assert "Discordant: PA01" in text_of(page)
    data = hidden_fields(page) | {"note": "Late curve"}
    assert "Everything is released" in text_of(
        client.post(f"/batches/{batch.pk}/release/", data, follow=True)
    )
    assert "Late curve" in text_of(client.get(f"/pools/{batch.pk}PA01/"))


def test_a_supervisor_releases_only_what_their_page_showed(lab):
    batch, client = lab.batch(), lab.client()
    [plate] = lab.plates(batch)
    lab.run(plate)
    seen = hidden_fields(client.get(batch.get_absolute_url()))
    lab.enter(plate, {"A1": "positive"}, reason="Misread")
    assert "results changed after this page" in text_of(client.post(f"/batches/{batch.pk}/release/", seen))
    assert not Release.objects.exists()


def test_a_worklist_that_cannot_be_made_says_why_on_the_batch_page(lab):
    batch, client = lab.batch(assay=lab.assay(robot="tecan")), lab.client()
    assert client.get(f"/batches/{batch.pk}/worklist/").content.count(b"D;") == 32
    answer(client, client.get(f"/specimens/{lab.specimen('S0004').pk}/correct/"), barcode="S0004")
    page = client.get(f"/batches/{batch.pk}/worklist/", follow=True)
    assert "S0004" in str(list(page.context["messages"])[-1])


def test_pages_make_no_more_queries_for_a_larger_batch(lab):
    assay, client, counts = lab.assay(), lab.client(), []
    for prefix, size in (("S", 30), ("T", 600)):
        batch = lab.batch(size, assay=assay, prefix=prefix, prevalence=0.01)
        [plate] = lab.plates(batch)
        lab.run(plate, {f"{prefix}0003", f"{prefix}0021"})
        addresses = [
            "/",
            "/specimens/",
            "/batches/",
            f"/batches/{batch.pk}/",
            f"/batches/{batch.pk}/outcomes/",
        ]
        addresses += [f"/plates/{plate}/", f"/plates/{plate}/wells/A1/", f"/pools/{batch.pk}PA01/"]
        addresses += [lab.specimen(f"{prefix}0003").get_absolute_url()]
        client.get("/")
        counts.append({})
        for place, address in enumerate(addresses):
            with CaptureQueriesContext(connection) as queries:
                assert client.get(address).status_code == 200
            counts[-1][place] = sum(
                "django_session" not in query["sql"] and "SAVEPOINT" not in query["sql"] for query in queries
            )
    assert counts[0] == counts[1]


def test_a_failed_run_shows_on_today_and_leads_to_its_repeat_until_that_passes(lab):
    batch, client = lab.batch(), lab.client(lab.technician)
    [plate] = lab.plates(batch)
    lab.run(plate, but={"H12": "positive"})
    assert f"controls failed on {plate}" in text_of(client.get("/"))
    for address in ("/", batch.get_absolute_url()):
        assert f'href="/plates/{plate}/?new_run">Enter the repeat' in client.get(address).content.decode()
    lab.enter(plate, {"G12": "positive", "H12": "negative"}, new_run=True)
    assert "failed" not in text_of(client.get("/"))


def test_the_grid_opens_on_the_analyte_that_has_positive_pools(lab):
    batch, client = lab.batch(assay=lab.assay(analytes=THREE_ANALYTES)), lab.client()
    lab.run(lab.plates(batch)[0], {"COVID": {"S0003"}})
    page = client.get(batch.get_absolute_url())
    assert page.context["analyte"] == "COVID"
    assert "Flu A Flu B COVID 2 pools not negative" in text_of(page)
    assert client.get(batch.get_absolute_url(), {"analyte": "Flu B"}).context["analyte"] == "Flu B"


def test_a_retest_without_a_rack_position_says_so(lab):
    batch = lab.batch()
    lab.run(lab.plates(batch)[0], {"S0003"})
    correct_specimen(user=lab.technician, specimen=lab.specimen("S0003"), rack="", position="")
    assert "S0003 Not known" in text_of(lab.client().get(batch.get_absolute_url()))


def test_releasing_without_signing_off_signs_nothing_whatever_was_typed(lab):
    batch, client = lab.batch(), lab.client()
    lab.run(lab.plates(batch)[0], but={"A1": "positive"})
    lab.run(lab.lay_out(batch)[0])
    data = hidden_fields(client.get(batch.get_absolute_url())) | {"note": "Half a sent", "unsigned": ""}
    text = text_of(client.post(f"/batches/{batch.pk}/release/", data, follow=True))
    assert "Released the results of 16 specimens" in text
    assert "Discordant: PA01" in text


def test_a_finished_plate_of_several_batches_leads_back_to_today(lab):
    assay, client = lab.assay(), lab.client()
    batches = {prefix: lab.batch(assay=assay, prefix=prefix) for prefix in "ST"}
    for prefix, batch in batches.items():
        lab.run(lab.plates(batch)[0], {f"{prefix}0003"})
    [plate] = lab.lay_out(*batches.values())
    marks = json.dumps([["G12", "", "positive"], ["H12", "", "negative"]])
    page = answer(client, client.get(plate.get_absolute_url()), marks=marks, rest_negative="")
    assert page.redirect_chain == [("/", 302)]


def test_of_a_large_batch_only_the_long_printouts_become_jobs(lab, monkeypatch):
    monkeypatch.setattr(jobs, "should_queue", lambda size: size > 10)
    batch, client = lab.batch(16), lab.client()
    lab.run(lab.plates(batch)[0], {"S0001"})
    assert client.get(f"/batches/{batch.pk}/worksheet.pdf").url.startswith("/jobs/")
    assert b"S0016" in client.get(f"/batches/{batch.pk}/worksheet.csv").content
    assert client.get(f"/batches/{batch.pk}/retests.pdf").content.startswith(b"%PDF")


def test_the_page_proposes_the_prevalence_that_a_batch_of_urgent_specimens_then_records(lab):
    assay, client = lab.assay(), lab.client()
    lab.register(assay, 2, cohort="Ward", urgent=True)
    proposed = client.get("/batches/new/").context["proposal"]
    client.post("/batches/new/")
    assert proposed.basis == Batch.objects.get().prevalence_basis
    assert "Ward" in proposed.basis


def test_a_batch_shows_its_whole_review_once_nothing_is_left_to_test(lab):
    batch, client = lab.batch(), lab.client()
    lab.run(lab.plates(batch)[0], {"S0001"})
    cleared = len(lab.having(batch, "negative"))
    page = text_of(client.get(batch.get_absolute_url()))
    assert f"Review and release {cleared} specimens" in page
    assert "Entered by" not in page
    lab.run(lab.lay_out(batch)[0], {"S0001"})
    page = text_of(client.get(batch.get_absolute_url()))
    assert "Release the final results of 16 specimens" in page
    assert "Entered by" in page
    lab.release(batch)
    assert [row.specimen.barcode for row in client.get(batch.get_absolute_url()).context["notable"]] == [
        "S0001"
    ]


@pytest.mark.parametrize("page", ["new", "queue"])
def test_an_assay_that_went_out_of_use_is_not_taken_for_another(lab, page):
    other, assay = lab.assay(), lab.assay()
    lab.register(other, 4)
    lab.register(assay, 4, prefix="T")
    assays.edit_assay(user=lab.supervisor, assay=assay, is_active=False)
    lab.client().post(f"/batches/{page}/?assay={assay.pk}", {"request_key": "once"})
    assert (other.batches.count(), assay.batches.count()) == (0, 1)


def test_a_list_for_an_assay_that_went_out_of_use_is_not_registered_for_another(lab):
    _, assay = lab.assay(), lab.assay()
    assays.edit_assay(user=lab.supervisor, assay=assay, is_active=False)
    page = lab.client().post(f"/register/?assay={assay.pk}", {"text": "T1\nT2"}, follow=True)
    assert "Assay A2 is no longer in use" in text_of(page)
