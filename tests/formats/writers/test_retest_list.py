from labpool.formats.documents import RetestRow
from labpool.formats.writers.retest_list import retest_list_pdf
from tests.formats.writers.reading import text_of
from tests.formats.writers.samples import HEADING


def test_a_row_says_where_the_tube_is_why_and_where_it_goes():
    rows = [
        RetestRow("0017", "R1", "C4", "PA07 and PB12 were both positive", "LP0002", "A1", 200),
        RetestRow("0018", "", "17", "PA07 was invalid"),
    ]
    text = text_of(retest_list_pdf(HEADING, rows))
    assert "2 specimens" in text
    assert "Rack R1 C4 0017 PA07 and PB12 were both positive A1 200 µL, plate LP0002" in text
    assert "Unnamed rack 17 0018 PA07 was invalid not laid out yet" in text


def test_an_empty_list_says_so():
    assert "No specimen needs a retest" in text_of(retest_list_pdf(HEADING, []))
