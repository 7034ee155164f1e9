"""Signals and failed controls that an analyser reported, and that nobody has confirmed as calls."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from labpool.formats.tube_sets import CONTROL_LABEL, control_label
from labpool.lab.calling import CONTROL_CALLS
from labpool.lab.chain.links import (
    FailedControl,
    PlateLink,
    PoolLink,
    RunLink,
    SpecimenLink,
    Uncounted,
    WellLink,
)
from labpool.lab.models import AnalyserTest, Batch, Pool, Run, SampleResult, Specimen, Well
from labpool.lab.models.specimen import barcode_key, search_key
from labpool.lab.services.common.bulk import chunks
from labpool.pooling.decoding import Call


def _lit_targets(result: SampleResult) -> list[str]:
    """A word that labpool does not know may be a positive."""
    return [item["target"] for item in result.targets if item["word"] not in (Call.NEGATIVE, Call.INVALID)]


def since_made(batch: Batch) -> list[SampleResult]:
    """Any tube's that wait or were dismissed."""
    discarded = Run.objects.filter(status=Run.Status.DISCARDED)
    never = SampleResult.objects.filter(run=None).exclude(state=SampleResult.State.CONFIRMED).values("id")
    ids = never.union(SampleResult.objects.filter(run__in=discarded).values("id"))
    return list(SampleResult.objects.filter(pk__in=ids, received_at__gte=batch.created_at).order_by("id"))


def may_have_failed(control: SampleResult) -> bool:
    """For the analyser's own, of which it may say only that they are valid, or what they showed."""
    return any(
        item["word"] not in (Call.POSITIVE, Call.NEGATIVE)
        and item["said"].casefold() not in ("valid", "pass")
        for item in control.targets
    )


def failed_controls(
    results: Sequence[SampleResult],
    plates: Mapping[int, PlateLink],
    wells: Mapping[int, WellLink],
    runs: Mapping[int, RunLink],
) -> list[FailedControl]:
    """A control's result can come after the results that a technician vouched for."""
    waiting = [result for result in results if result.state != SampleResult.State.DISMISSED]
    controls = [well for well in wells.values() if well.kind in CONTROL_CALLS] if waiting else []
    tubes = {control_label(plates[well.plate_id].barcode, well.position): well for well in controls}
    failed = []
    for result in waiting:
        if result.is_control and may_have_failed(result):
            alike = SampleResult.objects.filter(
                run__in=list(runs), analyser=result.analyser, test=result.test
            )
            run_ids = set(alike.values_list("run", flat=True))
        elif (tube := tubes.get(result.sample.upper())) and _is_wrong(result, CONTROL_CALLS[tube.kind]):
            run_ids = {run.id for run in runs.values() if run.plate_id == tube.plate_id}
        else:
            continue
        failed.append(FailedControl(result.sample, result.analyser, run_ids))
    return failed


def _is_wrong(result: SampleResult, right: Call) -> bool:
    return any(item["word"] != right for item in result.targets)


def signals(
    results: Sequence[SampleResult],
    batch: Batch,
    pools: Sequence[PoolLink],
    specimens: Sequence[SpecimenLink],
) -> list[Uncounted]:
    results = [result for result in results if not result.is_control and _lit_targets(result)]
    if not results:
        return []
    labels = [*(pool.label for pool in pools), *(item.barcode for item in specimens)]
    ours = {barcode_key(label): label for label in labels}
    meanings: dict[tuple[str, str], dict[int, dict[str, str]]] = defaultdict(dict)
    for item in AnalyserTest.objects.all():
        meanings[item.analyser, item.test][item.assay_id] = item.analytes
    uncounted = []
    for result in results:
        label, by_assay = ours.get(barcode_key(result.sample)), meanings[result.analyser, result.test]
        if label is None or (by_assay and batch.assay_id not in by_assay):
            continue
        named = {by_assay.get(batch.assay_id, {}).get(target) for target in _lit_targets(result)}
        analytes = frozenset(name for name in batch.rules.analyte_names if name in named or None in named)
        is_waiting = result.state != SampleResult.State.DISMISSED
        uncounted.append(Uncounted(label, result.analyser, analytes, result.received_at, is_waiting))
    return uncounted


def batches_concerned(results: Sequence[SampleResult]) -> list[Batch]:
    """Those with results still to release that these could hold back."""
    ids: set[int | None] = set()
    for samples in chunks([result.sample for result in results if _lit_targets(result)]):
        pools = Pool.objects.filter(label__in=[sample.upper() for sample in samples])
        specimens = Specimen.objects.filter(search_key__in=[search_key(sample) for sample in samples])
        ids.update(pools.values_list("batch", flat=True), specimens.values_list("batch", flat=True))
    sets = {label[1] for result in results if (label := CONTROL_LABEL.fullmatch(result.sample.upper()))}
    ids.update(Well.objects.filter(plate__barcode__in=sets).values_list("batch", flat=True))
    for analyser, test in {(r.analyser, r.test) for r in results if r.is_control and may_have_failed(r)}:
        assays = AnalyserTest.objects.filter(analyser=analyser, test=test).values("assay")
        ids.update(
            Batch.objects.filter(assay__in=assays).exclude(step=Batch.Step.DONE).values_list("id", flat=True)
        )
    found = Batch.objects.filter(pk__in=[pk for pk in ids if pk]).exclude(step=Batch.Step.DONE)
    return list(found.order_by("id"))
