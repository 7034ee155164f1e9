import io

import openpyxl

from labpool.formats.results import read_results
from tests.formats.readers.sample_files import problems


def test_an_error_in_place_of_a_ct_is_not_taken_for_no_signal():
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Well", "Fluor", "Target", "Content", "Sample", "Cq"])
    book.active.append(["A01", "FAM", "N1", "Unkn", "one", "#REF!"])
    book.active.append(["A02", "FAM", "N1", "Unkn", "two", 31.5])
    book.save(data)
    [problem] = problems(read_results, data.getvalue())
    assert problem.startswith("Row 2")
