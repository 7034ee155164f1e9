import os
import shutil
import threading

import pytest
from django.db import connection
from django.test import TransactionTestCase
from hypothesis import HealthCheck, settings
from waitress.server import create_server

from labpool.config import runtime
from tests.database import empty_the_tables
from tests.lab_driver import LabDriver
from tests.needs import absent
from tests.operations.processes import until

# The same pages from fewer processes and threads, which takes a third off loading one.
LEAN_CHROMIUM = [
    "--disable-gpu",
    "--in-process-gpu",
    "--enable-features=NetworkServiceInProcess2",
    "--disable-features=RenderDocument,PaintHolding,BackForwardCache,WebUIOmniboxPopup,WebUIOmniboxAimPopup",
    "--js-flags=--no-opt --no-maglev --single-threaded --min-semi-space-size=32",  # no page lives long enough
]

pytest_plugins = ["tests.two_workers"]

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def pytest_configure():
    runtime.tune()  # as in a server, and it spares the suite much garbage collection


def pytest_collection_finish():
    runtime.tune()


@pytest.fixture(scope="session", autouse=True)
def _empty_the_tables_after_real_transactions():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(TransactionTestCase, "_fixture_teardown", lambda _: empty_the_tables())
        yield


@pytest.fixture(scope="session")
def django_db_setup(django_db_setup, django_db_blocker):
    yield
    if connection.vendor == "postgresql":  # a server's thread may still hold it, and block the drop
        with django_db_blocker.unblock(), connection.cursor() as cursor:
            cursor.execute(
                "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE pid <> pg_backend_pid() "
                "AND datname = current_database() AND datname LIKE 'labpool_test_%'"
            )


@pytest.fixture
def lab(db):
    return LabDriver()


@pytest.fixture(scope="session")
def browser():
    # The shell is the same engine without the window, which takes over a second to build for each test.
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        absent("Chromium")
    from playwright.sync_api import sync_playwright

    with pytest.MonkeyPatch.context() as patch, sync_playwright() as playwright:
        patch.setitem(os.environ, "DJANGO_ALLOW_ASYNC_UNSAFE", "1")  # Playwright runs a loop in this thread
        chromium = playwright.chromium.launch(executable_path=path, args=LEAN_CHROMIUM)
        yield chromium
        chromium.close()


@pytest.fixture(scope="session")
def _server():
    from labpool.wsgi import application

    server = create_server(application, host="127.0.0.1", port=0)
    threading.Thread(target=server.run, daemon=True).start()
    return server


@pytest.fixture
def served(_server, transactional_db):
    """The test's lab at an address, by the server that `labpool serve` uses."""
    yield f"http://localhost:{_server.effective_port}"
    threads = _server.task_dispatcher
    until(lambda: not threads.queue and not threads.active_count, "the last request to end")


@pytest.fixture
def page(browser, served):
    """A browser page that fails the test on any console error or request to another origin."""
    context = browser.new_context(base_url=served, viewport={"width": 1280, "height": 900})
    context.set_default_timeout(20_000)
    page = context.new_page()
    page.faults = faults = []
    page.on("console", lambda line: faults.append(line.text) if line.type in ("error", "warning") else None)
    page.on("pageerror", lambda error: faults.append(str(error)))
    own = (served, "data:", "blob:")
    page.on("request", lambda request: None if request.url.startswith(own) else faults.append(request.url))
    yield page
    context.close()
    assert faults == []
