"""Other people's reference data and real files, which a checkout need not have beside it."""

from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"

needs_shared = pytest.mark.skipif(
    not (SHARED / "corpus").is_dir(), reason="the reference data in ../shared is not beside this checkout"
)
