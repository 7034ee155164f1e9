"""From a lot, or an instrument and dates, to every result that rests on it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Any

from django.db import transaction
from django.db.models import Count, Exists, Max, Min, OuterRef, Q, QuerySet
from django.utils import timezone

from labpool.accounts.models import Role, User
from labpool.formats.writers.tables import Cell
from labpool.lab.models import Member, Run, RunSupply, Specimen, SpecimenHold, SpecimenOutcome, Well, WellCall
from labpool.lab.models.outcome import RELEASED_STANDINGS
from labpool.lab.services.common.supplies import held_lots, mark_recalled, supply_key, traced_as
from labpool.lab.services.deciding import holding
from labpool.lab.services.intake.specimen_rows import YEARS
from labpool.lab.services.reporting.documents import Download, iso, table
from labpool.refusals import Refusal

_MOST_OFFERED = 30
_COLUMNS = ("barcode", "assay", "batch", "reference", "analyte", "outcome", "status", "released_at", "hold")


@dataclass(frozen=True, slots=True)
class Trace:
    """The runs that match all that is given. The days are the lab's, and both count."""

    lot: str = ""
    instrument: str = ""
    since: date | None = None
    until: date | None = None

    @property
    def named(self) -> list[tuple[str, str]]:
        given = ((RunSupply.Kind.LOT, self.lot), (RunSupply.Kind.INSTRUMENT, self.instrument))
        return [(kind, name) for kind, name in given if name]

    @property
    def key(self) -> str:
        """What tells its holds from another trace's."""
        return ", ".join(traced_as(kind, name) for kind, name in self.named) or "runs by date"

    def runs(self) -> QuerySet[Run]:
        if not (self.lot or self.instrument or self.since or self.until):
            raise Refusal("Give a lot, an instrument or a day.", field="lot")
        if self.since and self.until and self.until < self.since:
            raise Refusal("The last day is before the first.", field="until")
        if any(day and day.year not in YEARS for day in (self.since, self.until)):
            raise Refusal("That is not a likely year.", field="since")
        runs, zone = Run.objects.all(), timezone.get_current_timezone()
        for kind, name in self.named:
            runs = runs.filter(pk__in=RunSupply.objects.filter(kind=kind, key=supply_key(name)).values("run"))
        if self.since:
            runs = runs.filter(started_at__gte=datetime.combine(self.since, time.min, zone))
        if self.until:
            runs = runs.filter(started_at__lte=datetime.combine(self.until, time.max, zone))
        return runs

    def specimen_ids(self) -> Any:
        """Those with a call from the runs, alone or in a pool. Failed runs count too: better too many."""
        wells = Well.objects.filter(pk__in=WellCall.objects.filter(run__in=self.runs()).values("well"))
        pooled = Member.objects.filter(pool__in=wells.values("pool")).values("specimen")
        return pooled.union(wells.exclude(specimen=None).values("specimen"))

    def specimens(self) -> QuerySet[Specimen]:
        return Specimen.objects.filter(pk__in=self.specimen_ids())

    def outcomes(self) -> QuerySet[SpecimenOutcome]:
        return SpecimenOutcome.objects.filter(specimen__in=self.specimen_ids())


@dataclass(frozen=True, slots=True)
class Summary:
    """Apart from the runs, it counts specimens."""

    runs: int
    specimens: int
    released: int  # with a result that is out
    unreleased: int  # with one that is not
    held: int  # of those, by a supervisor
    unrecorded: int  # other runs of the same days and assays that do not say what they used


def summary(trace: Trace) -> Summary:
    is_out = Q(standing__in=RELEASED_STANDINGS)
    counts = trace.outcomes().aggregate(
        specimens=Count("specimen", distinct=True),
        released=Count("specimen", distinct=True, filter=is_out),
        unreleased=Count("specimen", distinct=True, filter=~is_out),
        held=Count("specimen", distinct=True, filter=~is_out & Q(hold="supervisor")),
    )
    return Summary(_count(trace.runs()), unrecorded=_unrecorded(trace), **counts)


def _unrecorded(trace: Trace) -> int:
    runs = trace.runs()
    span = runs.aggregate(first=Min("started_at"), last=Max("started_at"))
    if span["first"] is None:
        return 0
    days = Trace(since=timezone.localdate(span["first"]), until=timezone.localdate(span["last"]))
    is_silent = Q(pk__in=[])
    for kind, _ in trace.named:
        is_silent |= ~Q(Exists(RunSupply.objects.filter(run=OuterRef("pk"), kind=kind)))
    silent = days.runs().filter(is_silent, plate__assay__in=runs.values("plate__assay"), discarded_at=None)
    return _count(silent)


def _count(runs: QuerySet[Run]) -> int:
    """One reading of a PCR plate is stored as a run for each source, and counts once."""
    return runs.values("plate", "number").distinct().count()


@transaction.atomic
def hold(*, user: User, trace: Trace, reason: str) -> int:
    """Holds all that is not released yet. Gives the number of specimens newly held."""
    user.require(Role.SUPERVISOR, "hold specimens")
    unreleased = trace.outcomes().exclude(standing__in=RELEASED_STANDINGS)
    ids = sorted(set(unreleased.values_list("specimen", flat=True)))
    if not ids and can_mark(trace):
        mark_recalled(user, trace.lot, reason)
    return holding.hold_specimens(user=user, specimen_ids=ids, reason=reason, traced=trace.key)


def can_mark(trace: Trace) -> bool:
    """A whole lot, that labpool does not yet warn of."""
    return bool(trace.lot) and trace == Trace(trace.lot) and not held_lots([trace.lot])


def _holds(trace: Trace) -> QuerySet[SpecimenHold]:
    """Not those for another lot or instrument, whatever reason they were given."""
    reached = Q(specimen__in=trace.specimen_ids())
    if not (trace.since or trace.until):  # also those whose runs' lots have been corrected since
        reached |= Q(traced=trace.key)
    standing = SpecimenHold.objects.filter(reached, lifted_at=None)
    # Holds from before they had a key go by their reason alone.
    keyed = standing.filter(traced=trace.key).values("specimen")
    return standing.filter(Q(traced=trace.key) | Q(traced="") & ~Q(specimen__in=keyed))


def to_hold(trace: Trace) -> int:
    unreleased = trace.outcomes().exclude(standing__in=RELEASED_STANDINGS)
    held = _holds(trace).filter(traced=trace.key).values("specimen")
    return unreleased.exclude(specimen__in=held).values("specimen").distinct().count()


def reasons_held(trace: Trace) -> list[tuple[str, int]]:
    """Each with its number of specimens."""
    return list(_holds(trace).values_list("reason").annotate(count=Count("id")).order_by("-count", "reason"))


def lift(*, user: User, trace: Trace, held_for: str, reason: str = "") -> int:
    """Only the holds with that reason: clearing a lot must not free a specimen held for something else."""
    # A browser sends back line breaks of its own kind.
    alike = [text for text, _ in reasons_held(trace) if text.split() == held_for.split()]
    return holding.lift_holds(user=user, holds=_holds(trace).filter(reason__in=alike), reason=reason)


def export(trace: Trace) -> Download:
    def rows() -> Iterator[tuple[Cell, ...]]:
        found = trace.outcomes().order_by("specimen", "id")
        for row in found.values_list(
            *("specimen__barcode", "batch__assay__code", "batch", "specimen__reference", "analyte", "value"),
            *("standing", "release__at", "hold"),
        ).iterator(chunk_size=2000):
            yield (*row[:7], iso(row[7]) if row[6] in RELEASED_STANDINGS else "", row[8] or "")

    return table(_COLUMNS, rows(), f"trace-{trace.lot or trace.instrument or 'runs'}", "csv")


@dataclass(frozen=True, slots=True)
class Used:
    kind: str
    name: str
    runs: int
    last_used: datetime


def lately_used() -> list[Used]:
    rows = RunSupply.objects.all()
    grouped = rows.values("kind", "key").annotate(
        spelt=Max("name"), count=Count("id"), last=Max("run__started_at")
    )
    latest = grouped.order_by("-last", "kind", "key").values_list("kind", "spelt", "count", "last")
    return [Used(*row) for row in latest[:_MOST_OFFERED]]


def supply_named(text: str) -> RunSupply | None:
    return RunSupply.objects.filter(kind__in=RunSupply.Kind.values, key=supply_key(text)).first()
