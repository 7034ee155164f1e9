"""What a plan may be asked for, and the refusal of anything else."""

import re
from dataclasses import dataclass
from decimal import Decimal

MAX_SPECIMENS = 100_000
MAX_ROUNDS = 6

_PREVALENCE_HINT = "Prevalence must be a number from 0 to 1, or a percentage such as 1%."
_PREVALENCE_TEXT = re.compile(r"((?:\d{1,20}\.?\d{0,30}|\.\d{1,30})(?:e[-+]?\d{1,3})?)\s*(%?)", re.ASCII)


class PlanError(ValueError):
    """`field` names the argument at fault; the message is for a technician."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(field, message)
        self.field = field
        self.message = message

    def __str__(self) -> str:
        return self.message


def check_share(value: float, field: str, name: str) -> None:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 1:
        raise PlanError(field, f"{name} must be from 0% to 100%.")


def check_whole(value: int, field: str, name: str, least: int = 1, most: int = MAX_SPECIMENS) -> None:
    if isinstance(value, bool) or not isinstance(value, int) or not least <= value <= most:
        raise PlanError(field, f"{name} must be a whole number from {least} to {most:,}.")


def check_prevalence(prevalence: float) -> None:
    check_share(prevalence, "prevalence", "Prevalence")


def check_specimens(specimens: int) -> None:
    check_whole(specimens, "specimens", "The number of specimens")


def parse_prevalence(text: str) -> float:
    """Read `0.01`, `1%` or `1,5 %`."""
    match = _PREVALENCE_TEXT.fullmatch(" ".join(text.split()).lower().replace(",", "."))
    if not match:
        raise PlanError("prevalence", _PREVALENCE_HINT)
    # Decimal, so that 1.112% is the very float that 0.01112 is.
    prevalence = Decimal(match[1]) / (100 if match[2] else 1)
    if prevalence > 1:
        raise PlanError("prevalence", _PREVALENCE_HINT)
    return float(prevalence)


@dataclass(frozen=True)
class Limits:
    max_pool_size: int | None = None
    max_pools_per_specimen: int | None = None  # aliquots to spare, after the one kept for the retest
    min_pool_size: int = 1  # from the least volume that extraction needs

    def __post_init__(self) -> None:
        if self.max_pool_size is not None:
            check_whole(self.max_pool_size, "max_pool_size", "The maximum pool size")
        if self.max_pools_per_specimen is not None:
            check_whole(self.max_pools_per_specimen, "aliquots", "The number of spare aliquots", 0, 10**9)
        check_whole(self.min_pool_size, "min_pool_size", "The minimum pool size")

    @property
    def largest_pool(self) -> int:
        return self.max_pool_size or MAX_SPECIMENS

    def allows_rounds(self, rounds: int) -> bool:
        return self.max_pools_per_specimen is None or rounds <= self.max_pools_per_specimen


NO_LIMITS = Limits()
