"""A batch can be cancelled once its runs are discarded. What they showed follows its specimens."""

from collections import defaultdict

from labpool.lab.chain.findings import Finding
from labpool.lab.models import Batch, Run, Specimen, WellCall
from labpool.pooling.decoding import FLAGGED_CALLS
from labpool.wording import listed


def find(batch: Batch) -> list[Finding]:
    signals = WellCall.objects.filter(
        run__in=Run.objects.filter(status=Run.Status.DISCARDED),
        well__batch__step=Batch.Step.CANCELLED,
        value__in=FLAGGED_CALLS,
        superseded_by=None,
    )
    by_run: dict[Run, list[str]] = defaultdict(list)
    if signals.exists():
        here = Specimen.objects.filter(batch=batch)
        own = signals.filter(well__specimen__in=here) | signals.filter(well__pool__members__specimen__in=here)
        for call in own.distinct().select_related("run__plate", "well").order_by("id"):
            by_run[call.run].append(call.well.label)
    return [
        Finding(
            "earlier_signal",
            f"Some of these specimens were in a batch that was cancelled. There, run {run.number} of "
            f"{run.plate} had a signal in {listed(dict.fromkeys(labels))}, and was discarded because "
            f"“{run.discard_reason}”.",
        )
        for run, labels in by_run.items()
    ]
