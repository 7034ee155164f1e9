"""What lies on a PCR plate, what has come from a plate, and how voiding travels from one to the other."""

from collections.abc import Collection, Iterable, Sequence
from copy import copy

from django.db.models import Exists, F, OuterRef, Q, QuerySet, prefetch_related_objects

from labpool import clock
from labpool.lab.models import Plate, Reaction, Run, Stamp, Well
from labpool.lab.services.common.prepared import Ids, Tuples, prepared

_WORST_FIRST = (Run.Status.DISCARDED, Run.Status.FAILED, Run.Status.INCOMPLETE, Run.Status.PASSED)


def wells_on(plate: Plate, stamp: Stamp | None = None) -> list[Well]:
    """Any plate's wells. A PCR plate's are its sources', shown with the positions and the voiding that they
    have on it: never save those."""
    if not plate.is_pcr:
        return list(plate.wells.order_by("id"))
    stamps = [stamp] if stamp else plate.stamps.select_related("source", "origin")
    by_id = {item.pk: item for item in stamps}
    reactions = Reaction.objects.filter(stamp__in=by_id).select_related("well__pool").order_by("id")
    return [_as_on_its_plate(reaction, by_id[reaction.stamp_id]) for reaction in reactions]


def _as_on_its_plate(reaction: Reaction, stamp: Stamp) -> Well:
    well, reaction.stamp = reaction.well, stamp
    well.plate, well.stamp = stamp.origin, stamp
    well.source_position = reaction.position if stamp.source.size > stamp.origin.size else well.position
    well.position = reaction.position
    for spoilt in (reaction, stamp):
        if spoilt.voided_at and not well.voided_at:
            well.voided_at, well.void_reason, well.awaits_call = spoilt.voided_at, spoilt.void_reason, False
    return well


def that_shut() -> QuerySet[Stamp]:
    """Whatever went into a plate after one of these would not be in what is read. A PCR plate that was
    voided unread shuts nothing: it may never have been filled."""
    is_read = Exists(Run.objects.filter(stamp=OuterRef("pk"), discarded_at=None))
    return Stamp.objects.filter(Q(voided_at=None) | is_read)


@prepared
def _a_stamp(plate_id: int) -> Tuples:
    return Stamp.objects.filter(origin=plate_id).values_list("id")[:1]


def why_stamped(plate: Plate) -> str:
    """Why it takes no more tubes or wells; empty if it has not been stamped."""
    if not _a_stamp(plate.pk):  # much the quicker question, and each scan asks it
        return ""
    stamp = that_shut().filter(origin=plate).select_related("plate").order_by("id").first()
    return f"{plate} has been stamped into {stamp.plate}, so nothing more can go onto it." if stamp else ""


def with_their_pcr_plates(plates: QuerySet[Plate]) -> QuerySet[Plate]:
    """Every plate on which their wells may have been read."""
    ids = plates.order_by().values("pk")
    return Plate.objects.filter(
        pk__in=ids.union(Stamp.objects.filter(origin__in=ids).order_by().values("plate"))
    )


@prepared
def _live(origin_ids: Ids) -> QuerySet[Stamp]:
    return Stamp.objects.filter(origin__in=origin_ids, voided_at=None).order_by("id")


def latest_stamps(origin_ids: Collection[int]) -> dict[int, Stamp]:
    """Where each plate's results are expected from, if not from itself."""
    latest = {stamp.origin_id: stamp for stamp in _live(origin_ids)}
    prefetch_related_objects(list(latest.values()), "plate")
    return latest


def awaiting_results() -> QuerySet[Plate]:
    """Plates with a well that lacks its call, and the PCR plates that could give it."""
    wells = Well.objects.filter(awaits_call=True)
    reactions = Reaction.objects.filter(well__in=wells, voided_at=None, stamp__voided_at=None)
    return Plate.objects.filter(pk__in=wells.values("plate").union(reactions.values("stamp__plate")))


def with_what_came_from(stamps: Iterable[Stamp]) -> list[Stamp]:
    found = list(stamps)
    later = list(Stamp.objects.filter(origin__in={stamp.origin_id for stamp in found}).order_by("id"))
    for stamp in later:
        if stamp not in found and any(
            (s.plate_id, s.origin_id) == (stamp.source_id, stamp.origin_id) for s in found
        ):
            found.append(stamp)
    return found


def touch(plate_ids: Collection[int]) -> None:
    """Pages that show these plates, or PCR plates from them, are now stale."""
    changed = with_their_pcr_plates(Plate.objects.filter(pk__in=plate_ids))
    Plate.objects.filter(pk__in=list(changed.values_list("pk", flat=True))).update(version=F("version") + 1)


def mark_void(stamps: Sequence[Stamp], reason: str) -> None:
    """Their runs stop counting. A PCR plate with no source left is void itself."""
    ids, plate_ids, now = [s.pk for s in stamps if not s.voided_at], {s.plate_id for s in stamps}, clock.now()
    if not ids:
        return
    Stamp.objects.filter(pk__in=ids).update(voided_at=now, void_reason=reason)
    runs = Run.objects.filter(stamp__in=ids, discarded_at=None)
    runs.update(status=Run.Status.VOIDED, problem=f"Voided: {reason}")
    live = Stamp.objects.filter(plate__in=plate_ids, voided_at=None).values("plate")
    emptied = Plate.objects.filter(pk__in=plate_ids, voided_at=None).exclude(pk__in=live)
    emptied.update(voided_at=now, void_reason=reason)
    touch(plate_ids)


def void_those_of_emptied(plate_ids: Collection[int], reason: str) -> None:
    """After wells of these plates were voided: a source with none left takes its controls with it."""
    left = Well.objects.filter(plate=OuterRef("origin"), batch__isnull=False, voided_at=None)
    mark_void(list(Stamp.objects.filter(~Exists(left), origin__in=plate_ids)), reason)


def status_of(parts: Sequence[Run]) -> tuple[str, str]:
    """One reading of a plate as a whole: the worst status among its sources, and their problems."""
    live = [run for run in parts if run.status != Run.Status.VOIDED] or parts
    status = next((word.value for word in _WORST_FIRST for run in live if run.status == word), live[0].status)
    if len(parts) == 1 or status in (Run.Status.DISCARDED, Run.Status.VOIDED):
        return status, live[0].problem
    problems = (f"For {run.stamp.origin}: {run.problem}" for run in live if run.stamp and run.problem)
    return status, " ".join(problems)


def whole_runs(runs: QuerySet[Run]) -> list[Run]:
    """One for each number, from one plate's runs. On a PCR plate it stands for its `parts`: never save it."""
    by_number: dict[int, list[Run]] = {}
    for run in runs.select_related("stamp__origin", "stamp__source").order_by("number", "id"):
        by_number.setdefault(run.number, []).append(run)
    return [_whole(parts) for parts in by_number.values()]


def _whole(parts: list[Run]) -> Run:
    if parts[0].stamp is None:
        return parts[0]
    whole = copy(parts[0])
    whole.parts = parts
    whole.status, whole.problem = status_of(parts)
    return whole
