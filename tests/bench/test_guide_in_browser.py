import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.bench.bench_driver import recorded, spanning, wells_for, worksheet

pytestmark = [pytest.mark.browser, pytest.mark.django_db(transaction=True)]

LISTEN = """
window.waves = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (at) { waves.push(this.type); start.call(this, at); };
"""


@pytest.fixture(autouse=True)
def _stopped_clock(page):
    """So that a slow machine makes no answer late, and no double fire slow."""
    page.add_init_script("Date.now = () => 0")


def fire(page, *barcodes, end="\n"):
    """As a scanner does: into whatever has the focus, with no pause."""
    for barcode in barcodes:
        page.keyboard.type(str(barcode))
        page.keyboard.press("Tab" if end == "\t" else "Enter")


def says(page, headline):
    expect(page.locator("#answer h2")).to_have_text(headline, timeout=15_000)


def lit(page):
    return sorted(page.locator(".well.lit").evaluate_all("wells => wells.map(w => w.dataset.position)"))


def open_guide(page, lab, plate):
    lab.log_in(page, lab.technician)
    page.goto(f"/bench/{plate}/")
    says(page, "Scan the plate")
    fire(page, plate)
    says(page, "Scan a tube")


def test_a_fast_scanner_loses_no_scan_and_no_warning(page, lab):
    batch = lab.batch(16)
    [plate], tubes = lab.plates(batch), [f"S{n:04d}" for n in range(1, 17)]
    page.add_init_script(LISTEN)
    lab.log_in(page, lab.technician)
    page.goto("/bench/")
    fire(page, plate, end="\t")
    says(page, "Scan a tube")
    page.locator("#finish button").focus()
    fire(page, *tubes[:5], "]C1S0006", "]C1S0006", "/STRAY")
    fire(page, *tubes[6:], end="\t")
    expect(page.locator("#progress h2")).to_have_text("16 of 16 tubes", timeout=15_000)
    assert recorded() == sorted(worksheet(batch))
    assert {"sine", "square"} <= set(page.evaluate("waves"))
    page.reload()
    expect(page.locator("#warnings")).to_contain_text("/STRAY is not registered")
    expect(page.locator("#warnings")).not_to_contain_text("Already done")
    page.get_by_role("button", name="Finish").click()
    says(page, "Check these first")
    assert Axe().run(page).violations_count == 0
    page.keyboard.press("Escape")
    page.get_by_role("button", name="Undo S0016").click()
    says(page, "Undone")
    fire(page, "S0016")
    says(page, "S0016")
    assert lit(page) == sorted(wells_for(batch, "S0016"))
    page.get_by_role("button", name="Finish").click()
    expect(page.get_by_text(f"Nothing is missing from {plate}")).to_be_visible()


def test_a_plate_of_the_same_work_switches_and_a_foreign_one_stops_the_guide(page, lab):
    batch, first, second = spanning(lab)
    [foreign] = lab.plates(lab.batch(4, prefix="T"))
    open_guide(page, lab, first)
    fire(page, "S0001", second, "S0001", foreign, "S0002")
    says(page, "Scan the plate first")
    expect(page.locator("#warnings")).to_contain_text("Wrong plate")
    expect(page.locator(".plate")).to_have_attribute("data-plate", second.barcode)
    assert page.url.endswith(f"/bench/{second}/")
    assert recorded() == [row for row in worksheet(batch) if row[0] == "S0001"]
    assert lit(page) == []


def test_a_lost_connection_and_an_expired_login_stop_the_work_and_lose_nothing(page, lab):
    batch = lab.batch(16)
    [plate] = lab.plates(batch)
    open_guide(page, lab, plate)
    fire(page, "S0001")
    says(page, "S0001")

    def lose_the_answer(route):
        route.fetch()
        route.abort()

    page.route("**/step/", lose_the_answer)
    fire(page, "S0002", "S0003")
    says(page, "Stop: no connection")
    assert lit(page) == []
    page.unroute_all(behavior="wait")
    expect(page.locator("#progress h2")).to_have_text("3 of 16 tubes")

    page.context.clear_cookies(name="labpool")
    fire(page, "S0004")
    says(page, "Stop: you are logged out")
    lab.log_in(page, lab.supervisor)
    page.get_by_role("link", name="Log in and carry on").click()
    expect(page.locator("#progress h2")).to_have_text("4 of 16 tubes")
    for barcode in ("S0002", "S0003", "S0004"):
        row = page.locator("#warnings li", has_text=barcode)
        expect(row).to_contain_text(f"Pipette it into {plate} {wells_for(batch, barcode)[0]} ")
    page.locator("#warnings").get_by_role("button", name="Undo S0003").click()
    says(page, "Undone")
    assert {barcode for barcode, _, _ in recorded()} == {"S0001", "S0002", "S0004"}
    page.faults[:] = [fault for fault in page.faults if "ERR_FAILED" not in fault]


def test_scans_made_before_the_scripts_have_arrived_are_kept(page, lab):
    batch, held = lab.batch(4), []
    [plate] = lab.plates(batch)
    lab.log_in(page, lab.technician)
    page.route("**/scanner.js", lambda route: held.append(route))
    page.goto(f"/bench/{plate}/", wait_until="commit")
    page.locator("#scan").focus()
    fire(page, plate)
    page.keyboard.type("S00")
    while not held:
        page.wait_for_timeout(20)
    held.pop().continue_()
    says(page, "Scan a tube")
    fire(page, "01")
    says(page, "S0001")
    assert recorded() == sorted(row for row in worksheet(batch) if row[0] == "S0001")
