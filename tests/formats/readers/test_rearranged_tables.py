"""With columns and titles renamed, removed or added, a file is read rightly, asked about or refused."""

import csv
import io
import os
import random
import re
from collections import defaultdict

import pytest

from labpool.formats.errors import BadFile
from labpool.formats.records import Word
from labpool.formats.results import read_results
from labpool.formats.tables import read_tables
from tests.formats.readers.sample_files import CHANNEL_FILES, RESULT_FILES, is_text

ROUNDS = int(os.environ.get("LABPOOL_TEST_REARRANGEMENTS", "120"))
FILES = [path for path in RESULT_FILES + CHANNEL_FILES if is_text(path) and path.name != "grid.csv"]
PATHOGEN, CONTROL = (24.5, None, 35.75), (27.1, 27.2, 27.9)
LABELS = ("41PA01", "41PA02", "41PA03")
WELLS, ROTOR = ("A1", "A2", "B1"), ("1", "2", "100")

NO_NAME = re.compile(r"<?[AB]0?[12]>?|N/A|\(Auto\)")

# None is a name that would make its column's values a lie, as "Ct" over the means would.
NEW_NAMES = ("", "Feld", "Value", "Kanal", "Lage", "Messung 2", "Comment")
NEW_COLUMNS = {
    "Sample": lambda n: "swab",
    "Sample ID": lambda n: f"X{n}",
    "Name": lambda n: f"tube {n}",
    "Source": lambda n: f"H{n % 12 + 1}",
    "Copies": lambda n: str(30 + n),
    "Result": lambda n: str(55 + n),
    "Tm": lambda n: "81.5",
    "Ct Mean": lambda n: "31.5",
    "Assay": lambda n: "Panel",
    "Comment": lambda n: "ok",
    "": str,
}
# These come alone: where the true wells have lost their name as well, nothing in the file gives them away.
RIVAL_WELLS = {"Position": NEW_COLUMNS["Source"], "Well": NEW_COLUMNS["Source"], "No.": str}
NEW_TITLES = ("Virology lab", "Auswertung", "Channel 2", "Results of Monday", "copies/mL", "Page 2")


def is_a_table_row(row):
    return len(row) > 2 and sum(map(bool, row)) > 1


def is_header(row):
    """In the sample files, a row of names has no number in it, and no well."""
    return is_a_table_row(row) and not any(text[:1].isdigit() or NO_NAME.fullmatch(text) for text in row)


def rename_column(rows, chance):
    headers = [row for row in rows if is_header(row)] or [[""]]
    header = chance.choice(headers)
    column, name = chance.randrange(len(header)), chance.choice(NEW_NAMES)
    everywhere = chance.random() < 0.7
    for row in [row for row in headers if row is header or (everywhere and row == header)]:
        row[column] = name


def remove_column(rows, chance):
    column = chance.randrange(max(map(len, rows)))
    for row in filter(is_a_table_row, rows):
        del row[column : column + 1]


def add_column(rows, chance, columns=NEW_COLUMNS):
    name, column = chance.choice(list(columns)), chance.randrange(4)
    for number, row in enumerate(rows):
        if is_a_table_row(row):
            row.insert(column, name if is_header(row) else columns[name](number))


def change_title(rows, chance):
    if titles := [row for row in rows if any(row) and not is_a_table_row(row)]:
        chance.choice(titles)[:] = chance.choice([[], [chance.choice(NEW_TITLES)]])


def add_title(rows, chance):
    rows.insert(chance.choice([0, chance.randrange(len(rows))]), [chance.choice(NEW_TITLES)])


def rearranged(path, seed):
    chance = random.Random(f"{path.name} {seed}")
    rows = [list(row) for row in read_tables(path.read_bytes())[0].rows]
    changes = [rename_column, remove_column, add_column, change_title, add_title]
    if seed % 10:
        for change in chance.choices(changes, k=1 + seed % 3):
            change(rows, chance)
    else:
        add_column(rows, chance, RIVAL_WELLS)
    text = io.StringIO()
    csv.writer(text, delimiter="\t").writerows(rows)
    return text.getvalue()


def pool_of(reading, places):
    """Which of the three pools the reading would land on; None where it finds no well."""
    if reading.place == "B2" and reading.doubt:  # left blank in some files
        return None
    if reading.place:
        assert (reading.well is None) == (places is ROTOR)
        pool = places.index(reading.place)
        assert reading.sample not in LABELS or reading.sample == LABELS[pool]
        return pool
    return LABELS.index(reading.sample) if reading.sample in LABELS else None


def check_reading(file, path, text):
    by_target = defaultdict(list)
    for reading in file.readings:
        pool = pool_of(reading, ROTOR if "rotor" in path.name else WELLS)
        if pool is not None:
            by_target[reading.target if path in CHANNEL_FILES else ""].append((pool, reading))
    for found in by_target.values():
        # Each target is wholly one channel's, and has every pool once.
        assert sorted(pool for pool, _ in found) == [0, 1, 2] or file.blank_rows
        assert any(all(agrees(r, cts[pool]) for pool, r in found) for cts in (PATHOGEN, CONTROL))
    if by_target and path in CHANNEL_FILES and re.search("35[.,]75", text):
        # The internal control is never left to speak for the pathogen.
        assert (
            any(r.ct != CONTROL[pool] for found in by_target.values() for pool, r in found) or file.warnings
        )


def agrees(reading, ct):
    if reading.ct is None and reading.word:
        return (reading.word == Word.POSITIVE) == (ct is not None)
    return reading.ct == ct or (reading.ct is None and reading.doubt is not None)


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_rearranged_file_is_read_rightly_or_not_at_all(path):
    read = 0
    for seed in range(ROUNDS):
        text = rearranged(path, seed)
        try:
            file = read_results(text.encode(), plate_size=96)
        except BadFile:
            continue
        read += 1
        try:
            check_reading(file, path, text)
        except (AssertionError, ValueError):
            found = [(r.place, r.sample, r.target, r.ct, r.word, r.doubt) for r in file.readings]
            pytest.fail(f"Seed {seed} gave {found} for\n{text}", pytrace=False)
    assert read > ROUNDS / 10
