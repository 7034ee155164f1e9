"""How much a file may hold. Each limit is checked before the memory is spent."""

from labpool.formats.errors import BadFile

MAX_FILE_BYTES = 25 * 1024 * 1024
MAX_UNPACKED_BYTES = 100 * 1024 * 1024
MAX_ZIP_MEMBERS = 500
MAX_ROWS = 200_000
MAX_LINES = MAX_ROWS + 100  # titles and the header do not count against the rows
MAX_COLUMNS = 1_000
MAX_CELLS = 4_000_000
MAX_XML_TAGS = 4_000_000

_ADVICE = "Split it, or export only the table that is needed."


def check_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise BadFile(f"The file is larger than {MAX_FILE_BYTES >> 20} MB. {_ADVICE}")


def check_extent(rows: int, columns: int) -> None:
    if rows > MAX_LINES:
        raise BadFile(f"The file has more than {MAX_ROWS:,} rows. {_ADVICE}")
    if columns > MAX_COLUMNS:
        raise BadFile(f"The file has more than {MAX_COLUMNS:,} columns. {_ADVICE}")
    if rows * columns > MAX_CELLS:
        raise too_many_cells()


def too_many_cells() -> BadFile:
    return BadFile(f"The file has more than {MAX_CELLS:,} cells, counting empty ones. {_ADVICE}")


def too_large_unpacked() -> BadFile:
    return BadFile(f"The file unpacks to more than {MAX_UNPACKED_BYTES >> 20} MB. {_ADVICE}")
