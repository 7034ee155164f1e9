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
from labpool.lab.services.common.prepared import Ids, Tuples, prepared

FILE_SEEN = "file seen"


@prepared
def _plates(plate_ids: Ids) -> Tuples:
    scans = TransferRecord.objects.filter(well__plate=OuterRef("pk"), scanned=True)
    done = Well.objects.filter(plate=OuterRef("pk"), stage=Well.Stage.POOLING, batch__pooled_at__isnull=False)
    rows = Plate.objects.filter(pk__in=plate_ids).annotate(
        guided=Exists(scans),
        called_done_at=Subquery(done.order_by("batch__pooled_at").values("batch__pooled_at")[:1]),
        stamped_at=Subquery(
            stamps.that_shut().filter(origin=OuterRef("pk")).order_by("id").values("made_at")[:1]
        ),
    )
    return rows.order_by("id").values_list("id", *PlateLink._fields)


def plates(plate_ids: Ids) -> dict[int, PlateLink]:
    return {pk: PlateLink(*rest) for pk, *rest in _plates(plate_ids)}


@prepared
def _wells(plate_ids: Ids) -> Tuples:
    return Well.objects.filter(plate__in=plate_ids).order_by("id").values_list(*WellLink._fields)


def wells(plate_ids: Ids) -> dict[int, WellLink]:
    return {row[0]: WellLink._make(row) for row in _wells(plate_ids)}


@prepared
def _runs(plate_ids: Ids) -> Tuples:
    stamped = Stamp.objects.filter(origin__in=plate_ids).values("pk")
    own = Run.objects.filter(plate__in=plate_ids).order_by().values("pk")
    found = Run.objects.filter(
        pk__in=own.union(Run.objects.filter(stamp__in=stamped).order_by().values("pk"))
    )
    return found.order_by("plate", "number", "id").values_list(
        *("id", Coalesce("stamp__origin", "plate"), "number", "status", "problem", "started_at"),
        *("discard_reason", "plate__barcode", "stamp", "stamp__quadrant"),
    )


def runs(plate_ids: Ids) -> dict[int, RunLink]:
    """Of the plates themselves, and of their wells on PCR plates."""
    return {row[0]: RunLink._make(row) for row in _runs(plate_ids)}


@prepared
def spoilt(plate_ids: Ids) -> Tuples:
    """(stamp, well)"""
    reactions = Reaction.objects.filter(stamp__origin__in=plate_ids, stamp__voided_at=None)
    return reactions.exclude(voided_at=None).values_list("stamp", "well")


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


@prepared
def _calls(run_ids: Ids) -> Tuples:
    fields = (*CallLink._fields[:-2], "entered_by__username", "by_supervisor", "entered_by__role")
    return WellCall.objects.filter(run__in=run_ids).order_by("id").values_list(*fields)


def calls(run_ids: Ids) -> list[CallLink]:
    # Calls from before the role was kept with them go by the role that their author has now.
    senior = (Role.SUPERVISOR.value, Role.ADMIN.value)
    return [
        CallLink._make((*facts, role in senior if by_supervisor is None else by_supervisor))
        for *facts, by_supervisor, role in _calls(run_ids)
    ]


@prepared
def _targets(run_ids: Ids) -> Tuples:
    return WellReading.objects.filter(source__run__in=run_ids).values_list("source", "target").distinct()


@prepared
def _files(run_ids: Ids) -> Tuples:
    rows = ResultsImport.objects.filter(run__in=run_ids).order_by("id")
    return rows.values_list("id", "run", "upload__name", "identified", "doubts", "upload", "upload__sha256")


def files(run_ids: Ids) -> list[FileLink]:
    targets: dict[int, list[str]] = defaultdict(list)
    for source_id, target in sorted(_targets(run_ids)):
        targets[source_id].append(target)
    return [
        FileLink(
            pk, run_id, name, identified, list(map(FileDoubt.from_json, doubts)), targets[pk], upload, sha256
        )
        for pk, run_id, name, identified, doubts, upload, sha256 in _files(run_ids)
    ]


@prepared
def _seen(plate_ids: Ids) -> Tuples:
    entries = AuditEntry.objects.filter(subject_type="plate", subject_id__in=plate_ids, action=FILE_SEEN)
    return entries.order_by("id").values_list("after")


def seen_files(plate_ids: Ids) -> list[SeenFile]:
    return [SeenFile.from_json(after) for (after,) in _seen(plate_ids)]


@prepared
def _with_bare_words(run_ids: Ids) -> Tuples:
    stored = WellReading.objects.filter(source__run__in=run_ids, ct=None).exclude(word="")
    return stored.values_list("source__run").distinct()


def readings_beside_words(runs: Collection[RunLink], calls: Sequence[CallLink]) -> dict[int, list[Sourced]]:
    """Only where a call was entered by hand or as a word can it stand against a file."""
    worded = {run_id for (run_id,) in _with_bare_words([run.id for run in runs])}
    worded |= {call.run_id for call in calls if call.source_id is None}
    plate_ids = {run.plate_id for run in runs if run.id in worded}
    return readings.of_runs([run.id for run in runs if run.plate_id in plate_ids])
