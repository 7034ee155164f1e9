"""Opentrons' own simulator runs the protocols, and its log is compared with the list of transfers."""

import os
import re
import subprocess
from collections import Counter
from dataclasses import replace

import pytest

from labpool.formats.writers.robots import Robot, RobotSettings, worklist
from labpool.labware import PLATE_SHAPES, RACK_SHAPES
from tests.formats.writers.samples import AWKWARD, double_pooled, transfer

SIMULATOR = os.environ.get("OPENTRONS_SIMULATE")

pytestmark = [
    pytest.mark.skipif(not SIMULATOR, reason="OPENTRONS_SIMULATE does not name the Opentrons simulator"),
    pytest.mark.parametrize("robot", [Robot.OT2, Robot.FLEX]),
]

LIQUID = re.compile(r"(?:Aspirating|Dispensing) ([\d.]+) uL (?:from|into) (\w+) of .* on (?:slot )?(\w+) at")
PLACED = re.compile(r"(?:rack|plate) (\S+) in slot (\w+)")


@pytest.fixture
def simulate(robot, tmp_path):
    def run(transfers, *, rack_size=96, plate_size=96, title="Batch 41", **settings):
        shapes = {"rack_shape": RACK_SHAPES[rack_size], "plate_shape": PLATE_SHAPES[plate_size]}
        protocol = tmp_path / "protocol.py"
        protocol.write_bytes(
            worklist(robot, transfers, title=title, settings=RobotSettings(**settings), **shapes).content
        )
        environment = {**os.environ, "OT_API_CONFIG_DIR": str(tmp_path), "PYTHONUTF8": "1"}
        result = subprocess.run(
            [SIMULATOR, protocol], capture_output=True, encoding="utf-8", env=environment, check=False
        )
        assert result.returncode == 0, result.stderr
        return [line.strip() for line in result.stdout.splitlines()]

    return run


def transfers_in(log):
    """Follow the log as the operator and robot would, checking that each tip is used once."""
    deck, used_tips, done, tip, barcode = {}, set(), [], None, None
    for line in log:
        if line.startswith("Pausing") and "tip racks" in line:
            refilled = re.search(r"slots (.*), and empty", line)[1].split(", ")
            used_tips = {used for used in used_tips if used.split()[-1] not in refilled}
        elif line.startswith("Pausing"):
            deck |= {slot: name for name, slot in PLACED.findall(line)}
        elif line.startswith("Specimen "):
            barcode = line.removeprefix("Specimen ")
        elif line.startswith("Picking up tip"):
            assert line not in used_tips
            used_tips.add(line)
            tip = []
        elif match := LIQUID.match(line):
            tip.append((line.split()[0], float(match[1]), deck[match[3]], match[2]))
        elif line.startswith("Dropping tip"):
            (first, taken, *source), (second, given, *destination) = tip
            assert (first, second, taken) == ("Aspirating", "Dispensing", given)
            done.append((barcode, *source, *destination, given))
            tip = None
    return done


def listed(transfers):
    return [(t.barcode, t.rack, t.position, t.plate, str(t.well), t.volume) for t in transfers]


@pytest.mark.parametrize(("specimens", "tip_pauses"), [(96, 0), (400, 1)])
def test_the_log_equals_the_list_of_transfers(simulate, specimens, tip_pauses):
    transfers = double_pooled(specimens)
    log = simulate(transfers)
    assert transfers_in(log) == listed(transfers)
    assert sum("full tip racks" in line for line in log) == tip_pauses


def test_small_aliquots_go_to_a_384_well_plate(simulate):
    transfers = double_pooled(30, volume=3, plate_size=384, rack_size=24)
    assert transfers_in(simulate(transfers, rack_size=24, plate_size=384)) == listed(transfers)


def test_more_racks_and_plates_than_the_deck_holds_are_swapped_at_pauses(simulate):
    transfers = [
        transfer(f"S{rack}", f"R{rack}", "C2", plate=f"LP{plate}", well=f"A{rack + 1}")
        for rack in range(10)
        for plate in (rack % 3, 3 + rack % 4)
    ]
    log = simulate(transfers)
    assert Counter(transfers_in(log)) == Counter(listed(transfers))
    assert sum("Take off the racks and plates" in line for line in log) == 1


@pytest.mark.parametrize("volumes", [(1, 4.9, 5, 20, 1.5), (1, 1000), (20, 50, 200, 201, 999.5)])
def test_volumes_from_1_to_1000_arrive_whole(simulate, volumes):
    transfers = [
        transfer(f"S{n}", position=f"A{n}", well=f"B{n}", volume=v) for n, v in enumerate(volumes, 1)
    ]
    assert transfers_in(simulate(transfers)) == listed(transfers)


def test_a_users_text_is_only_text(simulate):
    barcodes = (*AWKWARD, "'''); raise SystemExit(1) #")
    transfers = [replace(transfer(b, position=f"A{n}"), rack="{x}'\\") for n, b in enumerate(barcodes, 1)]
    assert transfers_in(simulate(transfers, title='"""\nraise SystemExit(1)')) == listed(transfers)
