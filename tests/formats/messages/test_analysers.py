import json

import pytest

from labpool.formats.errors import BadFile
from labpool.formats.results import read_results
from tests.formats.messages.messages import (
    astm,
    cobas,
    cobas_said,
    frames,
    genexpert,
    hl7,
    m2000,
    obx,
    panther,
)
from tests.shared_files import SHARED, needs_shared

PUBLIC = sorted(path for path in SHARED.glob("messages/analysers/*") if path.suffix != ".json")


def read(data):
    readings = read_results(data).readings
    assert all(item.well is None for item in readings)
    return [(item.sample, item.target, item.word, item.ct) for item in readings]


@needs_shared
@pytest.mark.parametrize("path", PUBLIC, ids=lambda path: path.stem)
def test_public_messages_give_their_expected_calls(path):
    expected = json.loads(path.with_suffix(".expected.json").read_text())["results"]
    assert [(sample, word, ct) for sample, _, word, ct in read(path.read_bytes())] == [
        (item["sample_id"], item["call"], item["ct"]) for item in expected if item["call"]
    ]


def two_targets(first, second, overall="NA"):
    flags = [obx("ST", "TGT1", "", "ValueNotSet", first), obx("ST", "TGT2", "", "ValueNotSet", second)]
    return cobas("S", *flags, obx("ST", "HIV-T", "1/2", overall))


def xpert_hl7(*tail):
    rows = ("OBX|1|ST|T&MTB&Xpert TB&1|MTB&|DETECTED^||||||F", "OBX|2|ST|T&MTB|rpoB&Ct|^21.5")
    return hl7("OBR|1|||T", *rows, *tail, kind="ORU^R32", sender="Lab^GeneXpert^6.5")


BELOW_RANGE = cobas(
    "S",
    obx("ST", "HIV", "", "ValueNotSet", "BT"),
    obx("NA", "HIV^^^S_OTHER", "", "39.5^^33.1"),
    obx("ST", "HIV-T", "1/2", "< Titer min", '""'),
)
PROBES = [("SPC", "Ct", "^19,0"), ("IS1081", "Ct", "^24,5"), ("rpoB", "Ct", "^0,0")]


@pytest.mark.parametrize(
    ("data", "calls"),
    [
        (BELOW_RANGE, [("HIV", "positive", 39.5)]),
        (cobas_said("S", "Target Not Detected"), [("HIV", "negative", None)]),
        (cobas_said("S", "Invalid"), [("HIV", "invalid", None)]),
        (cobas("S", obx("NM", "HIV", "1", "1200", units="cp/mL")), [("HIV", "positive", None)]),
        (cobas("S", obx("ST", "HIV", "1", "Not detected", status="X")), [("HIV", "invalid", None)]),
        (two_targets("NEG", "POS"), [("TGT1", "negative", None), ("TGT2", "positive", None)]),
        (two_targets("NEG", "NEG", "Invalid"), [("TGT1", "invalid", None), ("TGT2", "invalid", None)]),
        (astm("m2000", *m2000("S", "< 40", "Detected", "31.20")), [("HIV", "positive", 31.2)]),
        (astm("m2000", *m2000("S", "< 40", "")), [("HIV", "positive", None)]),
        (astm("m2000", *m2000("S", "Not detected", "Target not detected")), [("HIV", "negative", None)]),
        (astm("Panther", *panther("S", "POSITIVE", "Invalid")), [("HPV", "positive", None)]),
        (astm("Panther", *panther("S", "Negative")), [("HPV", "negative", None)]),
        (astm("Panther", *panther("S", "Negative", "Invalid")), [("HPV", "invalid", None)]),
        (genexpert("S", ("MTB", "DÉTECTÉ^"), *PROBES), [("MTB", "positive", 24.5)]),
        (genexpert("S", ("MTB", "NON DÉTECTÉ^"), ("rpoB", "", "INVALID^")), [("MTB", "negative", None)]),
        (genexpert("S", ("MTB", "^"), ("MTB Trace", "DETECTED^"), ("RIF", "^")), [("MTB", "positive", None)]),
        (genexpert("S", ("MTB", "^"), ("QC", "ERROR^")), [("MTB", "invalid", None)]),
        (genexpert("S", ("HIV", "^60,96")), [("HIV", "positive", None)]),
        (xpert_hl7("SPM|1|S^"), [("MTB", "positive", 21.5)]),
    ],
)
def test_an_analysers_words_become_calls(data, calls):
    assert read(data) == [("S", *call) for call in calls]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (cobas_said("S", "Nicht nachgewiesen"), "does not know what"),
        (cobas_said("S", "0"), "does not know what"),
        (cobas_said("S", ""), "gives no result"),
        (cobas_said("", "Not detected"), "names no sample"),
        (cobas("S", obx("ST", "HIV", "1", "Not detected", "Q7")), 'what "Q7" means'),
        (cobas("S", obx("ST", "HIV", "1", "Not detected", "BT")), "says both"),
        (cobas("S", obx("ST", "HIV", "1", "Not detected", status="P")), "not final"),
        (two_targets("NEG", "NEG", "Reactive"), "says both"),
        (two_targets("NEG", ""), "gives no result"),
        (astm("m2000", *m2000("S", "540", "Target not detected")), "says both"),
        (astm("Panther", *panther("S", "Negative", "Low")), 'what "Low" means'),
        (genexpert("S", ("MTB", "^"), ("RIF", "^")), "gives no result"),
        (genexpert("S", ("MTB", "^"), ("RIF", "NOT DETECTED^")), "gives no result"),
        (genexpert("S", ("MTB", "NOT DETECTED^"), ("MTB Trace", "DETECTED^")), "says both"),
        (xpert_hl7(), "one SPM"),
        (astm("m2000", *m2000("S", "", "Detected"), *m2000("T", "", "Not detected")[1:]), "no O record"),
        (astm("Other", *m2000("S", "", "Not detected")), "not a known analyser"),
        (hl7("OBR|1", kind="ORU^R01"), "not a known analyser"),
    ],
)
def test_what_is_not_understood_is_never_a_negative(data, cause):
    with pytest.raises(BadFile, match=cause):
        read(data)


def test_a_control_is_no_sample():
    file = read_results(cobas_said("C1", "Valid", role="Q") + cobas_said("S", "Detected"))
    assert [item.sample for item in file.readings] == ["S"]
    assert file.warnings == ('The control "C1" is left out. It was "Valid".',)


def test_captured_frames_are_joined_and_checked():
    sent = list(frames(astm("m2000", *m2000("A&F&1", "", "Detected", "30.5"))))
    damaged = sent[2].replace(b"HIV", b"HIW")
    assert damaged != sent[2]
    for session in (sent, [*sent[:2], damaged, *sent[2:]], [*sent[:3], *sent[2:]]):
        assert read(b"\x05" + b"".join(session) + b"\x04") == [("A|1", "HIV", "positive", 30.5)]
    for session in ([*sent[:2], damaged, *sent[3:]], [*sent[:2], *sent[3:]], sent[:-1]):
        with pytest.raises(BadFile, match="is missing, or its checksum"):
            read(b"".join(session))
