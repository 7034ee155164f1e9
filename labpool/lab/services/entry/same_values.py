"""One run's Ct values on two plates. A fingerprint misses that if the sample names were changed."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence, Set
from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from labpool.formats.records import Reading, ResultsFile
from labpool.lab.chain.links import FileDoubt
from labpool.lab.models import Plate, ResultsImport, Run, Upload, Well, WellReading
from labpool.lab.quadrants import place_as_read
from labpool.lab.services.common.locking import lock_tubes
from labpool.lab.services.deriving import referring
from labpool.lab.services.entry import labelled_plates
from labpool.lab.services.entry.file_checks import DISTINCTIVE_CT_VALUES

RECENT_FILES = 200
_EXACT_VALUES = 3  # with two decimals or more
_PROBES = 40  # the earliest values, as internal controls crowd the later ones


def find(plate: Plate, readings: Sequence[Reading]) -> list[Run]:
    """Other plates' runs whose every Ct is in this file, and in the same well."""
    here = {(str(item.well), item.ct) for item in readings if item.ct and item.well}
    values = sorted({ct for _, ct in here})
    if not _are_telling(values):
        return []
    latest = ResultsImport.objects.order_by("id").values_list("id", flat=True).last() or 0
    recent = WellReading.objects.filter(source__gt=latest - RECENT_FILES, ct__in=values[:_PROBES])
    shared = defaultdict(set)
    for run_id, at in _placed(recent):
        if at in here:
            shared[run_id].add(at[1])
    likely = [run_id for run_id, cts in shared.items() if _are_telling(cts)]
    runs = Run.objects.filter(pk__in=likely, discarded_at=None).exclude(plate=plate).select_related("plate")
    measured = WellReading.objects.exclude(ct=None)
    return [run for run in runs if all(at in here for _, at in _placed(measured.filter(source__run=run)))]


def _are_telling(cts: Collection[float]) -> bool:
    """Two runs do not share so many by chance."""
    return len(cts) >= DISTINCTIVE_CT_VALUES or sum(round(ct, 1) != ct for ct in cts) >= _EXACT_VALUES


def _placed(readings: QuerySet[WellReading]) -> Iterable[tuple[int, tuple[str, Any]]]:
    """Each one's run, with its place on the plate that was read and its Ct."""
    rows = readings.values_list("source__run", "well__position", "source__run__stamp__quadrant", "ct")
    return ((run_id, (place_as_read(position, quadrant), ct)) for run_id, position, quadrant, ct in rows)


def is_misplaced(used: ResultsImport, named: Set[str], file: ResultsFile) -> bool:
    """`file` is a copy of the one that was `used`, and is `named` after these plates."""
    plate = used.run.plate
    own = {plate.barcode, *plate.stamps.values_list("source__barcode", flat=True)}
    return bool(named) and own.isdisjoint({*named, *labelled_plates.plates_by_labels(file)})


def doubt(run: Run) -> FileDoubt:
    return FileDoubt(
        f"The file has the very Ct values of run {run.number} of {run.plate}, so one of the two has the "
        "wrong file.",
        whole_run=True,
    )


def _source(run: Run) -> str:
    return f"file of run {run.number} of {run.plate}"


def after_discard(run: Run) -> None:
    """The caller holds the plate's lock."""
    referring.drop(referring.standing().filter(traced=_source(run)), "The run in doubt was discarded")


def refer_misplaced(run: Run, copy: Upload) -> None:
    refer(run, f"{copy} is named after another plate")


@transaction.atomic
def refer(run: Run, why: str) -> None:
    """It may be another assay's, so hold no lock."""
    lock_tubes()
    name = f"run {run.number} of {run.plate}"
    wells = Well.objects.filter(calls__run__plate=run.plate_id, calls__run__number=run.number)
    reason = f"{why}, and has the very results of {name}. Find out whose they are: only one can be right."
    referring.doubt_wells(wells, reason, _source(run))
