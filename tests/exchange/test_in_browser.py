import pytest
from django.utils import timezone
from playwright.sync_api import expect

from labpool import clock
from labpool.exchange import courier
from labpool.lab.services.batching import batches
from labpool.lab.services.exchange import partners
from tests.formats.messages.messages import cobas_said, order


@pytest.mark.browser
@pytest.mark.django_db(transaction=True)
def test_from_setting_up_to_a_delivered_result(lab, page, tmp_path):

    def upload(*messages):
        page.goto("/messages/")
        file = {"name": "in.hl7", "mimeType": "text/plain", "buffer": b"".join(messages)}
        page.get_by_label("A file of orders").set_input_files(file)
        page.get_by_role("button", name="Upload").click()

    assay = lab.assay(code="HIV", name="HIV-1", vessel="tubes")
    lab.log_in(page, lab.admin)
    page.goto("/exchange/")
    page.get_by_label("Name", exact=True).fill("LIS")
    page.get_by_label("How").select_option("folder hl7")
    page.get_by_label("Address").fill(str(tmp_path))
    page.get_by_role("button", name="Add the destination").click()

    upload(*(order(f"T{n}", number=f"N{n}", pid=f"PID|1||P{n}||Doe^Jo") for n in "123"))
    page.get_by_role("link", name="OML^O21 from WARD").first.click()
    page.get_by_role("link", name="Add it as a sender").click()
    page.get_by_label("Tests").fill("COV = hiv")
    page.get_by_role("button", name="Add the sender").click()
    page.goto("/")
    page.get_by_role("link", name="3 messages refused").click()
    page.get_by_role("button", name="Try all 3 again").click()

    page.goto("/register/")
    for barcode in ("T1", "T2"):
        page.keyboard.type(f"{barcode}\n")
        expect(page.get_by_role("link", name=barcode)).to_be_visible()
    page.goto("/orders/")
    batch = batches.make_batch(user=lab.technician, assay=assay, method="individual", prevalence=0.1)
    now = f"{timezone.localtime(clock.now()):%Y%m%d%H%M}"
    words = {"T1": "Target Not Detected", "T2": "< Titer min", "T9": "Detected"}
    upload(*(cobas_said(sample, word, now) for sample, word in words.items()))
    page.get_by_role("link", name="Answer").click()
    page.get_by_label("HIV stands for").select_option(label="HIV-1")
    page.get_by_role("button", name="Yes, read it so").click()
    page.get_by_label("I have seen on the analyser").check()
    page.get_by_role("button", name="Confirm those ticked").click()
    expect(page.get_by_text("Entered 2 results")).to_be_visible()
    assert lab.outcomes(batch) == {"T1": "negative", "T2": "positive"}

    lab.release(batch)
    page.goto("/deliveries/")
    courier.deliver(partners.destinations().get().pk)
    page.reload()
    page.get_by_role("link", name="Released").first.click()
    expect(page.get_by_text("260373001^Detected^SCT")).to_be_visible()
    assert len(list(tmp_path.iterdir())) == 2
