import io
import re

import openpyxl
import pytest

from labpool.formats.results import read_results
from tests.formats.readers.sample_files import problems, unzipped, zipped


def with_prefixed_tags(data):
    """As .NET programs write a sheet."""
    parts, sheet = unzipped(data), "xl/worksheets/sheet1.xml"
    parts[sheet] = re.sub(rb"<(/?)(?=\w)", rb"<\1x:", parts[sheet]).replace(b"xmlns=", b"xmlns:x=")
    return zipped(parts)


@pytest.mark.parametrize("saved", [bytes, with_prefixed_tags])
@pytest.mark.parametrize("cell", ["#REF!", "=20+5"])
def test_an_error_in_place_of_a_ct_is_not_taken_for_no_signal(saved, cell):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Well", "Fluor", "Target", "Content", "Sample", "Cq"])
    book.active.append(["A01", "FAM", "N1", "Unkn", "one", cell])
    book.active.append(["A02", "FAM", "N1", "Unkn", "two", 31.5])
    book.save(data)
    [problem] = problems(read_results, saved(data.getvalue()))
    assert problem.startswith("Row 2")
