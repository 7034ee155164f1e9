import os
import re
import shutil
import subprocess

import pytest
from django.test import Client

from labpool.api.common.views import openapi
from tests.api.rest_client import Rest
from tests.needs import absent
from tests.shared_files import ROOT

MANUAL = (ROOT / "docs/running/rest.md").read_text(encoding="utf-8")


@pytest.mark.processes
def test_the_manuals_lab_day_runs_as_written(lab, served, tmp_path):
    for program in ("bash", "curl", "jq"):
        if shutil.which(program) is None:
            absent(program)
    walk = MANUAL.split("## A lab day with curl")[1].split("\n## ")[0]
    script = "\n".join(re.findall(r"```sh\n(.*?)```", walk, re.DOTALL))
    token = lab.token()
    given = {"PATH": os.environ["PATH"], "LABPOOL": served, "TOKEN": token}

    ran = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", script], cwd=tmp_path, env=given, capture_output=True, text=True
    )

    assert ran.returncode == 0, ran.stdout + ran.stderr
    released = {item["barcode"]: item["outcome"] for item in Rest(token).listed("releases/")}
    assert released == {f"S{n}": "positive" if n == 17 else "negative" for n in range(1, 49)}
    assert (tmp_path / "worksheet.pdf").read_bytes().startswith(b"%PDF")
    assert ran.stdout.endswith("S17 released positive\n")


def test_the_manual_and_the_schema_have_the_same_routes():
    named = set()
    for method, route, endings in re.findall(r"`(GET|POST|PATCH|DELETE) ([^`?]+)`((?:, `\.\w+`)*)", MANUAL):
        named.add((method, route))
        named |= {(method, route.rsplit(".", 1)[0] + ending) for ending in re.findall(r"\.\w+", endings)}
    served = {
        (method.upper(), path.removeprefix("/api/v1/"))
        for path, methods in openapi()["paths"].items()
        for method in methods
    }
    assert named == served


def test_the_docs_page_sends_a_stranger_to_log_in(rest):
    assert Client().get("/api/v1/docs/").url == "/login/?next=/api/v1/docs/"
    assert b"OpenAPI schema" in rest.download("docs/").content


@pytest.mark.browser
def test_the_docs_page_can_try_a_write_offline_with_a_clean_console(lab, page):
    lab.log_in(page)
    page.goto("/api/v1/docs/")
    page.get_by_text("Change the lab's details").click()
    page.get_by_role("button", name="Try it out").click()
    page.locator("textarea").fill('{"name": "Harbour Lab"}')
    with page.expect_response("**/api/v1/lab/") as answer:
        page.get_by_role("button", name="Execute").click()
    assert answer.value.json() == {"name": "Harbour Lab", "address": "", "paper": "a4"}
