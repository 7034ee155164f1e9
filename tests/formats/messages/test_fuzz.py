"""Whatever arrives is read or refused. LABPOOL_TEST_FUZZ sets the number of damaged messages."""

import os
import random
from contextlib import suppress
from datetime import UTC, datetime

import pytest

from labpool.formats.errors import BadFile
from labpool.formats.messages import acks, hl7, mllp
from labpool.formats.messages.analysers import read_reports
from labpool.formats.messages.orders import read_orders
from tests.formats.messages import messages as ours

ROUNDS = int(os.environ.get("LABPOOL_TEST_FUZZ", "600"))
POSITIVES = [
    ours.cobas("S", ours.obx("ST", "HIV", "", "ValueNotSet", "BT"), ours.obx("ST", "HIV-T", "1/2", "Titer")),
    ours.astm("m2000", *ours.m2000("S", "< 40", "Detected", "31.2")),
    ours.astm("Panther", *ours.panther("S", "POSITIVE")),
    ours.genexpert("S", ("MTB", "^"), ("SPC", "", "NEG^"), ("MTB Trace", "DETECTED^"), ("IS", "Ct", "^30")),
    b"".join(ours.frames(ours.astm("m2000", *ours.m2000("S", "540", "Detected")))),
]
SEEDS = [*POSITIVES, ours.order(), ours.order(kind="OML^O33"), b"BHS|^~\\&\r" + ours.order() + b"BTS|1"]
PIECES = [
    *(bytes([byte]) for byte in b"|^~\\&\r\n\x00\x02\x03\x04\x0b\x17\x1c\xff\xc3+-.09"),
    *(
        b"\rMSH|",
        b"\rSAC|||",
        b"\rSPM|",
        b"\rORC|",
        b"\rOBR|",
        b"\rH|",
        b"\rO|",
        b"\rBTS",
        b"\\X00\\",
        b"\\XFF\\",
    ),
    *(b'""', b"9" * 5000, "²٣".encode(), b"\xff\xfe", b"\xef\xbb\xbf"),
]


def damaged(rng, seeds):
    data = bytearray(rng.choice(seeds))
    for _ in range(rng.randint(1, 5)):
        at = rng.randrange(len(data) + 1)
        piece = rng.choice([b"", rng.choice(PIECES), rng.randbytes(2), data[at // 2 : at]])
        data[at : at + rng.choice([0, 0, 1, 3, 30, 3000])] = piece
    return bytes(data)


def test_a_damaged_message_is_read_or_refused_and_can_be_answered():
    rng, read = random.Random(1), 0
    for _ in range(ROUNDS):
        data, header = damaged(rng, SEEDS), None
        for reader in (read_orders, read_reports):
            with suppress(BadFile):
                read += bool(reader(data))
        with suppress(BadFile):
            header = hl7.header_of(data)
        for answer in acks.answers(header, acks.Fault.MALFORMED, "Why", datetime.now(UTC)):
            assert list(mllp.Unframer().feed(mllp.frame(answer))) == [answer]
            assert acks.read_answer(answer).code in ("AE", "CE")
    assert read > ROUNDS / 10


def test_no_damage_turns_a_positive_into_a_negative():
    rng = random.Random(2)
    for _ in range(ROUNDS):
        data = damaged(rng, POSITIVES)
        with suppress(BadFile):
            assert "negative" not in [
                item.word for report in read_reports(data) for item in report.results
            ], data


def test_frames_come_out_whole_however_the_stream_is_cut():
    rng = random.Random(3)
    for _ in range(ROUNDS // 10):
        sent = [ours.order(id=str(number)) for number in range(rng.randint(1, 4))]
        noise = [b"", b"\r\n", b"\x1c\r", b"GET / HTTP/1.1", b"\x0bMSH|cut short"]
        stream = b"".join(rng.choice(noise) + b"\x0b" + message + b"\x1c\r" for message in sent)
        cuts = [0, *sorted(rng.randrange(len(stream)) for _ in range(rng.randint(0, 20))), len(stream)]
        unframer = mllp.Unframer()
        reads = [stream[cuts[index] : cuts[index + 1]] for index in range(len(cuts) - 1)]
        assert [message for read in reads for message in unframer.feed(read)] == sent


def test_a_frame_may_not_grow_without_end():
    unframer = mllp.Unframer(limit=10)
    assert list(unframer.feed(b"x" * 100 + b"\x0b0123456789")) == []
    with pytest.raises(mllp.TooLarge):
        list(unframer.feed(b"x"))
