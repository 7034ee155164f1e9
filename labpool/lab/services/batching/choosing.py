"""Which waiting specimens a batch takes. It pools one specimen type, so no pool or sub-pool mixes two."""

from collections import Counter
from collections.abc import Sequence

from django.db.models import Count, Min, Q, QuerySet

from labpool.accounts.validation import is_storable
from labpool.lab.models import Assay, Specimen, SpecimenType
from labpool.lab.models.specimen import barcode_key
from labpool.lab.models.tube import name_key
from labpool.pooling.planning import MAX_SPECIMENS
from labpool.refusals import Problem, Refusal
from labpool.wording import listed

_TYPE = "tube__specimen_type"


def waiting_types(assay: Assay) -> dict[str, int]:
    """How many of each type wait to be pooled, the longest waiting first. No type has the empty name."""
    waiting = assay.specimens.waiting().filter(urgent=False).values_list(f"{_TYPE}__name")
    counts = waiting.annotate(count=Count("id"), first=Min("id")).order_by("first")
    return {name or "": count for name, count, _ in counts}


def choose_specimens(
    assay: Assay,
    *,
    cohort: str = "",
    limit: int | None = None,
    barcodes: Sequence[str] | None = None,
    specimen_type: str | None = None,
) -> list[Specimen]:
    """Urgent ones first, then the longest waiting. Unless a type is named, it is that of the longest
    waiting. Urgent specimens of any type come along, as they are not pooled."""
    if limit is not None and not 1 <= limit <= MAX_SPECIMENS:
        raise Refusal(f"A batch takes from 1 to {MAX_SPECIMENS:,} specimens.", field="limit")
    for field, text in {"cohort": cohort, "specimen_type": specimen_type or ""}.items():
        if not is_storable(text):
            raise Refusal(f"The {field.replace('_', ' ')} holds a control character.", field=field)
    waiting = assay.specimens.waiting().order_by("-urgent", "id")
    waiting = waiting.only(
        *["assay_id", "tube_id", "barcode", "barcode_key", "rack", "position", "cohort", "urgent"]
    )
    if cohort:
        waiting = waiting.filter(cohort=cohort)
    if specimen_type is not None:
        key = name_key(specimen_type)
        waiting = waiting.filter((Q((f"{_TYPE}__key", key)) if key else Q((_TYPE, None))) | Q(urgent=True))
    elif barcodes is None and SpecimenType.objects.exists():
        first = waiting.filter(urgent=False).values_list(_TYPE, flat=True).first()
        waiting = waiting.filter(Q((_TYPE, first)) | Q(urgent=True))
    limit = limit or MAX_SPECIMENS
    return list(waiting[:limit]) if barcodes is None else _named(waiting, barcodes, limit)


def _named(waiting: QuerySet[Specimen], barcodes: Sequence[str], limit: int) -> list[Specimen]:
    wanted = Counter(barcode_key(barcode.strip()) for barcode in barcodes)
    chosen = [specimen for specimen in waiting if specimen.barcode_key in wanted]
    found = {specimen.barcode_key for specimen in chosen}
    problems = [
        Problem(
            f"{barcode} is {'listed twice' if key in found else 'not among the waiting specimens'}.",
            "barcodes",
            row,
        )
        for row, barcode in enumerate(barcodes, 1)
        if (key := barcode_key(barcode.strip())) not in found or wanted[key] > 1
    ]
    if problems:
        raise Refusal(*problems)
    chosen = chosen[:limit]
    types = dict(waiting.filter(tube__specimen_type__isnull=False).values_list("id", f"{_TYPE}__name"))
    examples = {types.get(item.pk, "no stated type"): item for item in reversed(chosen) if not item.urgent}
    if len(examples) > 1:
        mixed = listed(f"{specimen.barcode} is of {name}" for name, specimen in sorted(examples.items()))
        raise Refusal(f"A pool never mixes specimen types: {mixed}. Make a batch of each.", field="barcodes")
    return chosen
