"""Real files from other labs, against the values that came with them."""

import csv
from pathlib import Path

import pytest

from labpool.formats.ct_list import read_ct_values
from labpool.formats.errors import BadFile
from labpool.formats.results import read_results
from labpool.formats.specimens import read_specimens
from tests.shared_files import SHARED, needs_shared

pytestmark = needs_shared

CORPUS = SHARED / "corpus"
CHECKED = sorted(Path(str(path).removesuffix(".expected.csv")) for path in CORPUS.glob("*/*.expected.csv"))
SCANS = [path for path in CHECKED if path.parent.name == "rack-scans"]
EXPORTS = [path for path in CHECKED if path not in SCANS]


def expected(path):
    with Path(f"{path}.expected.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def name(path):
    return path.name


@pytest.mark.parametrize("path", EXPORTS, ids=name)
def test_an_export_gives_exactly_its_expected_readings(path):
    file = read_results(path.read_bytes())
    assert [(str(r.well), r.sample, r.target, r.ct) for r in file.readings] == [
        (row["well"], row["sample"], row["target"], float(row["ct"]) if row["ct"] else None)
        for row in expected(path)
    ]
    assert file.family != "Typed table"
    assert file.warnings == ()


@pytest.mark.parametrize("path", SCANS, ids=name)
def test_a_rack_scan_gives_exactly_its_expected_tubes(path):
    file = read_specimens(path.read_bytes())
    assert sorted((row.position, row.barcode) for row in file.rows) == sorted(
        (row["position"], row["barcode"]) for row in expected(path)
    )
    assert file.is_rack_scan


@pytest.mark.parametrize(
    ("file", "count", "first"),
    [
        ("sample-to-tubecode.tsv", 3941, ("0359097394", "", {"sample_name": "23B.Day7.1"})),
        ("384-row-col-map.txt", 384, ("GLY_01_012", "A1", {"Blank": "False"})),
    ],
)
def test_a_manifest_gives_every_row(file, count, first):
    rows = read_specimens((CORPUS / "manifests" / file).read_bytes()).rows
    assert len(rows) == count
    assert (rows[0].barcode, rows[0].position, rows[0].extra) == first


def test_the_first_stacked_grid_is_read_and_its_repeated_entries_are_named():
    file = read_specimens((CORPUS / "plate-grids/96-stacked-grids.csv").read_bytes())
    assert {row.position: row.barcode for row in file.rows} == {
        f"{letter}{column}": "A" if letter < "E" else "B" for letter in "ABCDEFGH" for column in range(1, 12)
    }
    assert 'Row 2: The barcode "A" is also in row 2 (A1 and A2).' in file.warnings


@pytest.mark.parametrize("path", sorted(CORPUS.glob("plate-setup/*")), ids=name)
def test_a_set_up_file_is_not_taken_for_results(path):
    with pytest.raises(BadFile, match="set-up file"):
        read_results(path.read_bytes())


@pytest.mark.parametrize("path", [*SCANS, *sorted(CORPUS.glob("manifests/*"))], ids=name)
def test_specimens_are_not_taken_for_results(path):
    with pytest.raises(BadFile, match="list of specimens"):
        read_results(path.read_bytes())


@pytest.mark.parametrize("path", [path for path in EXPORTS if path.stat().st_size < 200_000], ids=name)
def test_an_export_is_not_taken_for_specimens(path):
    with pytest.raises(BadFile, match="This appears to be"):
        read_specimens(path.read_bytes())


def test_the_list_of_positives_is_read_whole():
    values = read_ct_values((SHARED / "reference/positive-ct-values.csv").read_bytes())
    assert (len(values), values[:2]) == (1834, [36, 29.4])
