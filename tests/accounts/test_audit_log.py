import csv
import io
from datetime import UTC, datetime

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from python_calamine import CalamineWorkbook

from labpool import clock
from labpool.accounts import audit
from labpool.lab.services.batching import batches
from labpool.lab.services.intake.corrections import correct_specimen
from labpool.lab.services.reporting import audit_changes, audit_search
from labpool.lab.services.setup import assays
from labpool.web.reporting.views import audit as audit_page


def found(lab, **filters):
    return [line.entry for line in lab.client(lab.viewer).get("/audit/", filters).context["lines"]]


def actions(lab, **filters):
    return [entry.action for entry in found(lab, **filters)]


def exported(lab, **filters):
    content = lab.client(lab.viewer).get("/audit/log.csv", filters).getvalue()
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


def test_an_entry_shows_who_before_after_and_why_as_text_with_a_link(lab):
    assay = lab.assay(name="<b>Flu</b>")
    assays.edit_assay(user=lab.supervisor, assay=assay, max_pool_size=12)
    audit.record(lab.technician, "noted", assay, reason="<i>spilt</i>")
    text = " ".join(lab.client(lab.viewer).get("/audit/").text.split())
    for words in (
        "largest validated pool",
        '"was">32<',
        "</span> 12 <",
        "&lt;i&gt;spilt",
        f'"/assays/{assay.pk}/"',
    ):
        assert words in text
    assert "<b>Flu" not in text


def test_the_log_is_filtered_by_who_action_and_subject(lab):
    first, second = lab.batch(), lab.batch(prefix="T")
    batches.cancel_batch(user=lab.supervisor, batch=second, reason="Dropped")
    assert actions(lab, who=lab.supervisor.pk) == ["batch cancelled", "assay added", "assay added"]
    assert actions(lab, who=0) == ["account added"] * 4
    assert actions(lab, action="batch made", who=lab.technician.pk) == ["batch made"] * 2
    assert actions(lab, subject_type="batch", subject_id=first.pk) == ["batch made"]
    assert actions(lab, subject=f"Batch {second.pk}") == ["batch cancelled", "batch made"]
    assert actions(lab, subject="a1") == ["specimens registered", "assay added"]
    assert actions(lab, subject="nothing") == actions(lab, action="never done") == []
    assert audit_search.actions() == [
        "account added",
        "assay added",
        "batch cancelled",
        "batch made",
        "specimens registered",
    ]


@pytest.mark.parametrize("prefix", ["S", "Ü%", "00"])
def test_a_barcode_finds_its_registration_batch_and_plates_and_no_one_else_s(lab, prefix):
    assay = lab.assay()
    lab.finish(lab.batch(assay=assay, prefix="X"))
    own = lab.finish(lab.batch(assay=assay, prefix=prefix), {f"{prefix}0003"})
    lab.register(assay, 3, prefix="Y")
    entries = found(lab, subject=f"{prefix}0003".lower())
    assert {entry.subject for entry in entries} == {assay.name, str(own), *map(str, lab.plates(own))}
    assert [entry.after["barcodes"][0] for entry in entries if "barcodes" in entry.after] == [f"{prefix}0001"]


def test_a_corrected_barcode_still_finds_its_registration(lab):
    assay = lab.assay()
    lab.register(assay, 3)
    lab.register(assay, 3, prefix="T")
    correct_specimen(user=lab.supervisor, specimen=lab.specimen("S0002"), barcode="Z9", reason="Mistyped")
    assert actions(lab, subject="Z9") == ["specimen corrected", "specimens registered"]


def test_days_are_the_lab_s_own_and_include_the_last_even_when_written_out_of_order(lab):
    for day, hour in ((2, 22), (2, 23), (1, 22), (1, 23)):  # Berlin is an hour ahead
        with clock.set_to(datetime(2024, 1, day, hour, tzinfo=UTC)):
            audit.record(None, f"{day} {hour}", lab.viewer)
    assert actions(lab, since="2024-01-02", until="2024-01-02") == ["1 23", "2 22"]
    assert actions(lab, until="2023-12-31") == []


@pytest.mark.parametrize(
    "wrong",
    [
        {"who": "x"},
        {"since": "soon"},
        {"until": "9999-12-31"},
        {"subject_id": "9" * 30},
        {"subject": "x" * 999},
    ],
)
def test_a_wrong_filter_is_named_and_shows_or_exports_nothing(lab, wrong):
    answer = lab.client().get("/audit/log.csv", wrong, follow=True)
    assert (list(answer.context["form"].errors), answer.context["lines"]) == (list(wrong), [])


def test_pages_miss_nothing_and_take_the_same_queries_however_full(lab, django_assert_num_queries):
    client = lab.client()
    client.get("/audit/")
    with CaptureQueriesContext(connection) as few:
        client.get("/audit/")
    queries = len(few)
    for number in range(60):
        audit.record(lab.admin, f"step {number}", lab.viewer, after={"n": number})
    with django_assert_num_queries(queries):
        first = client.get("/audit/").context["page"]
    assert len({*first.rows, *found(lab, before=first.older)}) == 64


@pytest.mark.parametrize("largest", [100, 200_000])
def test_a_long_entry_is_folded_and_opens_whole(lab, monkeypatch, largest):
    monkeypatch.setattr(audit_page, "LARGEST_LISTED", largest)
    lab.register(lab.assay(), 40)
    page = lab.client().get("/audit/", {"action": "specimens registered"})
    [line] = page.context["lines"]
    assert "The whole entry" in page.text
    assert ("S0001" in page.text, "S0040" in page.text) == (largest > 100, False)
    assert "S0040" in lab.client().get(f"/audit/{line.entry.pk}/").text


def test_csv_has_a_row_a_value_across_its_pieces_and_guards_formulas(lab, monkeypatch):
    monkeypatch.setattr(audit_changes, "_ROWS_AT_ONCE", 7)
    barcodes = lab.register(lab.assay(), 20)
    audit.record(lab.technician, "noted", lab.viewer, before={"A1": 0}, after={"A1": False}, reason="=1+1")
    *registered, noted = exported(lab, who=lab.technician.pk)
    assert [row["after"] for row in registered] == barcodes
    assert [noted[name] for name in ("what", "before", "after", "why")] == ["A1", "0", "no", "'=1+1"]


def test_xlsx_holds_the_filtered_entries_or_says_that_they_are_too_many(lab, monkeypatch):
    audit.record(lab.technician, "noted", lab.viewer, reason="=1+1")
    content = lab.client().get("/audit/log.xlsx", {"action": "noted"}).content
    _, row = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python()
    assert (row[2], row[3], row[-1]) == ("technician", "noted", "=1+1")
    monkeypatch.setattr(audit_changes, "MOST_XLSX_ROWS", 3)
    assert "more than 3 rows" in lab.client().get("/audit/log.xlsx", follow=True).text
