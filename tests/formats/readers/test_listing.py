"""What `labpool read` prints."""

import pytest

from labpool.cli import offline
from labpool.formats.listing import results_csv, specimens_csv
from labpool.formats.records import Reading, ResultsFile
from labpool.formats.results import read_results
from labpool.formats.specimens import read_specimens
from tests.formats.readers.sample_files import lines


def test_results_start_with_the_promised_columns():
    data = lines("Well,Sample,Ct,Omit", "a01,=1+1,20.123456789012345,", "A2,,Undetermined,yes", "A3,,pos,")
    assert results_csv(read_results(data)) == (
        "well,sample,target,ct,word,doubt\nA1,=1+1,,20.123456789012344,,\nA2,,,,,omitted\nA3,,,,positive,\n"
    )


def test_a_rotors_position_stands_for_the_well():
    file = ResultsFile("Rotor-Gene", (Reading(None, "1PA01", "Green", 24.5, rotor_position="17"),))
    assert results_csv(file).splitlines()[1] == "17,1PA01,Green,24.5,,"


def test_specimens_are_exact_and_followed_by_the_columns_in_use():
    data = lines("Note,Barcode,Slot,Cohort,Collected", '"a,b",\'=1+1,a01,,2024-03-25', ",007,,,")
    assert specimens_csv(read_specimens(data)) == (
        'barcode,rack,position,collected_at,Note\n=1+1,,A1,2024-03-25T00:00:00,"a,b"\n007,,,,\n'
    )


def test_the_command_says_how_to_choose_columns_and_obeys(tmp_path, capsys):
    path = tmp_path / "run.csv"
    path.write_bytes(lines("Lage;Wert", "A1;20,5", "A2;-1", "A3;"))
    with pytest.raises(SystemExit):
        offline.run("read", ["results", str(path)])
    assert 'Row 1 has the columns "Lage", "Wert". Add --column well=' in capsys.readouterr().err
    choice = ["--column=well=Lage", "--column=result:N1=Wert", "--column=no_signal=-1"]
    offline.run("read", ["results", str(path), *choice])
    printed = capsys.readouterr()
    assert printed.out.splitlines()[1:] == ["A1,,N1,20.5,,", "A2,,N1,,,"]
    assert printed.err == "warning: Left out for having no result: row 4.\n"
