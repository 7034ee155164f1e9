"""What leaves the lab on paper: a specimen's report, and a submitter's or a cohort's over a period."""

from datetime import UTC, date, datetime

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from labpool.formats.records import SpecimenRow, SubjectDetails
from labpool.lab.models import Specimen
from labpool.lab.services.batching import batches
from labpool.lab.services.intake import erasure, registration, specimens
from labpool.lab.services.reporting import period_report
from labpool.lab.services.reporting.period_report import Period
from labpool.refusals import Refusal
from tests.api.rest_client import Rest
from tests.formats.writers.reading import page_texts, text_of
from tests.web import pages

EVER = {"since": "2020-01-01", "until": "2999-01-01"}


def send_in(lab, assay, submitter, *barcodes, **fields):
    rows = [
        SpecimenRow(barcode, submitter=submitter, subject=SubjectDetails(f"ID-{barcode}", "כהן"), **fields)
        for barcode in barcodes
    ]
    registration.register(user=lab.technician, assay=assay, rows=rows)


def pooled(lab, assay):
    return batches.make_batch(user=lab.technician, assay=assay, method="single", prevalence=0.01)


@pytest.fixture
def assay(lab):
    """Hill Farm has H1 positive, H2 negative, H3 read but not released, H4 waiting and H5 rejected."""
    assay = lab.assay()
    send_in(lab, assay, "Hill Farm", "H1", "H2", cohort="Süd", specimen_type="Serum")
    send_in(lab, assay, "Dale Farm", "D1", cohort="Süd", specimen_type="Serum")
    lab.finish(pooled(lab, assay), ["H1"])
    send_in(lab, assay, "Hill Farm", "H3")
    lab.run(lab.plates(pooled(lab, assay))[0], ["H3"])
    send_in(lab, assay, "Hill Farm", "H4", "H5")
    specimens.reject_specimen(user=lab.technician, specimen=lab.specimen("H5"), reason="Leaked")
    return assay


def rows(lab, **query):
    answer = lab.client(lab.viewer).get("/api/v1/reports/results.json", EVER | query)
    assert answer.status_code == 200, answer.content
    return {row["barcode"]: row for row in answer.json()}


def test_the_report_is_for_the_clinician_and_the_trace_for_the_lab(lab, assay):
    Rest(lab.token()).patch("lab/", {"name": "Valley Lab", "address": "1 Mill Lane\r\nTel. 555 0100"})
    specimen, client = lab.specimen("H2"), lab.client(lab.viewer)
    [plate, _] = lab.plates(specimen.batch)
    for prefix in ("", "/api/v1"):
        [report] = page_texts(client.get(f"{prefix}/specimens/{specimen.pk}/report.pdf").content)
        for fact in (
            "Valley Lab 1 Mill Lane · Tel. 555 0100",
            "כהן",
            "ID-H2",
            "Hill Farm",
            "Serum",
            "by supervisor",
        ):
            assert fact in report
        assert plate.barcode not in report
        trace = text_of(client.get(f"{prefix}/specimens/{specimen.pk}/trace.pdf").content)
        assert all(fact in trace for fact in (plate.barcode, "Registered for", "Released as negative"))
    assert "Leaked" in text_of(client.get(f"/specimens/{lab.specimen('H5').pk}/trace.pdf").content)
    erasure.erase_subject(user=lab.admin, subject=specimen.subject)
    assert "כהן" not in text_of(client.get(f"/specimens/{specimen.pk}/report.pdf").content)


def test_a_rejected_specimens_report_says_that_it_was_not_tested_and_why(lab, assay):
    specimen, client = lab.specimen("H5"), lab.client(lab.viewer)
    address = f"/specimens/{specimen.pk}/report.pdf"
    assert address.encode() in client.get(specimen.get_absolute_url()).content
    assert client.get(f"/api/v1{address}").status_code == 409  # a program may take any report for a result
    [report] = page_texts(client.get(f"/api/v1{address}?rejected=true").content)
    assert all(fact in report for fact in ("NOT TESTED", "Leaked", "ID-H5", "Hill Farm", assay.name))
    assert "PRELIMINARY" not in report


def test_a_submitter_is_told_of_its_own_specimens_and_of_no_result_that_is_not_released(lab, assay):
    told = rows(lab, submitter="hill  FARM")
    assert {barcode: (row["outcome"], row["status"]) for barcode, row in told.items()} == {
        "H1": ("positive", "released"),
        "H2": ("negative", "released"),
        "H3": ("pending", ""),
        "H4": ("pending", ""),
        "H5": ("rejected", ""),
    }
    assert (told["H3"]["reason"], told["H5"]["reason"], told["H1"]["subject"]) == ("", "Leaked", "ID-H1")
    assert set(rows(lab, cohort="SÜD" if connection.vendor == "sqlite" else "süd")) == {"H1", "H2", "D1"}
    assert set(rows(lab, cohort="Süd", submitter="Dale Farm")) == {"D1"}
    assert set(rows(lab, submitter="Hill Farm", dated="released")) == {"H1", "H2"}
    assert rows(lab, submitter="Hill Farm", assay=lab.assay().code) == {}

    own_well = lab.specimen("H1").wells.get()
    lab.enter(own_well.plate, {own_well.position: "negative"}, user=lab.supervisor, reason="Misread")
    withdrawn = rows(lab, submitter="Hill Farm")["H1"]
    assert [withdrawn[name] for name in ("outcome", "status", "replaces")] == [
        "pending",
        "withdrawn",
        "positive",
    ]
    query = EVER | {"submitter": "Hill Farm", "dated": "received", "as": "pdf"}
    printed = text_of(lab.client().get("/reports/", query).content)
    assert "Pending WITHDRAWN Was released as positive." in printed
    assert "Rejected Leaked." in printed
    assert not any(word in printed for word in ("POSITIVE", "PRELIMINARY", "D1"))


def test_a_period_is_whole_days_in_the_labs_time_zone(lab, assay):
    for barcode, moment in {"H1": (1, 22, 59), "H2": (1, 23, 0), "H3": (3, 22, 59), "H4": (3, 23, 0)}.items():
        at = datetime(2024, 1, *moment, tzinfo=UTC)  # Berlin is an hour ahead
        Specimen.objects.filter(barcode=barcode).update(registered_at=at, collected_at=at)
    for dated in ("received", "collected"):
        found = rows(lab, submitter="Hill Farm", since="2024-01-02", until="2024-01-03", dated=dated)
        assert set(found) == {"H2", "H3"}


def test_a_mistaken_request_gets_no_report(lab, assay, monkeypatch):
    client = lab.client()
    for query, field in [
        ({}, "submitter"),
        ({"submitter": "Nobody"}, "submitter"),
        ({"cohort": "Süd", "submiter": "Hill Farm"}, "submiter"),
        ({"cohort": "Süd", "until": "2019-12-31"}, "until"),
        ({"cohort": "Süd", "until": "9999-12-31"}, "until"),
    ]:
        answer = client.get("/api/v1/reports/results.pdf", EVER | query)
        assert (answer.status_code, answer.json()["errors"][0]["field"]) == (400, field)
    page = client.get("/reports/", EVER | {"cohort": "Nord", "dated": "received", "as": "csv"})
    assert "No such specimen was received" in pages.text_of(page)
    monkeypatch.setattr(period_report, "MOST_SPECIMENS", 2)
    with pytest.raises(Refusal, match="shorter period"):
        period_report.period_report(Period(date(2020, 1, 1), timezone.localdate(), cohort="Süd"), "csv")


def test_more_specimens_take_no_more_queries(lab, assay):
    def queries(submitter):
        with CaptureQueriesContext(connection) as made:
            period_report.period_report(Period(date(2020, 1, 1), date(2999, 1, 1), submitter), "pdf")
        return len(made)

    assert queries("Hill Farm") == queries("Dale Farm")
