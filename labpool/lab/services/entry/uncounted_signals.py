"""A run that does not count can still show a signal where a negative has gone out."""

from collections.abc import Mapping

from django.db.models import Q, QuerySet

from labpool.lab.calling import Called, CallKey
from labpool.lab.models import Run, Specimen, SpecimenOutcome, WellCall
from labpool.lab.services.deriving.referring import hold, look_back_on
from labpool.lab.services.entry.plate_wells import PlateWells
from labpool.pooling.decoding import FLAGGED_CALLS, Call, Outcome


def look_back(run: Run, wells: PlateWells, new: Mapping[CallKey, Called]) -> None:
    """Unless the well's signal is known from a run that counts. The caller holds the plate's lock."""
    lit = [
        (wells.by_position[position], analyte)
        for (position, analyte), called in new.items()
        if called.call in FLAGGED_CALLS and not wells.by_position[position].is_control
    ]
    if run.status == Run.Status.PASSED or not lit:
        return
    counting = WellCall.objects.filter(
        well__in={well.pk for well, _ in lit}, run__status=Run.Status.PASSED, superseded_by=None
    )
    cleared = set(counting.filter(value=Call.NEGATIVE).values_list("well", "analyte"))
    for well, analyte in lit:
        if (well.pk, analyte) in cleared:
            pooled = Q(specimen__memberships__pool=well.pool_id, pool_size__isnull=False)
            held = pooled if well.pool_id else Q(specimen=well.specimen_id)
            look_back_on(
                SpecimenOutcome.objects.filter(held, analyte=analyte, value=Outcome.NEGATIVE),
                f"Run {run.number} of {run.plate} had a signal in {well.position} ({well.label}), and its "
                "controls had not passed.",
            )


def after_discarding(runs: QuerySet[Run], reason: str) -> None:
    """A file that is this plate's showed a signal, and an earlier run's negative now stands alone again."""
    lit = WellCall.objects.filter(
        run__in=runs, value__in=FLAGGED_CALLS, superseded_by=None, source__identified=True
    )
    for call in lit.exclude(well__batch=None).select_related("well", "run__plate").order_by("id"):
        well, run = call.well, call.run
        counting = well.calls.filter(analyte=call.analyte, run__status=Run.Status.PASSED, superseded_by=None)
        is_cleared = set(counting.values_list("value", flat=True)) == {Call.NEGATIVE}
        # A negative that was typed is an override already, and a later file's is doubtful.
        if is_cleared and counting.filter(source__isnull=False, run__number__lt=run.number).exists():
            hold(
                Specimen.objects.filter(
                    Q(memberships__pool=well.pool_id) if well.pool_id else Q(pk=well.specimen_id)
                ),
                f"A technician discarded a run with a signal in {well.label}, because “{reason}”.",
                f"{run.plate}, run {run.number}",
            )
