"""A batch keeps the rules that it was made under, though they may have been edited for being wrong."""

from labpool.lab.chain.findings import Finding
from labpool.lab.chain.links import Chain
from labpool.lab.models import Batch, Run
from labpool.lab.retargeting import as_of_today
from labpool.lab.services.deriving import rereading


def find(batch: Batch, chain: Chain) -> list[Finding]:
    if (today := batch.assay.rules) == chain.rules:
        return []
    rules, meanings = as_of_today(chain.rules, today, chain.meanings)
    runs = Run.objects.filter(pk__in=chain.runs, status=Run.Status.PASSED).select_related("plate")
    findings = []
    for run in runs.order_by("id"):
        found = rereading.differences(run, rules, meanings)
        if own := [item for item in found if item.well.batch_id in (None, batch.pk)]:
            message = (
                "The assay has been edited since this batch was made, and the batch keeps the earlier rules. "
                f"Under today's, {rereading.told(run, own)}."
            )
            findings.append(Finding("assay_edited", message))
    return findings
