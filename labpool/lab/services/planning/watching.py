"""Signs that pooling is missing positives: less positivity than alone, and pools that go wrong."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from labpool.lab.services.planning.daily import PoolDay, SpecimenDay

LEAST_RATIO = 0.85
WINDOWS = (10, 30)  # days; the longer is for a lab that has too few in the shorter
LEAST_SPECIMENS = 20
LEAST_POSITIVES = 5  # alone, and expected among the pooled
_Z_ONE_SIDED = 1.645


@dataclass(frozen=True, slots=True)
class PooledAgainstAlone:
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


def comparison(specimens: Sequence[SpecimenDay], pools: Sequence[PoolDay], today: date) -> PooledAgainstAlone:
    """Alone means never pooled. A retest is no fair comparison, since its pool chose it."""
    for days in WINDOWS:
        recent = [item for item in specimens if (today - item.day).days < days]
        urgent = [item for item in pools if (today - item.day).days < days]
        alone = sum(item.alone_specimens for own in (recent, urgent) for item in own)
        alone_positives = sum(item.alone_positives for own in (recent, urgent) for item in own)
        pooled = max(sum(item.specimens for item in recent) - alone, 0)
        pooled_positives = max(sum(item.positives for item in recent) - alone_positives, 0)
        found = PooledAgainstAlone(days, pooled, pooled_positives, alone, alone_positives)
        if found.is_enough:
            break
    return found


@dataclass(frozen=True, slots=True)
class PoolRates:
    """The counts of one week."""

    start: date
    pools: int
    unexplained: int
    discordant: int
    invalid: int


def pool_rates(days: Sequence[PoolDay]) -> list[PoolRates]:
    """By the week, since a day has too few pools for a rate."""
    weeks: dict[date, list[tuple[int, ...]]] = defaultdict(list)
    for item in days:
        counts = (item.pools, item.unexplained, item.discordant, item.invalid)
        weeks[item.day - timedelta(days=item.day.weekday())].append(counts)
    return [PoolRates(start, *map(sum, zip(*rows, strict=True))) for start, rows in weeks.items()]
