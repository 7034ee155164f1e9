"""Signs that pooling is missing positives: less positivity than alone, and pools that go wrong."""

import math
from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta

from django.db.models import Q, Sum

from labpool.lab.models import Assay, PoolTally
from labpool.pooling.design import Method

LEAST_RATIO = 0.85
WINDOWS = (10, 30)  # days; the longer is for a lab that has too few in the shorter
LEAST_SPECIMENS = 20
LEAST_POSITIVES = 5  # alone, and expected among the pooled
_Z_ONE_SIDED = 1.645


@dataclass(frozen=True, slots=True)
class Comparison:
    days: int
    pooled_specimens: int
    pooled_positives: float  # estimated while a batch awaits its retests
    alone_specimens: int
    alone_positives: float

    @property
    def pooled(self) -> float:
        return self.pooled_positives / (self.pooled_specimens or 1)

    @property
    def alone(self) -> float:
        return self.alone_positives / (self.alone_specimens or 1)

    @property
    def ratio(self) -> float | None:
        return self.pooled / self.alone if self.alone and self.pooled_specimens else None

    @property
    def is_enough(self) -> bool:
        """There are enough of both, and a shortfall is more than chance would give one time in 20."""
        fewest = min(self.pooled_specimens, self.alone_specimens)
        if fewest < LEAST_SPECIMENS or self.alone * fewest < LEAST_POSITIVES - 1e-9:
            return False
        both = (self.pooled_positives + self.alone_positives) / (self.pooled_specimens + self.alone_specimens)
        error = math.sqrt(both * max(1 - both, 0) * (1 / self.pooled_specimens + 1 / self.alone_specimens))
        return self.pooled >= LEAST_RATIO * self.alone or self.alone - self.pooled > _Z_ONE_SIDED * error

    @property
    def warning(self) -> str:
        if not self.is_enough or self.pooled >= LEAST_RATIO * self.alone:
            return ""
        return (
            f"Pooled positivity is below {LEAST_RATIO} of that among specimens tested alone: "
            f"{self.pooled:.1%} of {self.pooled_specimens:,} against {self.alone:.1%} of "
            f"{self.alone_specimens:,} in the last {self.days} days. Pools may be missing positives, "
            "unless those tested alone are at higher risk."
        )


def comparison(assay: Assay, today: date) -> Comparison:
    for days in WINDOWS:
        if (found := _compared(assay, today, days)).is_enough:
            break
    return found


def _compared(assay: Assay, today: date, days: int) -> Comparison:
    """Alone means never pooled. A retest is no fair comparison, since its pool chose it."""
    span = (today - timedelta(days=days - 1), today)
    tallies = assay.tallies.filter(day__range=span)
    unpooled = Q(batch__method=Method.INDIVIDUAL)
    sums = tallies.aggregate(
        everyone=Sum("specimens", default=0),
        found=Sum("positives", default=0.0),
        alone=Sum("specimens", filter=unpooled, default=0),
        found_alone=Sum("positives", filter=unpooled, default=0.0),
    )
    urgent = PoolTally.objects.filter(assay=assay, day__range=span).aggregate(
        alone=Sum("alone_specimens", default=0), found=Sum("alone_positives", default=0)
    )
    alone, positives = sums["alone"] + urgent["alone"], sums["found_alone"] + urgent["found"]
    return Comparison(
        days, max(sums["everyone"] - alone, 0), max(sums["found"] - positives, 0), alone, positives
    )


@dataclass(frozen=True, slots=True)
class PoolRates:
    """The counts of one week."""

    start: date
    pools: int
    unexplained: int
    discordant: int
    invalid: int


def pool_rates(assay: Assay, first: date, last: date) -> list[PoolRates]:
    """By the week, since a day has too few pools for a rate."""
    days = PoolTally.objects.filter(assay=assay, day__range=(first, last)).values_list("day").order_by("day")
    weeks: dict[date, list[list[int]]] = defaultdict(list)
    for day, *counts in days.annotate(Sum("pools"), Sum("unexplained"), Sum("discordant"), Sum("invalid")):
        weeks[day - timedelta(days=day.weekday())].append(counts)
    return [PoolRates(start, *map(sum, zip(*rows, strict=True))) for start, rows in weeks.items()]
