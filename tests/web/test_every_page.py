"""Every page in Chromium, in a lab whose every name and barcode is markup."""

import pytest
from axe_playwright_python.base import AXE_SCRIPT
from django.test import Client, RequestFactory

from labpool.web.common import errors
from tests.full_lab import FullLab, routes
from tests.web.pages import text_of

MARKUP = "=<u id=x>'Ж,\"&lt;"
IS_CUT_OFF = "(part) => part.scrollWidth > part.clientWidth"
# A rule has one impact, so the lesser rules need not run. They take a third of the time.
SERIOUS_FAULTS = """async () => {
    const lesser = axe._audit.rules.filter((rule) => ["minor", "moderate"].includes(rule.impact));
    const rules = Object.fromEntries(lesser.map((rule) => [rule.id, {enabled: false}]));
    const {violations} = await axe.run({rules, resultTypes: ["violations"]});
    return violations.map((item) => [item.id, item.nodes[0].html]);
}"""
FRAGMENTS = ("wells/{position}/", "allows/", "trade-offs/")


def pages_of(full, client):
    addresses = [
        full.address(route)
        for route in routes()
        if not route.startswith("api/") and not route.endswith(FRAGMENTS)
    ]
    addresses += [full.new_batch.get_absolute_url(), full.run_plate.get_absolute_url(), "/api/v1/docs/"]
    answers = {address: client.get(address) for address in addresses}
    return [key for key, got in answers.items() if got.status_code == 200 and "html" in got["Content-Type"]]


def faults_of(page):
    if page.evaluate("!window.axe"):
        page.evaluate(AXE_SCRIPT)
    faults = page.evaluate(SERIOUS_FAULTS)
    if page.evaluate("document.documentElement.scrollWidth > innerWidth"):
        faults.append("wider than the window")
    if page.url.endswith("/batches/") and page.locator(".scroll").evaluate(IS_CUT_OFF):
        faults.append("the batches' steps are out of sight")
    if page.locator("u#x").count():
        faults.append("a user's text became markup")
    return faults


@pytest.mark.browser
@pytest.mark.django_db(transaction=True)
def test_every_page_is_accessible_fits_a_tablet_and_keeps_text_as_text(lab, page):
    addresses = pages_of(FullLab(lab, MARKUP), lab.client(lab.admin))
    assert len(addresses) >= 35
    lab.log_in(page, lab.admin)
    page.set_viewport_size({"width": 820, "height": 1100})
    page.add_init_script(AXE_SCRIPT)
    faults = {}
    for address in addresses:
        page.goto(address, wait_until="load")
        faults[address] = faults_of(page)
    assert {address: found for address, found in faults.items() if found} == {}

    page.goto("/")
    page.evaluate("document.querySelector('main').append(document.createElement('input'))")
    assert [rule for rule, _ in faults_of(page)] == ["label"]  # so the check does find a fault


def test_a_wells_panel_keeps_text_as_text(lab):
    full = FullLab(lab, MARKUP)
    panel = lab.client().get(f"{full.run_plate.get_absolute_url()}wells/A1/")
    assert b"<u " not in panel.content
    assert f"{MARKUP}a1" in text_of(panel)


def test_the_error_pages_are_ours(lab):
    strict = Client(enforce_csrf_checks=True)
    answers = [
        lab.client().get("/specimens/?q=%00"),
        lab.client(lab.viewer).get("/accounts/"),
        strict.post("/login/"),
        lab.client().get("/batches/99999999999999999999999/"),
        errors.server_error(RequestFactory().get("/")),
    ]
    assert [answer.status_code for answer in answers] == [400, 403, 403, 404, 500]
    assert all("Go to today's work" in text_of(answer) for answer in answers)
    assert "you need the admin role; yours is viewer" in text_of(answers[1])
