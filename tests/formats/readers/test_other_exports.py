"""The less usual tables that instruments write, and exports as people rearrange them."""

import pytest

from labpool.formats.records import Doubt, Word
from labpool.formats.results import read_results
from labpool.formats.specimens import read_specimens
from tests.formats.readers.sample_files import lines, problems, sample, zipped

END_POINT = lines(
    ",Well,Fluor,Target,Content,Sample,End RFU,Call,CallType",
    ",A01,FAM,N1,Unkn,41PA01,5200.5,,NoCall",
    ",A02,FAM,N1,Unkn,41PA02,10.5,,NoCall",
)
GENOTYPES = lines(",Well,Sample,Call,Type,RFU1,RFU2", ",A01,41PA01,Undetermined,Auto,5200.5,10.5")
PLATE_VIEW = lines(",,1,2,3", "A,Content,Unkn,Unkn,", "A,Sample,41PA01,41PA02,", "A,Cq,24.5,NaN,")


def read(data):
    return [(str(r.well), r.ct or r.word, r.doubt) for r in read_results(data).readings]


@pytest.mark.parametrize(
    ("data", "kind"), [(END_POINT, "end-point"), (GENOTYPES, "genotyping"), (PLATE_VIEW, "Plate View")]
)
def test_bio_rads_other_tables_are_refused_for_what_they_are(data, kind):
    (problem,) = problems(read_results, data)
    assert kind in problem
    assert "Export the results table" in problem
    assert kind in problems(read_specimens, data)[0]


def test_bio_rads_other_tables_change_nothing_in_a_zipped_folder():
    cq = sample("results/cfx.csv")
    folder = zipped({"a.csv": GENOTYPES, "b.csv": END_POINT, "c.csv": PLATE_VIEW, "d.csv": cq})
    assert read(folder) == [("A1", 24.5, None), ("A2", None, None), ("B1", 35.75, None)]


@pytest.mark.parametrize("header", ["Well,Fluor,Content,Call", "Well,Reporter,Task,Call"])
@pytest.mark.parametrize("call", ["", "Undetermined", "NaN"])
def test_a_call_that_an_instrument_did_not_make_is_no_negative(header, call):
    data = lines(
        header, "A1,FAM,Unknown,(+) Positive", f"A2,FAM,Unknown,{call}", "A3,FAM,Unknown,Unconfirmed"
    )
    assert read(data) == [
        ("A1", Word.POSITIVE, None),
        ("A2", None, Doubt.INCONCLUSIVE),
        ("A3", Word.INCONCLUSIVE, None),
    ]


def test_bio_rads_positive_call_contradicts_a_missing_cq():
    data = lines("Well,Fluor,Cq,End RFU,Call", "A01,FAM,NaN,5200.5,(+) Positive", "A02,FAM,NaN,10.5,")
    assert read(data) == [("A1", None, Doubt.INCONCLUSIVE), ("A2", None, None)]


@pytest.mark.parametrize("nan", ["NeuN", "Non Numérique", "非数字"])
def test_bio_rad_writes_no_signal_in_the_language_of_windows(nan):
    assert read(lines("Well;Fluor;Cq", f"A01;FAM;{nan}")) == [("A1", None, None)]


@pytest.mark.parametrize("name", ["Calibrator", "Total", "NAP", "# 2"])
def test_a_sample_named_like_a_summary_keeps_its_well(name):
    data = lines("Sample,Well,Fluor,Cq", f"{name},A01,FAM,24.5", f"{name},A02,FAM,", "Reference Sample,H9")
    assert read(data) == [("A1", 24.5, None), ("A2", None, None)]


@pytest.mark.parametrize(
    ("flag", "doubt"), [*((flag, Doubt.INCONCLUSIVE) for flag in ("BPR", "EW", "BAF", "CAF")), ("NAW", None)]
)
def test_the_7900hts_failure_flags_cast_doubt(flag, doubt):
    data = lines("SDS 2.3", f"Well\tDetector Name\tCt\t{flag}", "1\tN1\tUndetermined\ttrue", "2\tN1\t20.5\t")
    assert read(data) == [("A1", None, doubt), ("A2", 20.5, None)]


@pytest.mark.parametrize("encoding", ["gbk", "shift_jis", "cp949"])
def test_the_cyrillic_ct_is_found_in_east_asian_code_pages(encoding):
    data = "Well,Task,ΔCт,Cт,Cт Mean\nA1,UNKNOWN,1.5,20.5,30.5\n".encode(encoding)
    assert read(data) == [("A1", 20.5, None)]


def test_an_array_card_has_384_wells():
    assert read(lines("* Block Type = Array Card Block", "Well,Task,CT", "25,UNKNOWN,20.5"))[0][0] == "B1"


def test_the_mx_passive_dye_is_no_reading():
    data = lines("Well\tDye\tCt (dRn)", "A1\tROX\tReference", "A1\tFAM\t24.5")
    assert read(data) == [("A1", 24.5, None)]


def test_a_lightcyclers_title_may_say_only_filter():
    file = read_results(sample("results/lightcycler-480.txt").replace(b"Selected Filter", b"Filter"))
    assert (file.readings[0].target, file.plate_names) == ("N1", ("monday",))


def test_a_cq_of_0_in_rdml_is_in_doubt():
    assert read(sample("results/rdml.xml").replace(b"24.5", b"0"))[0] == ("A1", None, Doubt.INCONCLUSIVE)
