"""The day's queue, and the search box."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from django.db.models import Count, Min, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.http import urlencode
from django.views.decorators.http import require_safe

from labpool.formats.barcodes import BadBarcode, clean_barcode
from labpool.formats.documents import Standing
from labpool.formats.tube_sets import CONTROL_LABEL
from labpool.lab.models import Assay, Batch, Order, Pool, Run, Specimen, SpecimenOutcome, StudyPlate, Well
from labpool.lab.models.specimen import barcode_key, search_key
from labpool.lab.services.common.awaited import Awaited, where_read
from labpool.lab.services.common.plate_names import find_plate
from labpool.lab.services.common.prepared import Tuples, prepared
from labpool.lab.services.deciding import look_back
from labpool.lab.services.inbox import inbox
from labpool.lab.services.intake.rack_contents import find_rack
from labpool.lab.services.planning import overview
from labpool.lab.services.quality import tracing

Step = Batch.Step
QUEUES = {
    "Being pooled": [Step.POOLING],
    "Awaiting results": [Step.RESULTS, Step.RETEST_RESULTS],
    "To retest": [Step.RETEST],
    "To release": [Step.RELEASE],
}
MOST_IN_A_QUEUE = 25


@dataclass(frozen=True)
class QueueRow:
    batch: Batch
    awaited: list[str]  # the plates that await results
    failed: list[str]  # those of them whose last run failed
    needs_stamping: bool  # one of those is a PCR plate
    urgent_count: int  # until they are released


@dataclass(frozen=True)
class Queue:
    title: str
    count: int
    rows: list[QueueRow]
    shareable: list[Batch]  # whose retests could go on one plate


@prepared
def _open_batches() -> QuerySet[Batch]:
    steps = [step for steps in QUEUES.values() for step in steps]
    return Batch.objects.filter(step__in=steps).order_by("id")


@prepared
def _awaited_plates() -> Tuples:
    return Well.objects.filter(awaits_call=True).values_list("batch", "plate").distinct()


@prepared
def _assays() -> QuerySet[Assay]:
    return Assay.objects.defer("ct_values")


@prepared
def _waiting() -> Tuples:
    by_assay = Specimen.objects.waiting().values("assay").order_by("assay")
    urgent = Count("id", filter=Q(urgent=True))
    return by_assay.annotate(count=Count("id"), urgent_count=urgent, since=Min("registered_at"))


@prepared
def _withdrawn() -> Tuples:
    by_batch = SpecimenOutcome.objects.filter(standing=Standing.WITHDRAWN).values("batch").order_by("batch")
    return by_batch.annotate(count=Count("specimen", distinct=True))


_looked_back_on = prepared(lambda: look_back.unsettled().values_list("id"))
_files_waiting = prepared(lambda: inbox.waiting().values_list("id"))


def _urgent_counts(batches: list[Batch]) -> Counter[int]:
    """Urgent specimens are never pooled, so their wells find them without a walk through the others."""
    alone = Well.objects.filter(batch__in=batches, kind=Well.Kind.SPECIMEN, stage=Well.Stage.POOLING)
    urgent = alone.filter(specimen__urgent=True).values_list("batch", "specimen__status")
    return Counter(batch_id for batch_id, status in urgent if status == Specimen.Status.BATCHED)


def _queues(assays: dict[int, Assay]) -> list[Queue]:
    batches = _open_batches()
    for batch in batches:
        batch.assay = assays.get(batch.assay_id) or batch.assay
    urgent = _urgent_counts(batches)
    batches.sort(key=lambda batch: not urgent[batch.pk])  # so that a long queue never cuts them off
    awaited: dict[int, list[Awaited]] = {}
    wells = sorted(_awaited_plates())
    read = where_read({plate_id for _, plate_id in wells})
    for batch_id, plate_id in wells:
        awaited.setdefault(batch_id, []).append(read[plate_id])

    def row(batch: Batch) -> QueueRow:
        own = awaited.get(batch.pk, [])
        failed = [item.on for item in own if item.run and item.run.status == Run.Status.FAILED]
        plates, barcodes = dict.fromkeys(item.on.barcode for item in own), dict.fromkeys(map(str, failed))
        needs_stamping = any(plate.is_pcr for plate in failed)
        return QueueRow(batch, list(plates), list(barcodes), needs_stamping, urgent[batch.pk])

    queues = []
    for title, own_steps in QUEUES.items():
        own = [batch for batch in batches if batch.step in own_steps]
        rows = [row(batch) for batch in own[:MOST_IN_A_QUEUE]]
        queues.append(Queue(title, len(own), rows, _alike(own) if own_steps == [Step.RETEST] else []))
    return queues


def _alike(batches: list[Batch]) -> list[Batch]:
    groups: dict[object, list[Batch]] = {}
    for batch in batches:
        groups.setdefault((batch.assay_id, batch.rules), []).append(batch)
    return next((group for group in groups.values() if len(group) > 1), [])


@require_safe
def home(request: HttpRequest) -> HttpResponse:
    assays = {assay.pk: assay for assay in _assays()}
    waiting: list[dict[str, Any]] = [{**row, "assay": assays[row["assay"]]} for row in _waiting()]
    queues = _queues(assays)
    context = {
        "has_assays": bool(assays),
        "waiting": waiting,
        "waiting_count": sum(row["count"] for row in waiting),
        "queues": queues,
        "is_idle": not waiting and not any(queue.count for queue in queues),
        "withdrawn": _withdrawn(),
        "warnings": [
            (item, text)
            for item in assays.values()
            if item.is_active and (text := overview.pooling_warning(item))
        ],
        "look_back_count": len(_looked_back_on()),
        "inbox_count": len(_files_waiting()),
    }
    return render(request, "home.html", context)


@prepared
def _with_keys(near: str, exact: str) -> QuerySet[Specimen]:
    return Specimen.objects.filter(search_key=near, barcode_key=exact).order_by("id")[:50]


@require_safe
def search(request: HttpRequest) -> HttpResponse:
    """Opens what a scanned barcode belongs to. Anything less certain goes to the list of specimens."""
    text = request.GET.get("q", "").strip()
    try:
        text = clean_barcode(text)
    except BadBarcode:
        return redirect(f"{reverse('specimens')}?{urlencode({'q': text[:100]})}")
    specimens = _with_keys(search_key(text), barcode_key(text))
    if len({specimen.tube_id for specimen in specimens}) == 1:
        return redirect(min(specimens, key=lambda specimen: specimen.status not in Specimen.UNFINISHED))
    if not specimens and (plate := find_plate(text)):
        return redirect(plate)
    if (
        not specimens
        and (control := CONTROL_LABEL.fullmatch(text.upper()))
        and (plate := find_plate(control[1]))
    ):
        return redirect(f"{plate.get_absolute_url()}#{control[2]}")
    if not specimens and (of_a_study := StudyPlate.objects.filter(barcode=text.upper()).first()):
        return redirect(of_a_study.study)
    if not specimens and Pool.objects.filter(label=text.upper()).exists():
        return redirect("pool", text.upper())
    if not specimens and (rack := find_rack(text)):
        return redirect(rack)
    if not specimens and (supply := tracing.supply_named(text)):
        return redirect(f"{reverse('trace')}?{urlencode({supply.kind: supply.name})}")
    if not specimens and Order.objects.filter(barcode_key=barcode_key(text)).exists():
        return redirect(f"{reverse('orders')}?{urlencode({'q': text})}")
    return redirect(f"{reverse('specimens')}?{urlencode({'q': text})}")
