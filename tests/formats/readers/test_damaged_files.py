"""Whatever is done to a file, a reader gives a sound result or `BadFile`."""

from hypothesis import given, settings
from hypothesis import strategies as st

from labpool.formats.ct_list import read_ct_values
from labpool.formats.errors import BadFile
from labpool.formats.results import read_results
from labpool.formats.specimens import read_specimens
from tests.formats.readers.sample_files import CHANNEL_FILES, RESULT_FILES, SPECIMEN_FILES, unzipped, zipped

FILES = RESULT_FILES + CHANNEL_FILES + SPECIMEN_FILES
WORKBOOKS = [path.read_bytes() for path in FILES if path.suffix in (".xls", ".xlsx")]
OTHERS = [path.read_bytes() for path in FILES if path.suffix not in (".xls", ".xlsx")]
PIECES = st.binary(max_size=4) | st.sampled_from(
    [
        b'"',
        b",",
        b";",
        b"\t",
        b"\n",
        b"\r",
        b"\x00",
        b"Well",
        b"Ct",
        b"A1",
        b"9" * 30,
        "²".encode(),
        b"<",
        b"-1",
    ]
)


@st.composite
def altered(draw, data):
    for _ in range(draw(st.integers(0, 3))):
        at, piece = draw(st.integers(0, len(data))), draw(PIECES)
        data = data[:at] + piece + data[at + draw(st.sampled_from([0, len(piece), 12])) :]
    return data[: draw(st.none() | st.integers(0, len(data)))]


@st.composite
def damaged(draw, files):
    data = draw(st.sampled_from(files))
    if data.startswith(b"PK") and draw(st.booleans()):
        # Damage inside a sound zip gets past its checksums.
        members = unzipped(data)
        name = draw(st.sampled_from(sorted(members)))
        return zipped({**members, name: draw(altered(members[name]))})
    return draw(altered(data))


def attempt(read, data):
    try:
        return read(data)
    except BadFile as refusal:
        sentences = refusal.problems
    assert sentences
    assert all(sentence.isprintable() for sentence in sentences)
    return None


def check_readers(data):
    if results := attempt(read_results, data):
        assert results.readings
        for reading in results.readings:
            assert reading.place or reading.sample
            assert reading.ct is None or 0 < reading.ct <= 100
            assert "\x00" not in reading.sample + reading.target + "".join(results.plate_names)
    if specimens := attempt(read_specimens, data):
        assert len({row.barcode.casefold() for row in specimens.rows}) == len(specimens.rows)
        for row in specimens.rows:
            assert 0 < len(row.barcode) <= 64
            assert "\x00" not in "".join([row.barcode, row.rack, row.cohort, *row.extra, *row.extra.values()])


@settings(max_examples=800, derandomize=True, deadline=None, database=None)
@given(damaged(OTHERS))
def test_damaged_text_and_rdml(data):
    check_readers(data)
    assert all(0 < ct <= 100 for ct in attempt(read_ct_values, data) or [])


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(damaged(WORKBOOKS))
def test_damaged_workbooks(data):
    check_readers(data)
