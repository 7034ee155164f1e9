import pytest

from labpool.formats.ct_list import read_ct_values
from tests.formats.readers.sample_files import lines, problems, workbook


@pytest.mark.parametrize(
    "data",
    [
        lines("ORF1ab_Ct", "36", "29.4"),
        lines("36", "", "29.4", "Undetermined"),
        lines("Ct", "36", "29,4"),
        lines("36, 29.4"),
        lines("Positives of March", "Sample;N1 Ct", "1;36", "2;29,4"),
        lines("Well,Ct Mean,Ct", "A1,30,36", "A2,30,29.4"),
        workbook({"Sheet1": [["Ct"], [36], [29.4]]}),
    ],
    ids=range(7),
)
def test_a_list_is_read_however_it_is_laid_out(data):
    assert read_ct_values(data) == [36, 29.4]


def test_what_is_no_ct_is_named_by_its_row():
    assert problems(read_ct_values, lines("Ct", "20", "high", "-1")) == (
        'Row 3: "high" is not a Ct.',
        'Row 4: "-1" is not a Ct.',
    )


def test_the_column_is_never_guessed():
    assert "several columns" in problems(read_ct_values, lines("N1 Ct,RP Ct", "20.5,30.5", "21.5,31.5"))[0]


def test_a_header_alone_is_refused():
    assert "no Ct values" in problems(read_ct_values, lines("Ct"))[0]
