"""What has been said and read on a batch's plates, for other batches' wells and the controls too."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from django.db.models import Exists, F, OuterRef, Subquery
from django.db.models.functions import Coalesce

from labpool.accounts.models import AuditEntry, Role
from labpool.lab.chain.links import CallLink, FileDoubt, FileLink, Lit, PlateLink, RunLink, SeenFile, WellLink
from labpool.lab.models import (
    Plate,
    Reaction,
    ResultsImport,
    Run,
    Stamp,
    TransferRecord,
    Well,
    WellCall,
    WellReading,
)
from labpool.lab.run_readings import Sourced
from labpool.lab.services.common import readings, stamps

Ids = Collection[int]
FILE_SEEN = "file seen"


def plates(plate_ids: Ids) -> dict[int, PlateLink]:
    scans = TransferRecord.objects.filter(well__plate=OuterRef("pk"), scanned=True)
    done = Well.objects.filter(plate=OuterRef("pk"), stage=Well.Stage.POOLING, batch__pooled_at__isnull=False)
    rows = Plate.objects.filter(pk__in=plate_ids).annotate(
        guided=Exists(scans),
        called_done_at=Subquery(done.order_by("batch__pooled_at").values("batch__pooled_at")[:1]),
        stamped_at=Subquery(
            stamps.that_shut().filter(origin=OuterRef("pk")).order_by("id").values("made_at")[:1]
        ),
    )
    return {pk: PlateLink(*rest) for pk, *rest in rows.order_by("id").values_list("id", *PlateLink._fields)}


def wells(plate_ids: Ids) -> dict[int, WellLink]:
    rows = Well.objects.filter(plate__in=plate_ids).order_by("id").values_list(*WellLink._fields)
    return {row[0]: WellLink(*row) for row in rows}


def runs(plate_ids: Ids) -> dict[int, RunLink]:
    """Of the plates themselves, and of their wells on PCR plates."""
    stamped = Stamp.objects.filter(origin__in=plate_ids).values("pk")
    own = Run.objects.filter(plate__in=plate_ids).order_by().values("pk")
    found = Run.objects.filter(
        pk__in=own.union(Run.objects.filter(stamp__in=stamped).order_by().values("pk"))
    )
    rows = found.order_by("plate", "number", "id").values_list(
        *("id", Coalesce("stamp__origin", "plate"), "number", "status", "problem", "started_at"),
        *("discard_reason", "plate__barcode", "stamp", "stamp__quadrant"),
    )
    return {row[0]: RunLink(*row) for row in rows}


def spoilt(plate_ids: Ids) -> set[tuple[int | None, int]]:
    voided = Reaction.objects.filter(stamp__origin__in=plate_ids, stamp__voided_at=None).exclude(
        voided_at=None
    )
    return set(voided.values_list("stamp", "well"))


def lit(runs: Collection[RunLink]) -> dict[tuple[str, int], list[Lit]]:
    found: dict[tuple[str, int], list[Lit]] = defaultdict(list)
    if barcodes := {run.read_on for run in runs if run.quadrant}:
        calls = WellCall.objects.filter(
            run__plate__barcode__in=barcodes, value="positive", superseded_by=None, ct__isnull=False
        )
        rows = calls.filter(well__reactions__stamp=F("run__stamp")).values_list(
            "run__plate__barcode", "run__number", "well__reactions__position", "well__label", "analyte", "ct"
        )
        for barcode, number, *facts in rows:
            found[barcode, number].append(Lit._make(facts))
    return dict(found)


def calls(run_ids: Ids) -> list[CallLink]:
    rows = WellCall.objects.filter(run__in=run_ids).order_by("id")
    fields = (*CallLink._fields[:-2], "entered_by__username", "by_supervisor", "entered_by__role")
    # Calls from before the role was kept with them go by the role that their author has now.
    senior = (Role.SUPERVISOR.value, Role.ADMIN.value)
    return [
        CallLink._make((*facts, role in senior if by_supervisor is None else by_supervisor))
        for *facts, by_supervisor, role in rows.values_list(*fields)
    ]


def files(run_ids: Ids) -> list[FileLink]:
    targets: dict[int, list[str]] = defaultdict(list)
    read = WellReading.objects.filter(source__run__in=run_ids).values_list("source", "target")
    for source_id, target in sorted(read.distinct()):
        targets[source_id].append(target)
    rows = ResultsImport.objects.filter(run__in=run_ids).order_by("id")
    return [
        FileLink(
            pk, run_id, name, identified, list(map(FileDoubt.from_json, doubts)), targets[pk], upload, sha256
        )
        for pk, run_id, name, identified, doubts, upload, sha256 in rows.values_list(
            "id", "run", "upload__name", "identified", "doubts", "upload", "upload__sha256"
        )
    ]


def seen_files(plate_ids: Ids) -> list[SeenFile]:
    entries = AuditEntry.objects.filter(subject_type="plate", subject_id__in=plate_ids, action=FILE_SEEN)
    return [SeenFile.from_json(after) for after in entries.order_by("id").values_list("after", flat=True)]


def readings_beside_words(runs: Collection[RunLink], calls: Sequence[CallLink]) -> dict[int, list[Sourced]]:
    """Only where a call was entered by hand or as a word can it stand against a file."""
    stored = WellReading.objects.filter(source__run__in=[run.id for run in runs])
    worded = set(stored.filter(ct=None).exclude(word="").values_list("source__run", flat=True).distinct())
    worded |= {call.run_id for call in calls if call.source_id is None}
    plate_ids = {run.plate_id for run in runs if run.id in worded}
    return readings.by_run(
        WellReading.objects.filter(source__run__in=[run.id for run in runs if run.plate_id in plate_ids])
    )
