"""Signals and failed controls that an analyser reported, and that nobody has confirmed as calls."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

from django.db.models import Exists, OuterRef, Q, QuerySet, prefetch_related_objects
from django.db.models.functions import Upper

from labpool.formats.tube_sets import CONTROL_LABEL
from labpool.lab.analyser_calls import control_may_have_failed
from labpool.lab.chain.links import Uncounted
from labpool.lab.models import AnalyserTest, Batch, Member, Pool, Run, SampleResult, Specimen, Well
from labpool.lab.models.specimen import barcode_key, search_key
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.common.prepared import prepared
from labpool.lab.services.deriving import batch_rows
from labpool.pooling.decoding import Call

LONGEST_RUN = timedelta(hours=4)  # results that are further apart are not of one run on an analyser


def lit_targets(result: SampleResult) -> list[str]:
    """A word that labpool does not know may be a positive."""
    return [item["target"] for item in result.targets if item["word"] not in (Call.NEGATIVE, Call.INVALID)]


def _since_registered(batch_id: int) -> QuerySet[SampleResult]:
    """Those that wait or were dismissed: its own tubes', and any since its first specimen came."""
    discarded = Run.objects.filter(status=Run.Status.DISCARDED)
    never = SampleResult.objects.filter(run=None).exclude(state=SampleResult.State.CONFIRMED).values("id")
    ids = never.union(SampleResult.objects.filter(run__in=discarded).values("id"))
    first = batch_rows.first_registered(batch_id)
    barcodes = Specimen.objects.filter(batch=batch_id).values(name=Upper("barcode"))
    found = SampleResult.objects.filter(pk__in=ids).alias(name=Upper("sample"))
    found = found.filter(Q(received_at__gte=first) | Q(name__in=barcodes))
    return found.order_by("id")


_all_since_registered = prepared(_since_registered)
_any_since_registered = prepared(lambda batch_id: _since_registered(batch_id).values_list("id")[:1])


def of_its_time(batch: Batch) -> list[SampleResult]:
    results = _all_since_registered(batch.pk)
    prefetch_related_objects(results, "settled_by")
    return results


def is_used_again(path: str = "") -> Exists:
    """For the specimens at that `path` of a query: a result under the barcode is now a newer one's."""
    same = {name: OuterRef(path + name) for name in ("search_key", "barcode_key", "assay")}
    return Exists(Specimen.objects.filter(**same, pk__gt=OuterRef(f"{path}pk")))


def about(specimen: Specimen) -> list[SampleResult]:
    """The signals for its tube or its pools, until its barcode was used again."""
    batch = specimen.batch
    if batch is None or not _any_since_registered(batch.pk):
        return []
    pools = Pool.objects.filter(members__specimen=specimen).values("label")
    newer = Specimen.objects.with_barcode(specimen.barcode).filter(assay=batch.assay_id, pk__gt=specimen.pk)
    is_own = Q(sample__iexact=specimen.barcode) & ~Exists(
        newer.filter(registered_at__lte=OuterRef("received_at"))
    )
    found = list(_since_registered(batch.pk).alias(label=Upper("sample")).filter(is_own | Q(label__in=pools)))
    counted = {said.id for said in signals(found, batch, [result.sample for result in found])}
    return [result for result in found if result.pk in counted]


def dismissal_of(result: SampleResult) -> str:
    return f"It was dismissed by {result.settled_by}." if result.state == SampleResult.State.DISMISSED else ""


def may_have_failed(control: SampleResult) -> bool:
    return control_may_have_failed(control.sample, [(item["word"], item["said"]) for item in control.targets])


def signals(results: Sequence[SampleResult], batch: Batch, labels: Iterable[str]) -> list[Uncounted]:
    """Those for the pools and tubes with these labels, and for the pools that its tubes were in before."""
    results = [result for result in results if not result.is_control and lit_targets(result)]
    if not results:
        return []
    ours = {barcode_key(label): label for label in labels}
    earlier = _earlier_pools(batch, results)
    ours |= {barcode_key(label): label for label in earlier}
    stale = _of_earlier_tubes(batch, results)
    meanings: dict[tuple[str, str], dict[int, dict[str, str]]] = defaultdict(dict)
    for item in AnalyserTest.objects.all():
        meanings[item.analyser, item.test][item.assay_id] = item.analytes
    uncounted = []
    for result in results:
        label, by_assay = ours.get(barcode_key(result.sample)), meanings[result.analyser, result.test]
        if label is None or result.pk in stale or (by_assay and batch.assay_id not in by_assay):
            continue
        named = {by_assay.get(batch.assay_id, {}).get(target) for target in lit_targets(result)}
        analytes = frozenset(name for name in batch.rules.analyte_names if name in named or None in named)
        said = (result.analyser, analytes, result.received_at, dismissal_of(result))
        uncounted.append(Uncounted(result.pk, label, earlier.get(label, [label]), *said))
    return uncounted


def _earlier_pools(batch: Batch, results: Sequence[SampleResult]) -> dict[str, list[str]]:
    """The barcodes that each had of this batch's. Their own batch was cancelled."""
    held: dict[str, list[str]] = defaultdict(list)
    for labels in chunks(list({result.sample.upper() for result in results})):
        members = Member.objects.filter(pool__label__in=labels, specimen__batch=batch).exclude(
            pool__batch=batch
        )
        for label, barcode in members.values_list("pool__label", "specimen__barcode"):
            held[label].append(barcode)
    return held


def _of_earlier_tubes(batch: Batch, results: Sequence[SampleResult]) -> set[int]:
    """Those from when their barcode was on another tube, which was tested. A record that was rejected, or
    that is for another assay, may be of the same tube."""
    early = [result for result in results if result.received_at < batch.created_at]
    namesakes: dict[str, list[Specimen]] = defaultdict(list)
    for keys in chunks(list({search_key(result.sample) for result in early})):
        for specimen in Specimen.objects.filter(search_key__in=keys).order_by("id"):
            namesakes[specimen.barcode_key].append(specimen)
    came = {key: _came_after_another(batch, alike) for key, alike in namesakes.items()}
    return {item.pk for item in early if (at := came.get(barcode_key(item.sample))) and item.received_at < at}


def _came_after_another(batch: Batch, namesakes: Sequence[Specimen]) -> datetime | None:
    """When the batch's tube was first registered, if another with its barcode was tested before."""
    own = next((item for item in namesakes if item.batch_id == batch.pk), None)
    if own is None:
        return None
    first = next(item for item in namesakes if item.tube_id == own.tube_id)
    for earlier in reversed([item for item in namesakes if item.pk < first.pk]):
        if earlier.batch_id:
            return first.registered_at
        first = earlier
    return None


def batches_concerned(
    results: Sequence[SampleResult], *, finished_too: bool = False, any_assay: bool = False
) -> list[Batch]:
    """Those with results that these could speak against."""
    ids: set[int | None] = set()
    for samples in chunks([result.sample for result in results if lit_targets(result)]):
        pools = Pool.objects.filter(label__in=[sample.upper() for sample in samples])
        specimens = Specimen.objects.filter(search_key__in=[search_key(sample) for sample in samples])
        ids.update(Member.objects.filter(pool__in=pools).values_list("specimen__batch", flat=True).distinct())
        ids.update(pools.values_list("batch", flat=True), specimens.values_list("batch", flat=True))
    sets = {label[1] for result in results if (label := CONTROL_LABEL.fullmatch(result.sample.upper()))}
    ids.update(Well.objects.filter(plate__barcode__in=sets).values_list("batch", flat=True))
    unfinished = Batch.objects.exclude(step__in=(Batch.Step.DONE, Batch.Step.CANCELLED))
    failed = [result for result in results if result.is_control and may_have_failed(result)]
    for analyser, test in {(control.analyser, control.test) for control in failed}:
        assays = AnalyserTest.objects.filter(analyser=analyser, test=test).values("assay")
        open_to_it = unfinished.filter(assay__in=assays) if assays and not any_assay else unfinished
        ids.update(open_to_it.values_list("id", flat=True))
    for control in failed if finished_too else ():
        ids.update(_confirmed_near(control).values_list("run__plate__wells__batch", flat=True).distinct())
    found = Batch.objects.exclude(step=Batch.Step.CANCELLED) if finished_too else unfinished
    return list(found.filter(pk__in=[pk for pk in ids if pk]).order_by("id"))


def _confirmed_near(control: SampleResult) -> QuerySet[SampleResult]:
    near = Q()
    for name in ("received_at", "tested_at"):
        if at := getattr(control, name):
            near |= Q(**{f"{name}__range": (at - LONGEST_RUN, at + LONGEST_RUN)})
    return SampleResult.objects.filter(near, analyser=control.analyser, test=control.test).exclude(run=None)
