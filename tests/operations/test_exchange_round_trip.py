"""Orders written by hl7apy go in over MLLP, and what comes out is judged by hl7apy and fhir.resources."""

import os
import threading

import pytest
import yaml
from hl7apy.consts import VALIDATION_LEVEL
from hl7apy.core import Message

from tests.exchange.peers import MllpClient, MllpReceiver
from tests.formats.messages.validators import fields_of, valid_fhir, valid_hl7
from tests.operations.processes import COMPOSE, ROOT, spare_port, until

pytestmark = pytest.mark.processes
TUBES = ["T1", "T2", "T3", "T4"]


def order_by_hl7apy(barcode):
    message = Message("OML_O33", version="2.5.1", validation_level=VALIDATION_LEVEL.STRICT)
    message.msh.msh_3, message.msh.msh_9 = "WARD", "OML^O33^OML_O33"
    message.msh.msh_10, message.msh.msh_11 = barcode, "P"
    message.add_group("OML_O33_PATIENT").pid = f"PID|1||P-{barcode}^^^North^MR||O\\T\\Hara^Zoë||19800229|F"
    specimen = message.add_group("OML_O33_SPECIMEN")
    specimen.spm = f"SPM|1|{barcode}||NP^Swab"
    order = specimen.add_group("OML_O33_ORDER")
    order.orc = f"ORC|NW|N-{barcode}"
    order.add_group("OML_O33_OBSERVATION_REQUEST").obr = f"OBR|1|N-{barcode}||94500-6^SARS-CoV-2^LN"
    assert message.validate()
    return message.to_er7().encode()


def set_up(lab, api):
    lab.sql("UPDATE accounts_user SET role = 'admin'")
    assay = api.assay(analytes=[{"name": "SARS-CoV-2", "loinc": "94500-6"}])
    api.post("senders/", {"application": "WARD", "tests": {"94500-6": assay}})
    return assay


def order_and_release(api, assay, port):
    with MllpClient(port) as ward:
        for barcode in TUBES:
            ward.socket.sendall(b"\x0b" + order_by_hl7apy(barcode) + b"\x1c\r")
            assert valid_hl7(ward.answer())["MSA"][0][1:3] == ["AA", barcode]
    api.post("specimens/", [{"barcode": barcode, "assay": assay} for barcode in TUBES])
    api.finish(api.post("batches/", {"assay": assay, "method": "single"}))


def test_from_order_to_result_through_kill_9_with_no_redis(install, template, tmp_path):
    lab, port = install(like=template), spare_port()
    api = lab.serve(LABPOOL_HL7_PORT=str(port))
    assay, killed = set_up(lab, api), threading.Event()
    with MllpReceiver() as lis:
        lis.answer = lambda message: (len(lis.received) != 2 or killed.wait(60)) and lis.accept(message)
        api.post("destinations/", {"name": "LIS", "kind": "mllp", "address": lis.address, "format": "hl7"})
        api.post("destinations/", {"name": "F", "kind": "folder", "address": str(tmp_path), "format": "fhir"})
        order_and_release(api, assay, port)
        until(lambda: len(lis.received) == 2, "the second result")
        api.assay(1)  # writing goes on while the receiver keeps labpool waiting
        until(lambda: len(list(tmp_path.glob("*.json"))) == 4, "the other destination")
        lab.server.kill()
        killed.set()
        api = lab.serve()
        until(lambda: api.get("deliveries/?state=delivered")["count"] == 8, "the deliveries")
    assert [fields_of(message)["SPM"][0][2] for message in lis.received] == ["T1", "T2", "T2", "T3", "T4"]
    assert lis.received[1] == lis.received[2]
    for barcode, message, path in zip(
        TUBES, dict.fromkeys(lis.received), sorted(tmp_path.iterdir()), strict=True
    ):
        oru, bundle = valid_hl7(message), valid_fhir(path.read_bytes())
        assert (oru["OBR"][0][2], oru["PID"][0][5]) == (f"N-{barcode}", "O\\T\\Hara^Zoë")
        assert oru["OBX"][0][5].startswith("895231008^")
        assert bundle["Patient"][0]["name"] == [{"family": "O&Hara", "given": ["Zoë"]}]
        assert bundle["Patient"][0]["identifier"][0]["value"] == f"P-{barcode}"


@pytest.mark.skipif(
    not (os.environ.get("CI") or os.environ.get("LABPOOL_TEST_COMPOSE")),
    reason="it starts five processes: set LABPOOL_TEST_COMPOSE=1",
)
def test_the_processes_of_compose_do_the_same(install, template, redis):
    lab, port = install(like=template), spare_port()
    lab.environment["REDIS_URL"] = redis.url
    lab.start(["gunicorn", "labpool.wsgi", "--bind", f"127.0.0.1:{lab.port}"]).listening_on(lab.port)
    added = ROOT / "docker-compose.hl7.yml"
    assert lab.execute(["check-jsonschema", "--builtin-schema", "vendor.compose-spec", added]).returncode == 0
    _, *words = yaml.safe_load(added.read_text())["services"]["listener"]["command"]
    lab.start([*lab.program, *words], LABPOOL_HL7_PORT=str(port)).listening_on(port)
    assay = set_up(lab, lab.api)
    with MllpReceiver() as lis:
        lab.api.post("destinations/", {"name": "LIS", "kind": "mllp", "address": lis.address})
        order_and_release(lab.api, assay, port)
        lab.work()
        lab.start(COMPOSE["beat"]["command"])
        until(lambda: len(lis.received) == 4, "the results")
    assert [fields_of(message)["SPM"][0][2] for message in lis.received] == TUBES
