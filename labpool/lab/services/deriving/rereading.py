"""Calls that their files would no longer give, as the assay or what its targets stand for has changed."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from typing import NamedTuple

from django.db.models import Q, QuerySet

from labpool import clock
from labpool.lab.calling import Signal, call_well
from labpool.lab.controls import analytes_in
from labpool.lab.models import Assay, Batch, Run, Well, WellCall, WellReading
from labpool.lab.retargeting import retargeted
from labpool.lab.rules import Rules, target_key
from labpool.lab.run_readings import Sourced, latest_by_well
from labpool.lab.services.common import readings
from labpool.lab.services.deriving import referring
from labpool.lab.targets import Meaning, scheme_for
from labpool.pooling.decoding import Call
from labpool.wording import listed

REACH = timedelta(days=30)  # a lab that changes its kit gives a dye another meaning with good reason


class Difference(NamedTuple):
    well: Well
    said: str


def differences(run: Run, rules: Rules, meanings: Mapping[str, Meaning]) -> list[Difference]:
    """Of the calls that a file gave in this run, and that stand."""
    stored = readings.by_run(WellReading.objects.filter(source__run=run)).get(run.pk, [])
    calls = run.calls.filter(superseded_by=None, source__isnull=False, well__voided_at=None)
    return list(_differences(calls.select_related("well").order_by("id"), stored, rules, meanings))


def _differences(
    calls: QuerySet[WellCall], stored: Sequence[Sourced], rules: Rules, meanings: Mapping[str, Meaning]
) -> Iterator[Difference]:
    scheme = scheme_for(rules, meanings, [item.reading for item in stored])
    by_well = latest_by_well(item for item in stored if target_key(item.reading.target) in scheme.meanings)
    for call in calls:
        found, analyte = by_well.get(call.well_id, []), rules.analyte_named(call.analyte)
        if analyte is None or (
            call.well.is_control and analyte.name not in analytes_in(call.well.label, rules)
        ):
            continue
        if any(scheme.meaning_of(item.target).analyte == analyte.name for item in found):
            now = call_well(found, call.well.kind, analyte, rules, scheme, missing=Signal.ABSENT)
            if now and now.call != call.value:
                said = f"{call.well.label} would be {now.call}{rules.about(analyte.name)}, not {call.value}"
                yield Difference(call.well, said)
        elif found and not scheme.unknown and call.value != Call.INVALID:
            yield Difference(call.well, f"{call.well.label} would have no reading{rules.about(analyte.name)}")


def told(run: Run, found: Sequence[Difference]) -> str:
    return f"in run {run.number} of {run.plate}, {listed((item.said for item in found), 6)}"


def refer(assay: Assay) -> None:
    """Once a name stands for something else. The caller holds the assay's lock."""
    for run in _runs_in_reach(assay):
        refer_run(run, assay)


def refer_run(run: Run, assay: Assay) -> None:
    """Holds what today's meanings would change, or lists it to be looked back on."""
    own = (run.stamp.origin if run.stamp else run.plate).rules
    found = differences(run, *retargeted(own, assay.rules, readings.remembered_meanings(assay.pk)))
    by_batch: dict[int | None, list[Difference]] = defaultdict(list)
    for item in found:
        by_batch[item.well.batch_id].append(item)
    if of_controls := by_batch.pop(None, []):  # then the run may not count at all
        _refer(run, of_controls, Well.objects.filter(calls__run=run), "controls")
    for of_batch in by_batch.values():
        _refer(run, of_batch, Well.objects.filter(pk__in=[item.well.pk for item in of_batch]), "targets")


def _refer(run: Run, found: Sequence[Difference], wells: QuerySet[Well], what: str) -> None:
    reason = (
        f"A target was given another meaning. With that, {told(run, found)}. "
        "Type the right calls on the plate's page, or test again."
    )
    referring.doubt_wells(wells, reason, f"{what} of {run.plate}, run {run.number}")


def _runs_in_reach(assay: Assay) -> QuerySet[Run]:
    """One that has not passed yet is read again when it does."""
    unfinished = assay.batches.exclude(step__in=(Batch.Step.DONE, Batch.Step.CANCELLED))
    plates = Well.objects.filter(batch__in=unfinished).values("plate")
    runs = Run.objects.filter(Q(stamp=None, plate__assay=assay) | Q(stamp__origin__assay=assay))
    runs = runs.filter(
        Q(started_at__gte=clock.now() - REACH) | Q(plate__in=plates) | Q(stamp__origin__in=plates),
        status=Run.Status.PASSED,
    )
    return runs.select_related("plate", "stamp__origin").order_by("id")
