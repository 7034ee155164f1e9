"""Exports that keep their channels apart in ways of their own: by title, by column, or by row."""

import pytest

from labpool.formats.errors import UnknownLayout
from labpool.formats.records import Doubt
from labpool.formats.results import read_results
from labpool.formats.results.doubts import flags_at_work
from labpool.formats.specimens import read_specimens
from tests.formats.readers.sample_files import CHANNEL_FILES, lines, problems, sample

EXPECTED = {
    "cfx.csv": ("Bio-Rad CFX", "N1", "RP"),
    "m2000.txt": ("Abbott m2000", "HIV", "IC"),
    "realplex.txt": ("Eppendorf realplex", "N1", "VIC"),
    "rotor-gene.csv": ("Rotor-Gene", "Green", "Yellow"),
    "seegene-across.csv": ("Seegene Viewer", "N1", "IC"),
    "seegene-down.csv": ("Seegene Viewer", "CT", "IC"),
    "typed.csv": ("Typed table", "N1", "RP"),
}
ROTOR, M2000 = sample("channels/rotor-gene.csv"), sample("channels/m2000.txt")


def doubted(data):
    return [(r.place, r.target, r.flag) for r in read_results(data).readings if r.doubt]


@pytest.mark.parametrize("path", CHANNEL_FILES, ids=lambda path: path.name)
def test_every_family_keeps_the_internal_control_apart(path):
    file = read_results(path.read_bytes())
    family, pathogen, control = EXPECTED[path.name]
    places = ("1", "2", "100") if file.is_rotor else ("A1", "A2", "B1")
    assert sorted((r.target, r.place, r.sample, r.ct or 0) for r in file.readings) == sorted(
        (target, place, f"41PA0{number}", ct)
        for target, cts in ((pathogen, (24.5, 0, 35.75)), (control, (27.1, 27.2, 27.9)))
        for number, (place, ct) in enumerate(zip(places, cts, strict=True), 1)
    )
    assert (file.family, file.warnings, doubted(path.read_bytes())) == (family, (), [])
    assert file.is_rotor == (family == "Rotor-Gene")


@pytest.mark.parametrize("name", ["m2000.txt", "realplex.txt", "rotor-gene.csv", "seegene-down.csv"])
def test_none_is_taken_for_specimens(name):
    assert "instrument's export" in problems(read_specimens, sample(f"channels/{name}"))[0]


def test_an_old_rotors_letters_are_no_wells():
    data = ROTOR.replace(b'"1",', b'"A1",').replace(b'"2",', b'"A2",').replace(b'"100",', b'"I8",')
    for columns in ({}, {"well": "No.", "result": "Ct", "numbering": "rows"}):
        readings = read_results(data, columns=columns).readings[:3]
        assert [(r.well, r.rotor_position) for r in readings] == [(None, "A1"), (None, "A2"), (None, "I8")]


def test_a_curve_that_crossed_the_threshold_twice_is_no_negative():
    assert doubted(ROTOR.replace(b"NEG (NTC)", b"NEG (Multi Ct)")) == [("2", "Green", "Ct Comment")]


def test_a_rotors_channel_is_never_left_unread():
    assert "no table of Ct values" in problems(read_results, ROTOR.replace(b'"No.",', b'"1",', 1))[0]


def test_two_pages_of_one_channel_are_one_target():
    data = ROTOR.replace(b"Yellow (Page 1)", b"Green (Page 2)")
    assert "earlier table" in problems(read_results, data)[0]


@pytest.mark.parametrize(
    ("old", "new", "flag"),
    [
        (b"2\tValid", b"2\tNot Valid", "Status"),
        (b"\t\t\t27.20", b"\tIC\t\t27.20", "Flags"),
        (b"\t\t\t27.20", b"\t\t4442\t27.20", "ErrorCode"),
        (b"\tNot detected", b"\t< 40 Copies / mL", "ReportedResult"),
        (b"\tTarget not detected", b"\tFailed", "Interpretation"),
    ],
)
def test_the_m2000s_reservations_count(old, new, flag):
    assert doubted(M2000.replace(old, new))[0] == ("A2", "HIV", flag)


def test_seegenes_invalid_is_of_the_whole_well():
    data = sample("channels/seegene-down.csv").replace(b"N/A,-", b"N/A,Invalid")
    assert [target for _, target, _ in doubted(data)] == ["CT", "IC"]


@pytest.mark.parametrize("damaged", [b'",,41PA02,A02,CT,-,N/A,-"', b",,,,CT,-,N/A,-"])
def test_rows_under_a_lost_well_do_not_join_the_well_above(damaged):
    data = sample("channels/seegene-down.csv").replace(b",,41PA02,A02,CT,-,N/A,-", damaged)
    assert "Row 5: The result has no well" in problems(read_results, data)[-1]


def test_a_smartcyclers_zero_is_no_signal_unless_it_says_otherwise():
    data = sample("results/smartcycler.csv")
    assert doubted(data.replace(b"NEG", b"ND")) == []
    assert doubted(data.replace(b"NEG", b"POS")) == [("A2", "N1", "N1 Std/Res")]
    assert doubted(data.replace(b"OK,NEG", b"Warning,NEG")) == [("A2", "N1", "Status")]


def test_a_7000_has_a_table_for_each_detector_and_96_wells():
    one = sample("results/7000.csv")
    file = read_results(one + one.replace(b"N1", b"RP").replace(b"Auto:0.25", b"0.2"), plate_size=384)
    assert [(r.target, r.place) for r in file.readings] == [
        (target, well) for target in ("N1", "RP") for well in ("A1", "A2", "B1")
    ]


def test_numbers_under_number_are_not_escos():
    with pytest.raises(UnknownLayout, match='"Number"'):
        read_results(lines("Number,Sample Name,Ct", "1,41PA01,24.5", "2,41PA02,"))


def test_one_name_under_two_dyes_is_two_targets():
    data = lines("Well,Fluor,Target,Cq", "A01,FAM,Panel,", "A01,HEX,Panel,27.1")
    assert [r.target for r in read_results(data).readings] == ["Panel FAM", "Panel HEX"]


def noamp(*rows):
    return lines("Well,Target Name,Task,CT,NOAMP", *(row.replace(" ", ",UNKNOWN,", 1) for row in rows))


def test_noamp_of_the_whole_well_is_explained_by_its_flat_target():
    rows = ("A1,N1 Undetermined,Y", "A1,RP 26.0,Y", "A2,N1 38.5,Y", "A2,RP 26.0,Y")
    assert flags_at_work(read_results(noamp(*rows)).readings) == {"NOAMP": ["A2"]}


def test_noamp_of_one_target_still_casts_doubt():
    rows = ("A1,N1 Undetermined,Y", "A1,RP 36.0,Y", "A2,N1 Undetermined,Y", "A2,RP 26.0,N")
    assert [r.doubt for r in read_results(noamp(*rows)).readings] == [None, Doubt.INCONCLUSIVE, None, None]


def test_a_call_that_warns_puts_only_its_own_well_in_doubt():
    data = lines(
        "[Well Call]", "Well Position,Sample,Call,Assessment", "A1,p1,NEGATIVE,", "H12,w,WARNING,see"
    )
    assert doubted(data) == [("H12", "", "Call")]
