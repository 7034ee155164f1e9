from labpool.lab.services.bench import guide
from tests.lab.bench import export, grid, held, pool_wells, released, singles
from tests.web.pages import answer, hidden_fields, text_of


def test_the_review_shows_runs_and_positives_and_a_clean_batch_takes_one_click(lab):
    batch, plate = grid(lab)
    cts = dict.fromkeys(["A1", "B1", "C1", "D1", "E1", "F1"]) | dict.fromkeys(
        pool_wells(batch, "S0005"), 26.44
    )
    lab.import_file(plate, export(cts, controls=(24.5, None)), name=f"{plate}.csv")
    lab.run(lab.lay_out(batch)[0], {"S0005"})
    client = lab.client()
    for address in (batch.get_absolute_url(), f"/batches/{batch.pk}/review/"):
        page = client.get(address)
        text = text_of(page)
        assert f"Positive, G12: N1 24.5 Negative, H12: N1 no signal {plate}.csv technician" in text
        assert "positive by hand PA02 26.4 PB02 26.4" in text
        assert ("3 wells by hand" in text, "Held back" in text, "Note to sign" in text) == (
            True,
            False,
            False,
        )
    client.post(f"/batches/{batch.pk}/release/", {"seen": hidden_fields(page)["seen"]})
    assert len(released(batch)) == 9


def test_each_hold_has_its_way_out_on_the_page(lab):
    batch, plate = singles(lab, 4)
    for barcode in ("S0001", "S0002"):
        guide.scan(user=lab.technician, plate=plate, barcode=barcode)
    lab.import_file(plate, export({"A1": 30, "B1": 22, "C1": None, "D1": None}))
    lab.enter(plate, {"A1": "negative"}, reason="ok")
    client, at, specimen = lab.client(), f"/batches/{batch.pk}/", lab.specimen("S0002")
    page = client.post(f"/specimens/{specimen.pk}/hold/?from=review", {"reason": "Two labels"}, follow=True)
    for words in (
        "Held by a supervisor: Two labels",
        "It was left out",
        "Note to sign off the override above",
    ):
        assert words in text_of(page)
    assert "4 specimens held" in text_of(client.get("/"))
    assert "held back, so do not rely" in text_of(client.get(lab.specimen("S0001").get_absolute_url()))

    seen = hidden_fields(page)["seen"]
    client.post(at + "pipetted/", {"barcodes": "S0003", "seen": seen})
    stale = client.post(at + "pipetted/", {"barcodes": "S0004", "seen": seen}, follow=True)
    assert "changed after this page was opened" in text_of(stale)
    client.post(at + "pipetted/", {"barcodes": "S0004", "left_out": ""})
    client.post(f"/specimens/{specimen.pk}/hold/lift/")
    assert held(batch) == {"overridden": {"S0001"}}
    client.post(at + "release/", {"note": "An artefact"})
    assert (released(batch), lab.having(batch, "retest")) == ({"S0001", "S0002", "S0003"}, {"S0004"})


def test_discarding_and_voiding_show_what_they_would_withdraw(lab):
    batch, plate = singles(lab, 2)
    lab.run(plate)
    client, at = lab.client(), plate.get_absolute_url()
    opened_earlier = client.get(at + "void/")
    lab.release(batch)
    assert "Something changed" in text_of(answer(client, opened_earlier, reason="Dropped"))
    for route in ("void/", "runs/1/discard/"):
        page = client.get(at + route)
        assert "This withdraws 2 released results" in text_of(page)
    assert len(released(batch)) == 2
    after = text_of(answer(client, page, reason="Another plate's results"))
    assert ("Withdrew 2 released results" in after, "Import its file" in after) == (True, True)
    assert "none of its calls count" in text_of(client.get(at + "?run=1"))
