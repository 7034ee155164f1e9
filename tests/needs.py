import os

import pytest


def absent(what):
    """Skip for want of a program or service. CI installs them all, so there it is a failure."""
    if os.environ.get("CI"):
        pytest.fail(f"{what} is needed under CI, and is not there")
    pytest.skip(f"{what} is not on this machine")
