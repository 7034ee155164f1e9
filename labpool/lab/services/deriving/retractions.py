"""A signal that its analyser takes back. The caller holds its assay's lock.

Confirming the correction would make the call inconclusive. But it may wait or be dismissed, and the signal
would then go out as if nothing had been said.
"""

from collections.abc import Collection, Iterator

from labpool.lab.analyser_calls import calls_from
from labpool.lab.models import (
    AnalyserTest,
    Batch,
    Run,
    SampleResult,
    Specimen,
    SpecimenOutcome,
    Well,
    WellCall,
)
from labpool.lab.models.specimen import barcode_key
from labpool.lab.services.deriving import referring, uncounted
from labpool.pooling.decoding import Call
from labpool.wording import listed


def refer(corrections: Collection[SampleResult]) -> None:
    """Holds their specimens, or lists what is out to be looked back on."""
    for correction in corrections:
        for specimen_id, analytes in _taken_back(correction):
            said = listed(f"“{item['said']}”" for item in correction.targets)
            what = "taken back" if all(item["word"] == "" for item in correction.targets) else "corrected"
            reason = (
                f"The {correction.analyser} has {what} its result for {correction.sample}, saying {said}. "
                "Check it on the analyser, and correct the call if it is wrong."
            )
            held = referring.hold(Specimen.objects.filter(pk=specimen_id), reason, f"result {correction.pk}")
            outcomes = SpecimenOutcome.objects.filter(specimen__in=held, analyte__in=analytes)
            referring.look_back_on(outcomes, reason)


def after_typing(wells: Collection[Well]) -> None:
    """For wells that were just typed as positive, perhaps from a printout that has been corrected."""
    labels = {barcode_key(well.label) for well in wells if well.specimen_id}
    for batch in Batch.objects.filter(pk__in={well.batch_id for well in wells if well.specimen_id}):
        results = uncounted.of_its_time(batch)
        refer([item for item in results if item.is_correction and barcode_key(item.sample) in labels])


def _taken_back(correction: SampleResult) -> Iterator[tuple[int, set[str]]]:
    """It is about the last tube with its barcode that was tested alone."""
    namesakes = Specimen.objects.with_barcode(correction.sample).filter(
        registered_at__lte=correction.received_at
    )
    counted = WellCall.objects.filter(superseded_by=None, run__status=Run.Status.PASSED)
    for meaning in AnalyserTest.objects.filter(analyser=correction.analyser, test=correction.test):
        own = counted.filter(well__specimen__in=namesakes.filter(assay=meaning.assay_id))
        if last := own.select_related("well__plate").order_by("well__specimen").last():
            assert last.well.specimen_id is not None
            now = calls_from(correction.targets, meaning.analytes, last.well.plate.rules)
            positive = own.filter(well__specimen=last.well.specimen_id, value=Call.POSITIVE)
            still = {name for name, called in now.items() if called.call == Call.POSITIVE}
            named = {meaning.analytes.get(item["target"]) for item in correction.targets}
            if analytes := (set(positive.values_list("analyte", flat=True)) & named) - still:
                yield last.well.specimen_id, analytes
