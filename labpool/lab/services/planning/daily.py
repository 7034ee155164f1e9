"""An assay's tallies, summed by the day. The overview's figures all come from one reading of them."""

from datetime import date
from typing import NamedTuple

from django.db.models import Q, Sum

from labpool.lab.models import Assay, PoolTally
from labpool.pooling.design import Method


class SpecimenDay(NamedTuple):
    day: date
    specimens: int
    positives: float  # estimated while a batch awaits its retests
    alone_specimens: int  # those of batches that pool nothing
    alone_positives: float


class PoolDay(NamedTuple):
    day: date
    pools: int
    unexplained: int
    discordant: int
    invalid: int
    alone_specimens: int  # those that a pooled batch did not pool, such as urgent ones
    alone_positives: int


def specimen_days(assay: Assay, first: date, last: date) -> list[SpecimenDay]:
    unpooled = Q(batch__method=Method.INDIVIDUAL)
    days = assay.tallies.filter(day__range=(first, last)).values_list("day").order_by("day")
    sums = days.annotate(
        everyone=Sum("specimens"),
        found=Sum("positives"),
        alone=Sum("specimens", filter=unpooled, default=0),
        found_alone=Sum("positives", filter=unpooled, default=0.0),
    )
    return [SpecimenDay(*row) for row in sums]


def pool_days(assay: Assay, first: date, last: date) -> list[PoolDay]:
    days = PoolTally.objects.filter(assay=assay, day__range=(first, last)).values_list("day").order_by("day")
    return [PoolDay(*row) for row in days.annotate(*(Sum(name) for name in PoolDay._fields[1:]))]
