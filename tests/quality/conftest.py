import pytest

from tests.api.rest_client import Rest


@pytest.fixture
def rest(lab):
    return Rest(lab.token())
