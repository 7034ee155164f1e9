"""Our own small files, one for each family, and builders for more."""

import io
import zipfile
from pathlib import Path

import pytest
import xlsxwriter

from labpool.formats.errors import BadFile

SAMPLES = Path(__file__).parent.parent / "samples"
RESULT_FILES = sorted(SAMPLES.glob("results/*"))
CHANNEL_FILES = sorted(SAMPLES.glob("channels/*"))  # the same three pools, with an internal control
SPECIMEN_FILES = sorted(SAMPLES.glob("specimens/*"))


def is_text(path):
    return path.suffix in (".csv", ".tsv", ".txt")


def sample(name):
    return (SAMPLES / name).read_bytes()


def lines(*rows):
    return "".join(f"{row}\n" for row in rows).encode()


def zipped(files, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return file.getvalue()


def unzipped(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def workbook(sheets, finish=lambda book: None):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        finish(book)
    return file.getvalue()


def problems(read, data, **options):
    with pytest.raises(BadFile) as refusal:
        read(data, **options)
    return refusal.value.problems
