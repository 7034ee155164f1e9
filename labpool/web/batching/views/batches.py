"""Batches, their pools and their outcomes, to look at. `actions` has what changes them."""

from functools import cache
from typing import Any

from django.core.paginator import Paginator
from django.db.models import Count, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_safe

from labpool.lab.models import Batch, Plate, Pool, SpecimenOutcome, Stamp, Well
from labpool.lab.models.batch import shorten_label
from labpool.lab.services.batching import batches, plates, retests
from labpool.lab.services.common.awaited import where_read
from labpool.lab.services.common.plates import plates_read_for
from labpool.lab.services.common.prepared import Tuples, prepared
from labpool.lab.services.deciding import review
from labpool.lab.services.deriving.evidence import BatchRecord
from labpool.lab.services.reporting import story
from labpool.web.batching.forms import BatchFilterForm
from labpool.web.batching.pool_grid import lit_pools, pool_grid
from labpool.web.common.lookups import batch_or_404
from labpool.web.common.pagination import newest_first
from labpool.web.deciding.context import review_context, summary_context

ROWS_A_PAGE = 200
MOST_SPECIMENS_IN_FULL = 20_000


@require_safe
def batch_list(request: HttpRequest) -> HttpResponse:
    form = BatchFilterForm(request.GET)
    given = {name: value for name, value in form.cleaned_data.items() if value} if form.is_valid() else {}
    page = newest_first(request, Batch.objects.filter(**given).prefetch_related("assay"))
    return render(request, "batches/list.html", {"form": form, "page": page, "filtered": bool(given)})


@prepared
def _well_counts(batch_id: int) -> Tuples:
    by_plate = Well.objects.filter(batch=batch_id).values("stage", "plate").order_by("plate")
    return by_plate.annotate(wells=Count("id"), awaiting=Count("id", filter=Q(awaits_call=True)))


def _plates(batch: Batch) -> dict[str, list[dict[str, Any]]]:
    """By stage."""
    counts = _well_counts(batch.pk)
    read = where_read({row["plate"] for row in counts})
    by_stage: dict[str, list[dict[str, Any]]] = {stage: [] for stage in Well.Stage.values}
    for row in counts:
        item = read[row["plate"]]
        by_stage[row["stage"]].append({**row, "plate": item.plate, "on": item.on, "run": item.run})
    return by_stage


def _attention(batch: Batch) -> dict[str, list[dict[str, Any]]]:
    by_state: dict[str, list[dict[str, Any]]] = {}
    for item in batch.attention:
        name = shorten_label(item["pool"]) + batch.rules.about(item["analyte"])
        by_state.setdefault(item["state"], []).append(item | {"name": name})
    return by_state


def _with_specimens(outcomes: QuerySet[SpecimenOutcome]) -> QuerySet[SpecimenOutcome]:
    return outcomes.select_related("specimen", "release").order_by("specimen", "id")


def _grid(record: BatchRecord, asked_for: str) -> dict[str, Any]:
    """Unless asked for another, it shows the first analyte that has anything to show."""
    lit = {name: lit_pools(decision) for name, decision in record.decisions.items()}
    analyte = asked_for if asked_for in lit else max(lit, key=lambda name: lit[name] > 0)
    return {"grid": pool_grid(record, analyte), "analyte": analyte, "analyte_tabs": list(lit.items())}


def _waits_for_its_review(batch: Batch) -> bool:
    """At other times the review, which is most of the page's work, keeps to its own page."""
    has_trouble = batch.attention or batch.counts.get("held") or batch.counts.get("withdrawn")
    return batch.step == Batch.Step.RELEASE or bool(has_trouble)


def render_batch(request: HttpRequest, batch: Batch) -> HttpResponse:
    analytes = batch.rules.analyte_names
    context: dict[str, Any] = {"batch": batch, "assay": batch.assay, "analytes": analytes}
    if batch.is_cancelled:
        return render(request, "batches/cancelled.html", context)
    to_retest, division = retests.retests_of(batch)
    by_stage = _plates(batch)
    context |= {
        "pool_plates": by_stage[Well.Stage.POOLING],
        "retest_plates": by_stage[Well.Stage.RETEST],
        "uses_pcr_plates": cache(lambda: Stamp.objects.filter(origin__assay=batch.assay).exists()),
        "attention": _attention(batch),
        "retests": to_retest[:ROWS_A_PAGE],
        "retest_count": len(to_retest),
        "division": division,
        "in_sub_pools": sum(bool(row.pool) for row in to_retest),
        "has_results": batches.has_results(batch),
    }
    if batch.assay.instrument:
        read_on = plates_read_for(batch).filter(voided_at=None)
        context["setup_plates"] = read_on.exclude(kind=Plate.Kind.TUBES)[:12]
    if batch.counts["to_lay_out"]:
        context["with_room"] = plates.plates_with_room(batch.assay, batch.rules)
    is_in_full, record = batch.specimen_count <= MOST_SPECIMENS_IN_FULL, None
    if is_in_full and _waits_for_its_review(batch):
        reviewed = review.review(batch)
        context, record = context | review_context(batch, reviewed), reviewed.record
    else:
        context |= summary_context(batch)
    if is_in_full and batch.pool_count:
        record = record or BatchRecord(batch)
        context["needless"] = retests.no_longer_needed(record)
        context |= _grid(record, request.GET.get("analyte", ""))
    return render(request, "batches/batch.html", context)


@require_safe
def batch_page(request: HttpRequest, pk: int) -> HttpResponse:
    return render_batch(request, batch_or_404(pk))


@require_safe
def outcome_list(request: HttpRequest, pk: int) -> HttpResponse:
    batch = batch_or_404(pk)
    chosen = request.GET.get("outcome", "")
    outcomes = _with_specimens(batch.outcomes.filter(value=chosen) if chosen else batch.outcomes.all())
    context = {
        "batch": batch,
        "analytes": batch.rules.analyte_names,
        "chosen": chosen,
        "tabs": batch.outcomes.values_list("value").annotate(Count("id")).order_by("-value"),
        "page": Paginator(outcomes, ROWS_A_PAGE).get_page(request.GET.get("page")),
    }
    return render(request, "batches/outcomes.html", context)


@require_safe
def pool_page(request: HttpRequest, label: str) -> HttpResponse:
    pool = get_object_or_404(Pool.objects.select_related("batch__assay"), label=label)
    wells = list(pool.wells.select_related("plate").order_by("id"))
    context = {
        "pool": pool,
        "batch": pool.batch,
        "analytes": pool.batch.rules.analyte_names,
        "several": pool.batch.rules.has_several_analytes,
        "wells": story.with_calls(wells),
        "outcomes": _with_specimens(pool.batch.outcomes.filter(specimen__in=pool.members.values("specimen"))),
        "sign_offs": pool.sign_offs.select_related("signed_by"),
        "can_repeat": not pool.batch.is_cancelled and not any(well.awaits_call for well in wells),
    }
    return render(request, "batches/pool.html", context)
