import ast
import csv
import io
from collections import Counter
from dataclasses import fields

import dioscuri
import pytest

from labpool.formats.errors import CannotWrite
from labpool.formats.writers.robots import Robot, RobotSettings, worklist
from labpool.labware import PLATE_SHAPES, RACK_SHAPES, FillOrder
from tests.formats.writers.samples import AWKWARD, double_pooled, transfer

every_robot = pytest.mark.parametrize("robot", Robot)
opentrons = pytest.mark.parametrize("robot", [Robot.OT2, Robot.FLEX])


def write(
    robot, transfers, *, rack_size=96, plate_size=96, title="Batch 41", order=FillOrder.COLUMN, **settings
):
    shapes = {"rack_shape": RACK_SHAPES[rack_size], "plate_shape": PLATE_SHAPES[plate_size]}
    return worklist(
        robot, transfers, title=title, rack_order=order, settings=RobotSettings(**settings), **shapes
    )


def csv_rows(transfers, **options):
    return list(csv.reader(io.StringIO(write(Robot.CSV, transfers, **options).content.decode(), newline="")))


@pytest.fixture
def gwl_records(tmp_path):
    def read(transfers, **options):
        path = tmp_path / "worklist.gwl"
        path.write_bytes(write(Robot.TECAN, transfers, **options).content)
        return dioscuri.read_gwl(path).records

    return read


def constants(protocol):
    assignments = [node for node in ast.parse(protocol.content).body if isinstance(node, ast.Assign)]
    return {node.targets[0].id: ast.literal_eval(node.value) for node in assignments}


def down_columns(well, rows=8):
    return str("ABCDEFGHIJKLMNOP".index(well[0]) + 1 + (int(well[1:]) - 1) * rows)


def test_tecan_takes_each_aliquot_with_a_tip_of_its_own(gwl_records):
    transfers = double_pooled(200)
    records = gwl_records(transfers)
    assert "".join(record.type_character for record in records) == "C" + "ADW" * 400
    assert [
        (a.tube_id, a.rack_label, a.position, d.rack_label, d.position, a.volume, d.volume)
        for a, d in zip(records[1::3], records[2::3], strict=True)
    ] == [
        (t.barcode, t.rack, down_columns(t.position), t.plate, down_columns(str(t.well)), "50", "50")
        for t in transfers
    ]


def test_tecan_records_carry_the_labs_names_and_each_labwares_own_numbering():
    options = {"tecan_rack_type": "Tubes", "tecan_plate_type": "384 Well", "tecan_liquid_class": "Serum"}
    transfers = [transfer(position="A2", well="B2", volume=2.5)]
    file = write(Robot.TECAN, transfers, rack_size=24, plate_size=384, rack_name="Source{n}", **options)
    assert file.extension == "gwl"
    assert file.content == (
        b"C;Batch 41\r\nC;Source1 is R1\r\n"
        b"A;Source1;;Tubes;5;S1;2.5;Serum;;;\r\nD;LP0001;;384 Well;18;;2.5;Serum;;;\r\nW;\r\n"
    )


@pytest.mark.parametrize("barcode", ["a;b", "x" * 33, "Проба", "a\r\nW;"])
def test_tecan_leaves_out_a_barcode_that_it_cannot_carry_exactly(gwl_records, barcode):
    _, aspirate, _, _ = gwl_records([transfer(barcode)], title="Batch;\r\nW; Ж")
    assert (aspirate.tube_id, aspirate.position, aspirate.volume) == ("", "1", "50")


@pytest.mark.parametrize("rack", ["a;b", "x" * 33, "Штатив"])
def test_tecan_refuses_a_rack_name_that_it_cannot_carry_until_racks_are_numbered(gwl_records, rack):
    with pytest.raises(CannotWrite, match=rack):
        gwl_records([transfer(rack=rack)])
    assert gwl_records([transfer(rack=rack)], rack_name="Rack{n}")[2].rack_label == "Rack1"


def test_more_than_a_tip_takes_is_split_over_fresh_tips(gwl_records):
    records = gwl_records([transfer(volume=1000)])[1:]
    assert "".join(record.type_character for record in records) == "ADWADW"
    assert [record.volume for record in records[::3]] == ["500", "500"]
    assert [row[4] for row in csv_rows([transfer(volume=500)], tip_volume="200")[1:]] == [
        "166.67",
        "166.67",
        "166.66",
    ]


def test_csv_has_a_row_a_transfer():
    transfers = double_pooled(100)
    headers, *rows = csv_rows(transfers)
    assert headers == [
        "Source Plate Name",
        "Source Well",
        "Destination Plate Name",
        "Destination Well",
        "Transfer Volume",
    ]
    assert rows == [[t.rack, t.position, t.plate, str(t.well), "50"] for t in transfers]


def test_csv_takes_the_labs_headers_and_labware_names():
    transfers = [transfer(rack="Z", plate="LP0002"), transfer("S2", rack="A", plate="LP0001")]
    headers, *rows = csv_rows(
        transfers, csv_volume_header=" Vol ", rack_name="Src{n}", plate_name="{n}_{name}{x}"
    )
    assert headers[4] == "Vol"
    assert [(row[0], row[2]) for row in rows] == [("Src1", "2_LP0002{x}"), ("Src2", "1_LP0001{x}")]


def test_csv_carries_names_exactly():
    assert tuple(row[0] for row in csv_rows([transfer(name, name) for name in AWKWARD])[1:]) == AWKWARD


@pytest.mark.parametrize(("order", "position"), [(FillOrder.COLUMN, "A3"), (FillOrder.ROW, "B5")])
def test_a_numbered_position_in_an_unnamed_rack_follows_the_racks_order(order, position):
    assert csv_rows([transfer(rack="", position="17")], order=order)[1][:2] == ["Unnamed rack", position]


@every_robot
def test_every_specimen_that_the_robot_could_not_find_is_named_at_once(robot):
    places = {"NONE1": "", "NONE2": "", "FAR1": "I1", "FAR2": "97", "TWIN1": "A2", "TWIN2": "9", "FINE": "A1"}
    with pytest.raises(CannotWrite) as refusal:
        write(
            robot,
            [
                transfer(barcode, position=place, well=w)
                for barcode, place in places.items()
                for w in ("A1", "B1")
            ],
        )
    assert [barcode for barcode in places if str(refusal.value).count(barcode) != 1] == ["FINE"]


@every_robot
@pytest.mark.parametrize(("plate_size", "volume", "fits"), [(96, 50, 40), (384, 12.5, 8)])
def test_a_full_well_is_accepted_and_an_overfilled_one_refused(robot, plate_size, volume, fits):
    transfers = [transfer(f"S{n}", position=str(n + 1), volume=volume) for n in range(fits + 1)]
    assert write(robot, transfers[:-1], plate_size=plate_size).content
    with pytest.raises(CannotWrite, match="Well A1 of plate LP0001 would get"):
        write(robot, transfers, plate_size=plate_size)


@pytest.mark.parametrize(
    ("robot", "transfers", "options", "message"),
    [
        (Robot.CSV, [], {}, "nothing to transfer"),
        (Robot.CSV, [transfer(volume=0)], {}, "Without a volume.*S1"),
        (Robot.CSV, [transfer(volume=float("nan"))], {}, "Without a volume.*S1"),
        (Robot.CSV, [transfer(well="I1")], {}, r"plate lacks: S1 \(I1\)"),
        (Robot.CSV, [transfer()], {"well_volume": "40"}, "holds 40 µL"),
        (Robot.CSV, [transfer()], {"well_volume": "lots"}, "must be a number"),
        (Robot.CSV, [transfer()], {"tip_volume": "5"}, "too much for tips"),
        (Robot.CSV, [transfer()], {"csv_rack_header": "Source Well"}, "must differ"),
        (Robot.CSV, [transfer()], {"csv_rack_header": "a\nb"}, "line break"),
        (Robot.CSV, [transfer(rack="a\nb")], {}, "invisible"),
        (Robot.CSV, [transfer(), transfer("S2", "R2")], {"rack_name": "Source"}, "both be Source"),
        (Robot.TECAN, [transfer(rack="lp0001")], {}, "both be LP0001"),
        (Robot.TECAN, [transfer()], {"tecan_liquid_class": "a;b"}, "Liquid class"),
        (Robot.OT2, [transfer(volume=0.8)], {}, "No pipette suits transfers of 0.8 µL"),
        (Robot.OT2, [transfer(volume=19)], {"opentrons_pipette": "p300_single_gen2"}, "does not suit"),
        (Robot.OT2, [transfer(volume=500)], {"opentrons_pipette": "p20_single_gen2"}, "does not suit"),
        (Robot.FLEX, [transfer()], {"opentrons_pipette": "p300_single_gen2"}, "flex_1channel_50"),
        (Robot.FLEX, [transfer()], {"rack_size": 81}, "Rack load name"),
        (Robot.OT2, [transfer()], {"opentrons_rack": "x'); y('"}, "only letters"),
        (Robot.OT2, [transfer()], {"opentrons_plate": "biorad_384_wellplate_50ul"}, "needs 96"),
        (
            Robot.OT2,
            [transfer(volume=201)],
            {"opentrons_plate": "biorad_96_wellplate_200ul_pcr"},
            "holds 200",
        ),
    ],
)
def test_what_would_go_wrong_on_the_robot_is_refused(robot, transfers, options, message):
    with pytest.raises(CannotWrite, match=message):
        write(robot, transfers, **options)


@pytest.mark.parametrize(
    ("robot", "volumes", "pipettes"),
    [
        (Robot.OT2, [1, 20], ["p20_single_gen2"]),
        (Robot.OT2, [50, 200], ["p300_single_gen2"]),
        (Robot.OT2, [1000], ["p1000_single_gen2"]),
        (Robot.OT2, [3, 50], ["p20_single_gen2", "p300_single_gen2"]),
        (Robot.FLEX, [1, 50], ["flex_1channel_50"]),
        (Robot.FLEX, [3, 1000], ["flex_1channel_50", "flex_1channel_1000"]),
    ],
)
def test_pipettes_are_chosen_by_the_volumes(robot, volumes, pipettes):
    protocol = write(robot, [transfer(volume=volume, well=f"A{n}") for n, volume in enumerate(volumes, 1)])
    assert [name for name, _, _ in constants(protocol)["PIPETTES"].values()] == pipettes


@opentrons
def test_a_job_larger_than_the_deck_makes_every_transfer_once_from_what_is_loaded(robot):
    transfers = double_pooled(1200, pools_a_plate=12)
    table, made, deck = constants(write(robot, transfers)), [], {}
    for instruction, rows in table["STAGES"]:
        words = instruction.replace(",", "").rstrip(".").split()
        placed = {words[n + 1]: words[n - 2] for n, word in enumerate(words) if word == "slot"}
        deck = placed if "leave the plates" not in instruction else deck | placed
        made += [
            (barcode, deck[rack], place, deck[plate], well) for barcode, rack, place, plate, well, *_ in rows
        ]
    assert Counter(made) == Counter((t.barcode, t.rack, t.position, t.plate, str(t.well)) for t in transfers)
    assert len(table["STAGES"]) <= 8
    slots = [*table["RACKS"][1], *table["PLATES"][1], *table["PIPETTES"]["left"][2]]
    assert len(set(slots)) == len(slots) == 11


@opentrons
def test_a_users_text_never_becomes_code(robot):
    text = '\'"""\n\\); import os # Ж'
    table = constants(write(robot, [transfer(text, text, plate=text)], title=text))
    [(instruction, [row])] = table["STAGES"]
    assert (table["metadata"]["protocolName"], row[0], instruction.count(text)) == (text, text, 2)


def test_every_setting_can_become_a_form_field():
    for setting in fields(RobotSettings):
        assert setting.default == ""
        assert setting.metadata["label"]
        assert setting.metadata["help"]
        assert set(setting.metadata["robots"]) <= set(Robot)
