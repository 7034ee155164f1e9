"""The lab's plates that a file speaks of: in its name, as its plate, or anywhere else in it."""

import re
from collections.abc import Iterator
from contextlib import suppress

from labpool.formats.errors import BadFile
from labpool.formats.records import ResultsFile
from labpool.formats.tables.archive import Archive, is_zip
from labpool.lab.models import Plate, Pool, Upload
from labpool.lab.models.batch import POOL_LABEL
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.common.plate_names import PlateNames
from labpool.lab.services.entry.plate_wells import PlateWells
from labpool.refusals import Conflict
from labpool.wording import listed

_POOL_LABEL = re.compile(f"(?<![0-9A-Z]){POOL_LABEL}(?![0-9A-Z])")


def _texts_in(data: bytes) -> Iterator[str]:
    """Comments, sheets' names and columns that are not read, too."""
    yield _as_text(data)
    if is_zip(data):
        with suppress(BadFile):  # a damaged member that the reader had no need of
            archive = Archive(data)
            yield from (_as_text(archive.read(name)) for name in archive.names)


def _as_text(data: bytes) -> str:
    return data.replace(b"\0", b"").decode(errors="replace")  # UTF-16 has a NUL beside each plain letter


def _named(barcodes: set[str]) -> str:
    plates = Plate.objects.filter(barcode__in=barcodes).order_by("id")
    return listed(f"{plate.plain_noun} {plate.names}" for plate in plates)


def _is_of(named: set[str], own: str, sources: set[str]) -> bool:
    """A PCR plate's file may name its sources beside it, or all of them in its place. One source's name
    alone is that plate's own reading, whose wells lie elsewhere."""
    return bool(named & sources) and (own in named or (len(sources) > 1 and named == sources))


class Mentions:
    """Reading a large file takes a while, so make this before taking a lock."""

    def __init__(self, file: ResultsFile, upload: Upload, data: bytes) -> None:
        self._names = names = PlateNames()
        self.within: set[str] = set()
        self.pool_labels: set[str] = set()
        for text in _texts_in(data):
            self.within |= names.in_contents(text)
            self.pool_labels.update(_POOL_LABEL.findall(text))
        self.stated = names.in_names(file.plate_names)
        self.outright = names.called(file.plate_names)
        self.in_name = names.in_file_name(upload.name)

    def check(self, wells: PlateWells) -> Iterator[str]:
        """Refuses another plate's file. One that names this plate and mentions another gets a warning."""
        plate, own = wells.plate, wells.plate.barcode
        in_labels = self._names.in_names(well.label for well in wells) - {own}  # a tube's may look like one
        sources = {well.stamp.source.barcode for well in wells if well.stamp}
        carried = self.stated | (self.within - in_labels)
        # Where the file says outright whose it is, this plate's barcode elsewhere in it does not excuse it.
        is_anothers = bool(self.outright - {own} or (self.stated and own not in self.stated))
        for where, named, wrong in (
            ("carries", carried, is_anothers),
            ("is named after", self.in_name, False),
        ):
            if _is_of(self.stated if wrong else named, own, sources) and named <= sources | {own}:
                continue
            others = _named(named - {own})
            if others and (wrong or own not in named):
                raise Conflict(f"This file {where} the barcode of {others}, not {plate.names}.", field="file")
            if others:
                yield f"The file also {where} the barcode of {others}. Check that it is the right one."

    def check_pool_labels(self, wells: PlateWells) -> None:
        """For a file that nothing identifies: its labels may be in a column that was not read. One label
        alone may be a remark."""
        if self.pool_labels & {well.label for well in wells}:
            return
        others = sorted(
            label
            for some in chunks(list(self.pool_labels))
            for label in Pool.objects.filter(label__in=some).values_list("label", flat=True)
        )
        if others[1:]:
            raise Conflict(
                f"This file does not fit {wells.plate}. It names the pools {listed(others, 4)}, "
                f"which belong to another {wells.plate.plain_noun}.",
                field="file",
            )

    def name(self, plate: Plate) -> bool:
        return plate.barcode in self.within | self.stated | self.in_name
