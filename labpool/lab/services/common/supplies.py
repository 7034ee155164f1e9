"""The instrument and the lots of reagent behind a run."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from django.db import transaction

from labpool.accounts import audit
from labpool.accounts.models import AuditEntry, Role, User
from labpool.accounts.validation import clean_reason
from labpool.lab.models import Assay, Lab, Run, RunSupply, SpecimenHold
from labpool.lab.services.common.locking import lock_plate
from labpool.lab.services.common.prepared import Tuples, prepared
from labpool.refusals import Problem, Refusal

MOST_LOTS = 20
LONGEST_NAME = 100
Kind = RunSupply.Kind
_MARKED = "lot recalled"


@dataclass(frozen=True, slots=True)
class Supplies:
    instrument: str = ""
    lots: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.instrument or self.lots)

    def __str__(self) -> str:
        lots = f"lot{'s' if self.lots[1:] else ''} {', '.join(self.lots)}" if self.lots else ""
        return "; ".join(filter(None, [self.instrument, lots]))


def supply_key(name: str) -> str:
    return " ".join(name.split()).casefold()


def cleaned(instrument: str, lots: Iterable[str]) -> Supplies:
    """A lot that is scanned twice counts once."""
    instrument, lots = instrument.strip(), [lot.strip() for lot in lots]
    fault = f"A name has at most {LONGEST_NAME} plain characters."
    named = [("instrument", None, instrument), *(("lots", row, lot) for row, lot in enumerate(lots, 1))]
    problems = [
        Problem(fault, field, row)
        for field, row, name in named
        if len(name) > LONGEST_NAME or not name.isprintable()
    ]
    distinct: dict[str, str] = {}
    for lot in filter(None, lots):
        distinct.setdefault(supply_key(lot), lot)
    if len(distinct) > MOST_LOTS:
        problems.append(Problem(f"A run has at most {MOST_LOTS} lots.", "lots"))
    if problems:
        raise Refusal(*problems)
    return Supplies(instrument, tuple(distinct.values()))


def of_run(run: Run) -> Supplies:
    rows = run.supplies.all()
    instrument = next((row.name for row in rows if row.kind == Kind.INSTRUMENT), "")
    return Supplies(instrument, tuple(row.name for row in rows if row.kind == Kind.LOT))


def last_used(assay: Assay) -> Supplies:
    latest = RunSupply.objects.filter(run__plate__assay=assay).select_related("run").order_by("run_id").last()
    last = of_run(latest.run) if latest else Supplies()
    held = held_lots(last.lots)
    return Supplies(last.instrument, tuple(lot for lot in last.lots if lot not in held))


def traced_as(kind: str, name: str) -> str:
    return f"{kind} {supply_key(name)}"


@prepared
def _held_for(traces: Collection[str]) -> Tuples:
    return SpecimenHold.objects.filter(traced__in=traces).values_list("traced", "reason").distinct()


@prepared
def _marked() -> Tuples:
    return AuditEntry.objects.filter(action=_MARKED).values_list("after", "reason")


def mark_recalled(user: User, lot: str, reason: str) -> None:
    """For a lot that has nothing left to hold."""
    after = {"lot": lot, "traced": traced_as(Kind.LOT, lot)}
    audit.record(user, _MARKED, Lab.get(), after=after, reason=clean_reason(reason))


def held_lots(lots: Iterable[str]) -> dict[str, str]:
    """Those that were ever traced by themselves and held or marked, each with a reason."""
    by_trace = {traced_as(Kind.LOT, lot): lot for lot in lots}
    marked = [(after["traced"], reason) for after, reason in (_marked() if by_trace else ())]
    found = sorted([*marked, *_held_for(by_trace)])
    return {by_trace[traced]: reason for traced, reason in found if traced in by_trace}


def add(user: User, run: Run, instrument: str, lots: Sequence[str]) -> None:
    """With an entry of results, whose lock the caller holds. A later entry takes no lot away."""
    if not (given := cleaned(instrument, lots)):
        return
    old = of_run(run)
    if old.instrument and given.instrument and supply_key(old.instrument) != supply_key(given.instrument):
        raise Refusal(
            f"Run {run.number} was on {old.instrument}. Enter this as a new run, or correct its instrument.",
            field="instrument",
        )
    _save(user, run, old, cleaned(old.instrument or given.instrument, [*old.lots, *given.lots]))


@transaction.atomic
def correct(
    *, user: User, run: Run, instrument: str = "", lots: Sequence[str] = (), reason: str = ""
) -> None:
    """Replaces what the run has. Taking anything away takes a reason."""
    user.require(Role.TECHNICIAN, "record a run's lots")
    new = cleaned(instrument, lots)
    for part in lock_plate(run.plate).runs.filter(number=run.number):  # a PCR plate has one for each source
        old = of_run(part)
        _save(user, part, old, new, clean_reason(reason, required=not _keys(old) <= _keys(new)))


def _keys(supplies: Supplies) -> set[tuple[str, str]]:
    return {(kind, supply_key(name)) for kind, name in _named(supplies)}


def _named(supplies: Supplies) -> list[tuple[str, str]]:
    named = [(Kind.INSTRUMENT.value, supplies.instrument), *((Kind.LOT.value, lot) for lot in supplies.lots)]
    return [(kind, name) for kind, name in named if name]


def _save(user: User, run: Run, old: Supplies, new: Supplies, reason: str = "") -> None:
    if new == old:
        return
    run.supplies.all().delete()
    RunSupply.objects.bulk_create(
        RunSupply(run=run, kind=kind, name=name, key=supply_key(name)) for kind, name in _named(new)
    )
    before, after = ({"instrument": item.instrument, "lots": list(item.lots)} for item in (old, new))
    audit.record(
        user,
        "lots recorded",
        run.plate,
        before=before if old else {},
        after={"run": run.number} | after,
        reason=reason,
    )
