import csv
import io

import pytest

from labpool.formats.documents import MapWell, PlateMap
from labpool.formats.errors import CannotWrite
from labpool.formats.writers.plate_setup import Instrument, plate_setup
from labpool.labware import PLATE_SHAPES, FillOrder, Position
from tests.formats.writers.samples import AWKWARD
from tests.shared_files import SHARED, needs_shared

WELLS = [
    MapWell(Position(1, 0), "pool", "41PA02"),
    MapWell(Position(0, 1), "specimen", "007"),
    MapWell(Position(2, 0), "pool", "41PA03", voided=True),
    MapWell(Position(7, 11), "negative_control", "Negative control"),
]


def rows(instrument, targets, wells=WELLS, size=96):
    file = plate_setup(instrument, PlateMap("LP0001", PLATE_SHAPES[size], wells), targets)
    delimiter = {"csv": ",", "txt": "\t"}[file.extension]
    return list(csv.reader(io.StringIO(file.content.decode(), newline=""), delimiter=delimiter))


def test_quantstudio_has_a_row_a_well_and_target_numbered_across_rows():
    section, _, *body = rows(Instrument.QUANTSTUDIO, ["N1", "RP"])
    assert section[0] == "[Sample Setup]"
    assert [(*row[:3], *row[5:7]) for row in body] == [
        (*well, target, task)
        for *well, task in [
            ("2", "A2", "007", "UNKNOWN"),
            ("13", "B1", "41PA02", "UNKNOWN"),
            ("96", "H12", "Negative control", "NTC"),
        ]
        for target in ("N1", "RP")
    ]


def test_quantstudio_without_targets_names_the_wells_of_a_384_well_plate():
    assert [row[0] for row in rows(Instrument.QUANTSTUDIO, [], size=384)[2:]] == ["2", "25", "180"]


@pytest.mark.parametrize(("targets", "target"), [([], ""), (["N1"], "N1"), (["N1", "RP"], "")])
def test_cfx_has_a_row_a_well(targets, target):
    assert rows(Instrument.CFX, targets) == [
        ["Row", "Column", "*Target Name", "*Sample Name"],
        ["A", "2", target, "007"],
        ["B", "1", target, "41PA02"],
        ["H", "12", target, "Negative control"],
    ]


def test_lightcycler_names_a_target_only_when_there_is_one():
    assert rows(Instrument.LIGHTCYCLER, ["N1", "RP"])[:2] == [
        ["General:Pos", "General:Sample Name"],
        ["A2", "007"],
    ]
    assert rows(Instrument.LIGHTCYCLER, ["N1"])[1] == ["A2", "007", "N1"]


@pytest.mark.parametrize("instrument", Instrument)
def test_barcodes_are_carried_exactly(instrument):
    places = PLATE_SHAPES[96].positions(FillOrder.ROW)
    wells = [MapWell(place, "specimen", text) for place, text in zip(places, AWKWARD, strict=False)]
    body = rows(instrument, [], wells)[-len(AWKWARD) :]
    assert all(text in row for text, row in zip(AWKWARD, body, strict=True))


@pytest.mark.parametrize("instrument", Instrument)
def test_a_name_that_would_break_a_row_is_refused(instrument):
    with pytest.raises(CannotWrite, match="invisible"):
        rows(instrument, [], [MapWell(Position(0, 0), "specimen", "S1\nB1\tS2")])


@needs_shared
def test_the_layouts_agree_with_other_labs_files():
    def theirs(name):
        return [
            line.split("\t") for line in (SHARED / "corpus" / "plate-setup" / name).read_text().splitlines()
        ]

    quantstudio = theirs("quantstudio-96.txt")
    wells = [MapWell(Position.parse(row[1]), "specimen", row[2]) for row in quantstudio[2:]]
    ours = rows(Instrument.QUANTSTUDIO, ["VarATS"], wells)
    assert ours[:2] == quantstudio[:2]
    assert [row[:3] for row in ours] == [row[:3] for row in quantstudio]
    assert set(rows(Instrument.LIGHTCYCLER, ["N1"])[0]) <= set(theirs("lightcycler480-sample-editor.txt")[0])
