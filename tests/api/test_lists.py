import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from tests.api.rest_client import faults


def test_pages_together_hold_each_row_once_in_either_order(lab, rest):
    barcodes = lab.register(lab.assay(), 120)
    page = rest.get("specimens/")
    assert (page["count"], len(page["results"])) == (120, 100)
    assert [item["barcode"] for item in rest.listed("specimens/?page_size=50")] == barcodes
    assert [item["barcode"] for item in rest.listed("specimens/?order=newest")] == barcodes[::-1]


def _withdrawn_batch(lab, count):
    batch = lab.batch(count)
    [plate] = lab.plates(batch)
    rows = (f"{at},{20 if call == 'positive' else ''}" for (at, _), call in lab.true_calls(plate).items())
    lab.import_file(plate, "Well,Ct\n" + "\n".join(row + "Undetermined" * row.endswith(",") for row in rows))
    lab.release(batch)
    pools = plate.wells.filter(kind="pool")
    lab.enter(plate, {well.position: "positive" for well in pools}, user=lab.supervisor, reason="Misread")
    return batch, plate


def _queries(rest, batch, plate):
    routes = ["assays/", "specimens/", "batches/", "plates/", "releases/", "withdrawn/", "audit/", "uploads/"]
    routes += [f"batches/{batch.pk}/{tail}" for tail in ("", "pools/", "results.json", "retests.json")]
    routes += [f"plates/{plate}/", f"plates/{plate}/runs/"]
    counts = []
    for route in routes:
        with CaptureQueriesContext(connection) as queries:
            assert rest.get(route)
        counts.append(len(queries))
    return counts


def test_queries_do_not_grow_with_the_rows(lab, rest):
    few = _queries(rest, *_withdrawn_batch(lab, 9))
    assert _queries(rest, *_withdrawn_batch(lab, 60)) == few


def test_registering_a_list_takes_no_query_for_each_row(lab, rest, django_assert_max_num_queries):
    lab.assay()
    with django_assert_max_num_queries(25):
        rest.post("specimens/", [{"barcode": f"S{n}", "assay": "A1"} for n in range(200)], expects=201)


@pytest.mark.parametrize(
    ("query", "field", "words"),
    [
        ("plates/?awaiting=maybe", "awaiting", "Must be a valid boolean."),
        ("specimens/?status=5%25", "status", '"5%" is not a valid choice.'),
        ("withdrawn/?batch=1.5", "batch", "A valid integer is required."),
        ("audit/?since=0001-01-01", "since", "1 is not a likely year."),
    ],
)
def test_a_filter_that_cannot_be_read_is_refused_and_not_ignored(rest, query, field, words):
    refused = rest.get(query, expects=400)
    assert (faults(refused), refused["detail"]) == ([(field, None)], f"{field}: {words}")


def test_an_empty_filter_narrows_nothing_and_a_false_one_does(lab, rest):
    lab.batch()
    assert [rest.get(f"plates/?awaiting={value}")["count"] for value in ("", "true", "false")] == [1, 1, 0]
