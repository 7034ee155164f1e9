import pytest

from tests.api.rest_client import Rest


@pytest.fixture
def rest(lab):
    """A supervisor's program."""
    return Rest(lab.token())
