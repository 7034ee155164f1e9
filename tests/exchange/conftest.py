import pytest

from tests.exchange.exchange_driver import ExchangeDriver
from tests.exchange.peers import MllpReceiver, WebhookReceiver


@pytest.fixture
def ward(lab):
    return ExchangeDriver(lab)


@pytest.fixture
def receiver():
    with MllpReceiver() as server:
        yield server


@pytest.fixture
def webhook():
    with WebhookReceiver() as server:
        yield server
