"""Small files in the shape of real ones that were once misread, against their right answers."""

import csv

import pytest

from labpool.formats.results import read_results
from tests.shared_files import SHARED, needs_shared

pytestmark = needs_shared

ANSWERS = [
    path for path in sorted(SHARED.glob("cases/*.expected.csv")) if path.read_text().startswith("well")
]


@pytest.mark.parametrize("answer", ANSWERS, ids=lambda path: path.name)
def test_a_case_gives_its_answer(answer):
    stem = answer.name.removesuffix(".expected.csv")
    (path,) = (path for path in answer.parent.glob(f"{stem}.*") if path != answer)
    file = read_results(path.read_bytes())
    assert [(r.place, r.target, r.ct, r.doubt) for r in file.readings] == [
        (row["well"], row["target"], float(row["ct"]) if row["ct"] else None, None)
        for row in csv.DictReader(answer.read_text().splitlines())
    ]
