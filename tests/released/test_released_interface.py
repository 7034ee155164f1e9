"""Each interface here was recorded from a release by `record.py`, and is never recorded again."""

import gzip
import json

import pytest

from labpool.api.common.views import openapi
from tests.released import openapi_changes, python_surface
from tests.released.record import HERE, surface_of


@pytest.fixture(params=["0.1.0", "0.2.0", "0.3.0"])
def released(request):
    return json.loads(gzip.decompress((HERE / f"{request.param}.json.gz").read_bytes()))


def test_rest_has_lost_nothing_since_the_release(released):
    assert openapi_changes.breaks(released["openapi"], openapi()) == []


@pytest.fixture(scope="module")
def surface():
    return surface_of(HERE.parents[1])


def test_python_and_the_commands_have_lost_nothing_since_the_release(released, surface):
    assert python_surface.breaks(released["python"], surface) == []
