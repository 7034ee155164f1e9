"""What an analyser says beside a result is not passed over."""

import pytest

from labpool.formats.messages.analysers import read_as_results, read_reports
from tests.formats.messages.messages import astm, cobas_said, m2000, panther


def result_of(data):
    [report] = read_reports(data)
    [result] = report.results
    return result


def from_panther(word, *, flag="", status="F", more=()):
    order, *results = panther("S1", word)
    results[-1] = results[-1].replace(f"{word}|||", f"{word}|||{flag}")
    return astm("Panther", order + "|" * 21 + status, *results, *more)


@pytest.mark.parametrize(
    ("word", "options", "read"),
    [
        ("Negative", {}, "negative"),
        ("Negative", {"flag": "N"}, "negative"),
        ("Negative", {"flag": "VVFS"}, None),
        ("POSITIVE", {"flag": "A"}, "positive"),
        ("Negative", {"status": "P"}, None),
        ("Negative", {"status": "X"}, "invalid"),
    ],
)
def test_a_flag_or_the_tests_status_counts(word, options, read):
    assert result_of(from_panther(word, **options)).word == read


def test_a_test_that_was_not_done_is_invalid_in_hl7_too():
    assert (
        result_of(cobas_said("S1", "Not detected").replace(b"HIV^L", b"HIV^L" + b"|" * 21 + b"X")).word
        == "invalid"
    )


def test_a_comment_is_a_warning():
    data = from_panther("Negative", more=["C|1|I|4442^Internal control failed|I"])
    assert result_of(data).has_comment
    assert "adds a comment" in read_as_results(data).warnings[0]


def test_not_detected_beside_a_cycle_number_is_no_negative():
    result = result_of(astm("m2000", *m2000("S1", "Not detected", "Target not detected", "28.2")))
    assert (result.word, "cycle 28.2" in result.problem) == (None, True)
