"""A batch keeps the rules that it was made under, though they may have been edited for being wrong."""

from labpool.lab.chain.findings import Finding
from labpool.lab.chain.links import Chain
from labpool.lab.models import Batch, Run, WellCall
from labpool.lab.services.deriving import rereading


def find(batch: Batch, chain: Chain) -> list[Finding]:
    if (rules := batch.assay.rules) == chain.rules:
        return []
    runs = Run.objects.filter(pk__in=chain.runs, status=Run.Status.PASSED).select_related("plate")
    calls = WellCall.objects.filter(well__batch=batch, well__voided_at=None)
    return [
        Finding(
            "assay_edited",
            "The assay has been edited since this batch was made, and the batch keeps the earlier rules. "
            f"Under today's, {rereading.told(run, found)}.",
        )
        for run in runs.order_by("id")
        if (found := rereading.differences(run, calls, rules, chain.meanings))
    ]
