"""Keeps the two workers of `make test` from doing the same thing twice."""

import os

import pytest


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    """Each worker imports every test. Coming from opposite ends, each finds half of them compiled."""
    report = yield
    if isinstance(collector, pytest.Dir) and os.environ.get("PYTEST_XDIST_WORKER") == "gw1":
        report.result.reverse()
    return report


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(items):
    """Each worker is given half of the list, and the first to finish takes from the end of the other's.

    So one half opens with the tests that start processes and the other with the browser's. What they need is
    set up once, and only short tests are left to share out at the end.
    """
    items.sort(key=lambda item: item.path)
    yield
    processes, browser, others = [], [], []
    for item in items:
        needs = item.fixturenames
        (processes if "install" in needs else browser if "page" in needs else others).append(item)
    split = max(len(items) // 2 - len(processes), 0)
    items[:] = [*processes, *others[:split], *browser, *others[split:]]
