"""What a lab has on record about dilution: its positives' Ct values, and the cycles that pooling adds."""

import math
from functools import cached_property

from django.db.models import QuerySet

from labpool.lab.models import Assay, Well, WellCall
from labpool.lab.models.assay import MAX_POOL_SIZE
from labpool.lab.services.setup.validated import Shifts
from labpool.pooling import dilution
from labpool.pooling.decoding import Call

LEAST_OWN_CT_VALUES = 20
MOST_OWN_CT_VALUES = 2000
_SLACK = 1e-9  # for rounding


def positive_calls(assay: Assay) -> QuerySet[WellCall]:
    """Of specimens tested alone: those that count, and have a Ct."""
    return WellCall.objects.filter(
        well__batch__assay=assay,
        well__kind=Well.Kind.SPECIMEN,
        well__voided_at=None,
        run__status="passed",
        value=Call.POSITIVE,
        superseded_by=None,
        ct__isnull=False,
    )


def positive_ct_values(assay: Assay, analyte: str = "") -> list[float]:
    """The uploaded list, else the lab's own once it has enough. Only specimens that were never pooled
    count: a positive found through a pool is one that survived dilution."""
    if assay.ct_values:
        return list(assay.ct_values)
    calls = positive_calls(assay).filter(well__stage=Well.Stage.POOLING)
    if analyte and assay.rules.has_several_analytes:
        calls = calls.filter(analyte=analyte)
    own = [ct for ct in calls.order_by("-id").values_list("ct", flat=True)[:MOST_OWN_CT_VALUES] if ct]
    return own if len(own) >= LEAST_OWN_CT_VALUES else []


class DilutionRecord:
    """Each part is looked up once, when it is asked for. So one serves a request, and no longer."""

    def __init__(self, assay: Assay) -> None:
        self.assay = assay

    @cached_property
    def ct_values(self) -> list[float]:
        return positive_ct_values(self.assay)

    @cached_property
    def shifts(self) -> Shifts:
        return Shifts(self.assay)

    @cached_property
    def cutoff(self) -> float:
        """The strictest of the analytes' cut-offs for pools."""
        return min(analyte.pool_ct_cutoff for analyte in self.assay.rules.analytes)

    def simulated_cutoff(self, pool_size: int) -> float:
        """A simulation dilutes in theory, so what a study measured beyond that comes off the cut-off."""
        size = max(pool_size, 1)
        return min(max(self.cutoff - (self.shifts.at(size) - math.log2(size)), 1), dilution.MAX_CT)

    def share_missed(self, pool_size: int) -> float:
        extra_cycles = self.shifts.at(pool_size)
        return sum(ct + extra_cycles > self.cutoff + _SLACK for ct in self.ct_values) / len(self.ct_values)

    @cached_property
    def largest_sensitive_pool(self) -> int | None:
        """That keeps the least acceptable sensitivity. None without one, or without Ct values."""
        least = self.assay.least_sensitivity
        if not least or not self.ct_values:
            return None
        if not self.shifts.studies:
            return dilution.largest_pool_size(self.ct_values, self.cutoff, least)
        weakest_needed = sorted(self.ct_values)[math.ceil(least * len(self.ct_values) - _SLACK) - 1]
        # Measured shifts need not grow with the size, so the first size that loses too many ends the search.
        for size in range(2, MAX_POOL_SIZE + 1):
            if weakest_needed + self.shifts.at(size) > self.cutoff + _SLACK:
                return size - 1
        return MAX_POOL_SIZE
