import os
import shutil

import pytest
from django.db import connection, transaction
from django.db.backends.base.operations import BaseDatabaseOperations
from hypothesis import HealthCheck, settings

from labpool.accounts import append_only
from labpool.config import runtime
from tests.lab_driver import LabDriver
from tests.needs import absent

NO_ADDRESS_BAR = "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup"

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """The browser's tests are the longest. At the end they would keep one worker busy and the other idle."""
    items.sort(key=lambda item: "page" not in item.fixturenames)


def pytest_collection_finish():
    runtime.tune()  # as in a server, and it spares the suite much garbage collection


@pytest.fixture(scope="session", autouse=True)
def _flush_past_the_append_only_triggers():
    flush = BaseDatabaseOperations.execute_sql_flush

    def lifted_flush(self, sql_list):
        with transaction.atomic(), append_only.lifted(self.connection):
            flush(self, sql_list)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(BaseDatabaseOperations, "execute_sql_flush", lifted_flush)
        yield


@pytest.fixture(scope="session")
def django_db_setup(django_db_setup, django_db_blocker):
    yield
    if connection.vendor == "postgresql":  # a live server's thread may still hold it, and block the drop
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
        chromium = playwright.chromium.launch(executable_path=path, args=[NO_ADDRESS_BAR])
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser, live_server):
    """A browser page that fails the test on any console error or request to another origin."""
    context = browser.new_context(base_url=live_server.url, viewport={"width": 1280, "height": 900})
    context.set_default_timeout(20_000)
    page = context.new_page()
    page.faults = faults = []
    page.on("console", lambda line: faults.append(line.text) if line.type in ("error", "warning") else None)
    page.on("pageerror", lambda error: faults.append(str(error)))
    own = (live_server.url, "data:", "blob:")
    page.on("request", lambda request: None if request.url.startswith(own) else faults.append(request.url))
    yield page
    context.close()
    assert faults == []
