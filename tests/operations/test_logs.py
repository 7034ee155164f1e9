import logging

import pytest

from labpool.config.logs import DiscreetFormatter
from labpool.config.proxy import client_address

BARCODE = "PRIVATE" + "13"  # in two parts, since a traceback shows lines of code


@pytest.fixture
def log(caplog):
    caplog.handler.setFormatter(DiscreetFormatter())
    return caplog


def test_no_exception_in_a_chain_is_quoted(log):
    try:
        try:
            {}[BARCODE]
        except KeyError as error:
            raise FileNotFoundError(2, "No such file", BARCODE) from error
    except OSError:
        logging.getLogger("labpool").exception("Error handling request /search/?q=%s", BARCODE)
    assert "\nKeyError\n" in log.text
    assert "FileNotFoundError: No such file" in log.text
    assert "test_no_exception_in_a_chain_is_quoted" in log.text
    assert BARCODE not in log.text


def test_a_task_that_fails_is_logged_without_its_exceptions_text(log, monkeypatch):
    from labpool.lab import tasks

    monkeypatch.setattr(tasks.upkeep, "tidy", lambda: int(BARCODE))
    tasks.tidy.apply()
    assert "Task labpool.tidy raised unexpected" in log.text
    assert BARCODE not in log.text


def test_a_barcode_scanned_into_the_login_is_not_logged(lab, client, log):
    assert client.post("/login/", {"username": BARCODE, "password": BARCODE}).status_code == 200
    assert BARCODE.lower() not in log.text.lower()


def test_a_forwarded_address_counts_only_where_there_is_a_proxy(rf, settings):
    request = rf.get("/", headers={"X-Forwarded-For": "[2001:db8::1]:443"})
    assert client_address(request) == "127.0.0.1"
    settings.BEHIND_HTTPS_PROXY = True
    assert client_address(request) == "2001:db8::1"
    assert client_address(rf.get("/", headers={"X-Forwarded-For": "unknown"})) == "127.0.0.1"
