from tests.api.rest_client import suspects


def test_a_poller_sees_each_release_once_though_more_come_between_its_pages(lab, rest):
    first = lab.finish(lab.batch(10))
    page = rest.get("releases/?after=&page_size=4")
    assert (page["count"], page["cursor"]) == (10, page["results"][-1]["cursor"])
    lab.finish(lab.batch(5, assay=first.assay, prefix="T"))

    seen = page["results"] + rest.listed(page["next"])

    expected = [f"S{n:04d}" for n in range(1, 11)] + [f"T{n:04d}" for n in range(1, 6)]
    assert [item["barcode"] for item in seen] == expected
    last = seen[-1]["cursor"]
    assert rest.get(f"releases/?after={last}") == {"count": 0, "next": None, "cursor": last, "results": []}


def test_only_a_pooled_negative_carries_the_note(lab, rest):
    batch = lab.finish(lab.batch(8, assay=lab.assay(max_pool_size=4), method="single"), ["S0001"])
    rows = rest.get(f"batches/{batch.pk}/worksheet.json")
    alone = suspects(rows, {rows[0]["pool"]})
    noted = {item["barcode"]: item for item in rest.listed("releases/") if item["note"]}
    assert noted.keys() == {row["barcode"] for row in rows} - alone
    assert {(item["pool_size"], "pool of 4 specimens" in item["note"]) for item in noted.values()} == {
        (4, True)
    }


def test_a_withdrawn_result_is_listed_until_it_is_released_as_corrected(lab, rest):
    batch = lab.finish(lab.batch(2, method="individual"))
    cursor = rest.get("releases/")["cursor"]
    lab.enter(lab.plates(batch)[0], {"A1": "positive"}, user=lab.supervisor, reason="Misread")
    [item] = rest.listed("withdrawn/?assay=A1")
    assert (item["barcode"], item["withdrawn"], item["outcome"]) == ("S0001", "negative", "positive")

    assert rest.post(f"batches/{batch.pk}/release/")["corrected"] == 1

    told = [
        (item["kind"], item["outcome"], item["replaces"]) for item in rest.listed(f"releases/?after={cursor}")
    ]
    assert told == [("withdrawn", "negative", ""), ("corrected", "positive", "negative")]
    assert rest.listed("withdrawn/") == []
