"""An instrument's export, a typed table or a grid, read into one reading for each well and target."""

from collections.abc import Iterable, Mapping

from labpool.formats.errors import BadFile
from labpool.formats.layouts import NO_LAYOUTS, Layouts
from labpool.formats.messages import analysers
from labpool.formats.records import ResultsFile
from labpool.formats.results import tabular
from labpool.formats.results.columns import RESULT_COLUMNS
from labpool.formats.results.rdml import read_rdml
from labpool.formats.tables.limits import check_size

__all__ = ["RESULT_COLUMNS", "BadFile", "read_results"]


def read_results(
    data: bytes,
    *,
    layouts: Layouts = NO_LAYOUTS,
    plate_size: int | None = None,
    columns: Mapping[str, str] | None = None,
    labels: Iterable[str] = (),
    of_tubes: bool = False,
) -> ResultsFile:
    """Raises `BadFile`, or `UnknownLayout` where the user has to name the columns.

    `columns` is the user's choice for this file, {role: header}, and `layouts` has earlier ones by their
    signatures. `plate_size` places wells that have only a number. `labels` are the plate's, by which the
    column of samples is told from others. With `of_tubes`, a typed table's numbers are a rotor's positions.
    """
    check_size(len(data))
    if analysers.is_message(data):
        return analysers.read_as_results(data)
    if rdml := read_rdml(data, plate_size):
        return rdml
    return tabular.read_tabular(data, layouts, columns or {}, plate_size, labels, of_tubes)
