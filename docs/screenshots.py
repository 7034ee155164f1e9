"""Takes the manual's pictures from a fresh practice lab: `make screenshots`."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

IMAGES = Path(__file__).parent / "images"


@contextmanager
def practice_lab() -> Iterator[tuple[str, str]]:
    """Gives its address and password."""
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "manage.py", "demo", "--port", str(port)]
        environment = os.environ | {"LABPOOL_DATA_DIR": folder}
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as server:
            try:
                login = next(line for line in server.stdout or () if line.startswith("Log in"))
                yield f"http://127.0.0.1:{port}", login.split()[-1]
            finally:
                server.terminate()


def save(page: Page, name: str, first: str = "main", last: str = "") -> None:
    """The page from the top of one element to the bottom of another."""
    page.wait_for_load_state("networkidle")
    page.evaluate("scrollTo(0, 0)")
    top, bottom = page.locator(first).bounding_box(), page.locator(last or first).bounding_box()
    assert top
    assert bottom
    y = top["y"] - (8 if first.startswith("#") else 0)  # a step of a batch has no margin of its own
    clip = {"x": 0, "y": y, "width": 1200, "height": bottom["y"] + bottom["height"] + 8 - y}
    page.screenshot(path=IMAGES / f"{name}.png", full_page=True, clip=clip)


def from_home(page: Page, link: str) -> None:
    page.goto("/")
    page.get_by_role("link", name=link).last.click()


def take(page: Page) -> None:
    save(page, "today", ".bar", "main")
    page.goto("/register/?assay=1")
    page.keyboard.type("TB500101\nTB500102\nTB500103\n")
    page.get_by_role("link", name="TB500103").wait_for()
    save(page, "register")
    page.goto("/batches/new/?assay=1")
    save(page, "plan")
    from_home(page, "Enter results")
    for position in ("C1", "B2"):
        page.locator(f".well[data-position={position}]").click()
    page.get_by_label("The controls came out right").check()
    save(page, "plate")
    from_home(page, "Review and release")
    save(page, "release")
    from_home(page, "See the retests")
    save(page, "grid", "#results")
    save(page, "retest", "#retest")
    rack = page.locator("#retest tbody td").nth(1).inner_text()
    page.goto(f"/search/?q={rack}")
    save(page, "rack", ".heading", "main > section >> nth=0")
    take_quality(page)
    take_a_hold(page)


def take_quality(page: Page) -> None:
    page.goto("/validations/1/")
    save(page, "study", "main > section >> nth=0", "main > section >> nth=1")
    page.goto("/assays/1/controls/")
    save(page, "controls", "main > section >> nth=0", "main > section >> nth=1")


def take_a_hold(page: Page) -> None:
    """A plate is filled with the guide but for two tubes, and then run."""
    from_home(page, "Print and pool")
    batch = page.url
    page.get_by_role("link", name="Guide me on screen").click()
    page.wait_for_load_state("networkidle")  # scans that come before the guide's script are lost
    plate = page.url.split("/")[-2]
    transfers = page.request.get(f"/api/v1/plates/{plate}/transfers/?page_size=2000").json()["results"]
    tubes = list(dict.fromkeys(transfer["barcode"] for transfer in transfers))
    del tubes[40:42]
    for number, barcode in enumerate([plate, *tubes]):
        with page.expect_response(lambda answer: answer.request.method == "POST"):
            page.keyboard.type(f"{barcode}\n")
        if number == 20:
            page.get_by_role("button", name=f"Undo {barcode}").wait_for()
            save(page, "bench")
    page.goto(f"/plates/{plate}/")
    page.get_by_label("The controls came out right").check()
    page.get_by_role("button", name="Save, with").click()
    page.wait_for_load_state("networkidle")
    page.goto(f"{batch}review/")
    page.get_by_role("heading", name="Held back").wait_for()
    save(page, "hold")


def main() -> None:
    with practice_lab() as (address, password), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(base_url=address, viewport={"width": 1200, "height": 800})
        page.goto("/login/")
        page.fill("[name=username]", "supervisor")
        page.fill("[name=password]", password)
        page.get_by_role("button", name="Log in").click()
        take(page)


if __name__ == "__main__":
    main()
