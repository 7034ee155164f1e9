"""A run that does not count can still show a signal where a negative has gone out."""

from collections.abc import Mapping

from django.db.models import Q

from labpool.lab.calling import Called, CallKey
from labpool.lab.models import Run, SpecimenOutcome, WellCall
from labpool.lab.services.deriving.referring import look_back_on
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
