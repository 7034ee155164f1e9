"""Results that were confirmed while an analyser's targets stood for other analytes than they do now, or
its test for another assay."""

from collections import defaultdict
from collections.abc import Iterator

from django.db.models import Q

from labpool.lab.analyser_calls import calls_from
from labpool.lab.models import (
    AnalyserTest,
    Batch,
    Run,
    SampleResult,
    Specimen,
    Well,
    WellReading,
)
from labpool.lab.models.specimen import barcode_key
from labpool.lab.services.deriving import referring
from labpool.lab.services.deriving.uncounted import lit_targets


def refer(meaning: AnalyserTest) -> None:
    """Holds their specimens, or lists what is out to be looked back on. The caller holds `lock_tubes`."""
    for result, well in _misread(meaning):
        reason = (
            f"The {result.analyser}'s result for {well.label} was confirmed while its targets stood for "
            "other analytes. Correct its calls."
        )
        held = Q(pk=well.specimen_id) if well.specimen_id else Q(memberships__pool=well.pool_id)
        referring.doubt(Specimen.objects.filter(held), reason, f"result {result.pk}")


def refer_other_assays(analyser: str, test: str) -> None:
    """What is out stays out, since a lab also moves a test to the assay that succeeds another."""
    assays = AnalyserTest.objects.filter(analyser=analyser, test=test).values("assay")
    runs = SampleResult.objects.filter(analyser=analyser, test=test, run__status=Run.Status.PASSED).values(
        "run"
    )
    wells = Well.objects.filter(calls__run__in=runs, batch__isnull=False).exclude(plate__assay__in=assays)
    wells = wells.exclude(batch__step=Batch.Step.DONE)
    tested = Q(pk__in=wells.values("specimen")) | Q(memberships__pool__in=wells.values("pool"))
    if assays.exists() and wells.exists():
        reason = "Its result is from a test that has since been given to another assay. Check whose it is."
        unfinished = Specimen.objects.filter(tested, status=Specimen.Status.BATCHED)
        referring.hold(
            Specimen.objects.filter(pk__in=unfinished.values("pk")), reason, f"{test} on the {analyser}"
        )


def _misread(meaning: AnalyserTest) -> Iterator[tuple[SampleResult, Well]]:
    """Where every target is negative, it does not matter which is which."""
    confirmed = SampleResult.objects.filter(
        analyser=meaning.analyser,
        test=meaning.test,
        run__status=Run.Status.PASSED,
        run__plate__assay=meaning.assay,
    )
    for result in [result for result in confirmed.iterator() if lit_targets(result)]:
        taken: dict[Well, dict[str, str]] = defaultdict(dict)
        readings = WellReading.objects.filter(source__run=result.run_id, well__batch__isnull=False)
        for reading in readings.select_related("well__plate"):
            if barcode_key(reading.well.label) == barcode_key(result.sample):
                taken[reading.well][reading.target] = reading.word
        for well, words in taken.items():
            calls = calls_from(result.targets, meaning.analytes, well.plate.rules)
            if any(words.get(name, called.call) != called.call for name, called in calls.items()):
                yield result, well
