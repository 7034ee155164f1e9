import csv
import io
import json

import pytest

from labpool.cli import main
from labpool.formats.errors import BadFile
from labpool.formats.messages.orders import BarcodeField, read_orders
from tests.formats.messages.messages import PID, hl7, order
from tests.shared_files import SHARED, needs_shared


def pairs(data, place=None):
    return [(line.test, line.barcode) for line in read_orders(data, place and BarcodeField.parse(place))]


def printed(capsysbinary, *arguments):
    main(["read", "orders", *map(str, arguments)])
    return capsysbinary.readouterr().out.decode()


def test_the_command_prints_a_row_a_test_and_tube(tmp_path, capsysbinary):
    (tmp_path / "o").write_bytes(order() + order(barcode="", action="CA"))
    assert printed(capsysbinary, tmp_path / "o").splitlines() == [
        "action,barcode,test,order,subject,family_name,given_name,birth_date,sex,collected_at",
        "new,T1,COV,N1,P1,Doe,Jo,1980-02-29,F,2026-03-01T08:00:00+01:00",
        "cancel,,COV,N1,P1,Doe,Jo,1980-02-29,F,",
    ]
    with pytest.raises(SystemExit, match="2"):
        printed(capsysbinary, tmp_path / "o", "--barcode-field", "PID-3")


@needs_shared
@pytest.mark.parametrize("path", sorted(SHARED.glob("messages/orders/*.hl7")), ids=lambda path: path.stem)
def test_public_orders_give_their_expected_values(path, capsysbinary):
    expected = json.loads(path.with_suffix(".expected.json").read_text())["orders"]
    options = ["--barcode-field", "OBR-20"] if expected[0]["barcode_field"] == "OBR-20" else []
    names = {"test": "test_code", "order": "placer_number", "subject": "subject_id"}
    rows = list(csv.DictReader(io.StringIO(printed(capsysbinary, path, *options))))
    assert rows == [{key: item[names.get(key, key)] or "" for key in rows[0]} for item in expected]


def test_a_tube_serves_the_tests_before_it_in_its_own_order():
    data = hl7(
        *("ORC|NW|1", "OBR|1|||A", "OBR|2|||B", "SPM|1|T1", "OBR|3|||C", "SPM|1|T2", "SPM|2|T3"),
        *("ORC|NW|2", "OBR|1|||D", "ORC|NW|3", "OBR|1|||E", "SPM|1|S", "SAC|||T4", "SAC|||T5"),
    )
    assert pairs(data) == [
        *[("A", "T1"), ("B", "T1"), ("C", "T2"), ("C", "T3")],
        *[("D", ""), ("E", "T4"), ("E", "T5")],
    ]


def test_in_o33_a_tube_serves_the_orders_after_it():
    segments = (
        "SPM|1|T1",
        "ORC|NW|1",
        "OBR||||A",
        "ORC|NW|2",
        "OBR||||B",
        "SPM|2|^T2",
        "ORC|NW|3",
        "OBR||||C",
    )
    assert pairs(hl7(*segments, kind="OML^O33")) == [("A", "T1"), ("B", "T1"), ("C", "T2")]


def test_a_senders_own_field_is_the_only_place_looked_in():
    data = hl7(
        "ORC|NW|1", "OBR||||A" + "|" * 16 + "ACC^x~other", "SPM|1|T1", "ORC|NW|2", "OBR||||B", "SPM|1|T2"
    )
    assert pairs(data, "obr-20") == [("A", "ACC"), ("B", "")]


def test_text_is_split_before_it_is_unescaped():
    pid = "PID|1||9^^^X^PI~P\\F\\1^^^X^MR||O\\T\\Hara\\S\\\\E\\F\\E\\^Ren\\XC3A9\\e"
    patient = read_orders(order(pid=pid))[0].patient
    assert (patient.identifier, patient.family_name, patient.given_name) == ("P|1", "O&Hara^\\F\\", "Renée")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "latin-1", "utf-16"])
@pytest.mark.parametrize("end", ["\r", "\n", "\r\n"])
def test_files_are_read_as_they_are_saved(encoding, end):
    text = order(pid="PID|1||P1||Müller^Jo").decode().replace("\r", end)
    assert read_orders(text.encode(encoding))[0].patient.family_name == "Müller"


def test_a_batch_is_read_only_when_it_is_whole():
    start = b"FHS|^~\\&\rBHS|^~\\&\r" + order("T1") + order("T2")
    assert pairs(start + b"BTS|2\rFTS|1\r") == [("COV", "T1"), ("COV", "T2")]
    with pytest.raises(BadFile, match="should hold 3 messages, and holds 2"):
        pairs(start + b"BTS|3\r")
    with pytest.raises(BadFile, match="cut short"):
        pairs(start)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"barcode\nT1\n", "not HL7"),
        (order(kind="ADT^A01"), "not an order"),
        (order(action="ZZ"), 'ORC-1 is "ZZ"'),
        (order(barcode="T1\n23"), "SPM-2: The barcode"),
        (order(pid="PID|1||P1||Doe||2026-12-19"), "PID-7"),
        (order(pid="PID|1||P1||Doe||20260230"), "PID-7"),
        (order() + b"PID|2||P2||Roe\r", "more than one patient"),
        (hl7(PID, "OBR||||A"), "no ORC"),
        (hl7(PID, "ORC|NW|1"), "names no test"),
        (order() + order(action=""), "Message 2: ORC-1"),
    ],
)
def test_what_is_in_doubt_is_refused_with_its_cause(data, cause):
    with pytest.raises(BadFile, match=cause):
        read_orders(data)
