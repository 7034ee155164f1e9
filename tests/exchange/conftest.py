import pytest

from labpool.lab.services.exchange import sample_results
from tests.exchange.analyser_driver import confirm, said
from tests.exchange.exchange_driver import COBAS, ExchangeDriver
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


@pytest.fixture
def assay(ward, lab):
    sample_results.name_test(user=lab.supervisor, assay=ward.covid, analytes={"HIV": "SARS-CoV-2"}, **COBAS)
    return ward.covid


@pytest.fixture
def batch(lab, assay):
    return lab.batch(2, assay=assay, method="individual")


@pytest.fixture
def cleared(lab, assay):
    batch = lab.batch(4, assay=assay, method="single")
    said(lab, **{batch.pools.get().label: "Not detected"})
    confirm(lab)
    return batch
