import pytest
from playwright.sync_api import expect

from labpool.lab.models import Study
from tests.api.rest_client import all_records, faults
from tests.formats.writers.reading import text_of as text_in
from tests.quality.studies import CTS, export
from tests.web.pages import text_of


def test_an_uploaded_study_answers_its_figures(lab, rest):
    route = f"assays/{lab.assay().pk}/validations/"
    text = (
        "specimen,pool_size,individual_ct,pooled_ct\nA,4,20,22\nB,4,25,28\nC,4,30,34\nD,4,39,40.5\nD,8,39,\n"
    )
    four, eight = rest.upload(route, text, expects=201)["sizes"]
    expected = {
        "pool_size": 4,
        "positives": 4,
        "found": 3,
        "agreement": 0.75,
        "lower": 0.3006,
        "upper": 0.9544,
    }
    expected |= {"mean_shift": 3, "slope": 1.2, "intercept": -2}
    assert {name: four[name] for name in expected} == pytest.approx(expected, abs=1e-4)
    assert (eight["agreement"], eight["mean_shift"], eight["slope"]) == (0, None, None)

    before = all_records()
    refusal = rest.upload(route, text.replace("25", "x"), expects=400)
    assert (faults(refusal), refusal["detail"][:6]) == ([("file", None)], "Row 3:")
    assert all_records() == before


def test_a_program_takes_a_study_from_layout_to_approval(lab, rest):
    assay = lab.assay()
    body = {"positives": [{"barcode": name, "ct": ct} for name, ct in CTS.items()], "pool_sizes": [4]}
    route = f"assays/{assay.pk}/validations/layout/"
    assert rest.post(route, body | {"preview": True})["study"] is None
    study = f"validations/{rest.post(route, body, expects=201)['study']['id']}/"
    assert b"P01x4" in rest.download(f"{study}plates/1/setup/?instrument=cfx").content
    rest.get(f"{study}report.pdf", expects=409)
    answer = rest.upload(f"{study}plates/1/results/", export(Study.objects.get().plates.get()))
    assert (answer["state"], answer["sizes"][0]["verdict"]) == ("read", "supported")
    assert rest.post(f"{study}approve/", {"pool_size": 4})["approved_by"] == "supervisor"
    assert rest.get(f"assays/{assay.pk}/")["max_pool_size"] == 4


def test_a_slip_in_the_list_of_positives_names_its_row_and_keeps_the_list(lab):
    address, given = f"/assays/{lab.assay().pk}/validations/new/", {"pool_sizes": "4", "negative_pools": 3}
    for typed, said in (
        ("A, 30\n\nB, 3O", "Row 3: “3O” is not a Ct"),
        ("A\t30,5\n\na", "Row 3: a is given twice"),
    ):
        page = lab.client().post(address, given | {"positives": typed, "confirm": ""})
        assert said in text_of(page)
        assert typed.encode() in page.content
    assert not Study.objects.exists()


@pytest.mark.browser
@pytest.mark.django_db(transaction=True)
def test_a_study_from_layout_to_approval(lab, page):
    assay = lab.assay(ct_values=[20.0] * 19 + [37.0])
    lab.turn_on("studies")
    lab.log_in(page)
    page.goto(assay.get_absolute_url())
    page.get_by_role("link", name="No validation study is on record").click()
    page.get_by_role("link", name="Start a study").click()
    lines = [f"{name}, {ct}" for name, ct in CTS.items()]
    page.get_by_label("Pool sizes to try").fill("4, 8")
    page.get_by_label("Known positives").fill("\n".join(lines[:20]))
    page.get_by_role("button", name="Check whether it is enough").click()
    expect(page.get_by_text("Pools of 4 need 4 more weak positives")).to_be_visible()
    page.get_by_label("Known positives").fill("\n".join(lines))
    page.get_by_role("button", name="Check whether it is enough").click()
    page.get_by_role("button", name="Lay out the study", exact=True).click()

    def pdf(link):
        return text_in(page.request.get(page.get_by_role("link", name=link).get_attribute("href")).body())

    assert "K24" in pdf("Worksheet")
    plate = Study.objects.get().plates.get()
    texts = (export(plate, but={"P24x8": "Undetermined"}), export(plate, target="VIC", but={"": 28}))
    files = [
        {"name": f"{n}.csv", "mimeType": "text/csv", "buffer": text.encode()} for n, text in enumerate(texts)
    ]
    page.get_by_label(f"Export of {plate}").set_input_files(files)
    page.get_by_role("button", name="Read the export").click()
    page.get_by_label("N1").select_option(label=f"A target of {assay.name}")
    page.get_by_label("VIC").select_option(label="The internal control")
    page.get_by_role("button", name="Read the file this way").click()
    expect(page.get_by_role("heading", name="The study supports pools of up to 4.")).to_be_visible()

    page.get_by_label("Largest pool to allow").select_option("8")
    page.get_by_role("button", name="Approve").click()
    expect(page.get_by_text("The study does not support this size")).to_be_visible()
    page.get_by_label("Largest pool to allow").select_option("4")
    page.get_by_role("button", name="Approve").click()
    expect(page.get_by_text("New batches have pools of at most 4.")).to_be_visible()
    assert "Pools of up to 4 were approved" in pdf("Report to sign")
    page.goto(f"/assays/{assay.pk}/sensitivity/")
    expect(page.get_by_text("The cycles are those measured in study")).to_be_visible()
    assay.refresh_from_db()
    assert assay.max_pool_size == 4
