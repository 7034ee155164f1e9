"""Wells that were laid out or filled once labpool had the file, which therefore cannot speak for them."""

from collections.abc import Iterator
from datetime import datetime

from django.db.models import Q

from labpool.lab.chain.links import FileDoubt
from labpool.lab.models import Plate, ResultsImport, TransferRecord, Upload, Well
from labpool.lab.run_readings import ByWell
from labpool.lab.services.entry.runs import OpenRun
from labpool.wording import listed


def find(open_run: OpenRun, upload: Upload, fingerprint: str, new: ByWell) -> Iterator[FileDoubt]:
    plate = open_run.stamp.origin if open_run.stamp else open_run.plate
    arrived = _first_arrival(upload, fingerprint, plate)
    laid = Q(laid_at__gt=arrived) | Q(laid_at=None, batch__created_at__gt=arrived)
    scans = TransferRecord.objects.filter(well__plate=plate, scanned=True, made_at__gt=arrived)
    scanned = dict(scans.filter(undone_at=None).values_list("well", "specimen__barcode"))
    late = set(Well.objects.filter(laid, plate=plate).values_list("id", flat=True))
    read = [well for well in open_run.wells if well.position in new and not well.voided_at]
    if wells := [well for well in read if well.pk in late]:
        yield _doubt(f"{listed(wells, 6)} had been laid out", wells)
    if wells := [well for well in read if well.pk in scanned and well.pk not in late]:
        tubes = listed(dict.fromkeys(scanned[well.pk] for well in wells), 6)
        yield _doubt(f"{tubes} had been scanned into {listed(wells, 6)}", wells)


def _doubt(what: str, wells: list[Well]) -> FileDoubt:
    return FileDoubt(
        f"labpool had this file before {what}, so the run may lack them. If it does, run the plate again.",
        negatives=[well.pk for well in wells],
    )


def _first_arrival(upload: Upload, fingerprint: str, plate: Plate) -> datetime:
    """It may have come before, also saved anew. A typed table from before the plate was another's."""
    copies = Upload.objects.filter(sha256=upload.sha256).values_list("uploaded_at", flat=True)
    discarded = ResultsImport.objects.filter(fingerprint=fingerprint)
    times = [*copies, *discarded.values_list("upload__uploaded_at", flat=True)]
    return min([upload.uploaded_at, *(at for at in times if at >= plate.created_at)])
