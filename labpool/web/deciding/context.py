"""What `review/body.html` needs, on the batch's page and on the review's own, and `review/summary.html`."""

from collections.abc import Sequence
from typing import Any

from django.db.models import Q, QuerySet

from labpool.formats.documents import Standing
from labpool.lab.chain.holds import HoldKind
from labpool.lab.models import Batch, SpecimenOutcome
from labpool.lab.models.batch import shorten_label
from labpool.lab.services.common.prepared import prepared
from labpool.lab.services.deciding import release
from labpool.lab.services.deciding.review import Review
from labpool.pooling.decoding import Outcome
from labpool.wording import counted

MOST_NOTABLE = 200


def review_context(batch: Batch, review: Review) -> dict[str, Any]:
    rules = batch.rules
    to_sign = [
        shorten_label(pool) + rules.about(analyte) for pool, analyte in release.discordant_pools(batch)
    ]
    for kind, noun in ((HoldKind.OVERRIDDEN, "override"), (HoldKind.DOUBTFUL_FILE, "doubt")):
        if count := sum(hold.kind == kind for hold in review.holds):
            to_sign.append(f"the {counted(count, noun) if count > 1 else noun} above")
    held_for = {hold.message for hold in review.holds}
    return _outcomes(batch, [Outcome.INVALID]) | {
        "review": review,
        "findings": [item for item in review.findings if item.message not in held_for],
        "overridden_plates": {run.source or run.plate for run in review.runs if run.overrides},
        "to_sign": to_sign,
    }


def summary_context(batch: Batch) -> dict[str, Any]:
    return _outcomes(batch, [Outcome.POSITIVE, Outcome.INCONCLUSIVE, Outcome.INVALID])


@prepared
def _notable(batch_id: int, values: Sequence[str]) -> QuerySet[SpecimenOutcome]:
    found = SpecimenOutcome.objects.filter(
        Q(value__in=values) | Q(standing=Standing.WITHDRAWN), batch=batch_id
    )
    return found.select_related("specimen", "release").order_by("specimen", "id")[:MOST_NOTABLE]


def _outcomes(batch: Batch, to_list: list[Outcome]) -> dict[str, Any]:
    return {
        "batch": batch,
        "analytes": batch.rules.analyte_names,
        "notable": _notable(batch.pk, [item.value for item in to_list]),
        "counts": [(item.value, batch.counts[item]) for item in reversed(Outcome) if batch.counts[item]],
    }
