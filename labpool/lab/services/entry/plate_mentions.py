"""The lab's plates that a file speaks of: in its name, as its plate, or anywhere else in it."""

import re
from collections.abc import Iterator
from contextlib import suppress

from labpool.formats.errors import BadFile
from labpool.formats.records import ResultsFile
from labpool.formats.tables.archive import Archive, is_zip
from labpool.lab.models import Plate, Upload
from labpool.lab.services.common.plates import BARCODE_PATTERN
from labpool.lab.services.entry.file_checks import plates_named
from labpool.lab.services.entry.plate_wells import PlateWells
from labpool.refusals import Conflict
from labpool.wording import listed


def barcodes_within(data: bytes) -> set[str]:
    """Whatever looks like a plate's barcode: in a comment, a sheet's name, or a column that is not read."""
    found = _barcodes_in(data)
    if is_zip(data):
        with suppress(BadFile):  # a damaged member that the reader had no need of
            archive = Archive(data)
            for name in archive.names:
                found |= _barcodes_in(archive.read(name))
    return found


def _barcodes_in(data: bytes) -> set[str]:
    narrow = data.replace(b"\0", b"").upper()  # UTF-16 has a NUL beside each of these characters
    return {barcode.decode() for barcode in re.findall(BARCODE_PATTERN.encode(), narrow)}


def check(file: ResultsFile, upload: Upload, within: set[str], wells: PlateWells) -> Iterator[str]:
    """Refuses another plate's file. One that names this plate and only mentions another gets a warning."""
    own = wells.plate.barcode
    in_labels = plates_named(well.label for well in wells) - {own}  # a tube's barcode may look like one
    stated = plates_named(file.plate_names)
    carried = stated | (plates_named(within) - in_labels)
    # Where the file says outright whose it is, this plate's barcode elsewhere in it does not excuse it.
    outright = stated & {name.upper() for name in file.plate_names} - {own}
    for where, named, wrong in (
        ("carries", carried, bool(outright or (stated and own not in stated))),
        ("is named after", plates_named([upload.name]), False),
    ):
        others = listed(sorted(named - {own}))
        if others and (wrong or own not in named):
            raise Conflict(f"This file {where} the barcode of plate {others}, not {own}.", field="file")
        if others:
            yield f"The file also {where} the barcode of plate {others}. Check that it is the right one."


def names_plate(file: ResultsFile, upload: Upload, within: set[str], plate: Plate) -> bool:
    return plate.barcode in within | plates_named([*file.plate_names, upload.name])
