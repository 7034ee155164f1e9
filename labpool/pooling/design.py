"""What a design is: which specimens go into which pools."""

from dataclasses import dataclass
from enum import StrEnum

ROUND_LETTERS = "ABCDEF"
SUB_POOL_ROUND = "S"
NO_ROUND = "X"  # `paired` pools. The letter keeps a short label such as PX07 from reading as well P07.


class Method(StrEnum):
    INDIVIDUAL = "individual"
    SINGLE = "single"
    DOUBLE = "double"
    RANDOM = "random"
    PAIRED = "paired"
    MULTI = "multi"


class SpecialMethod(StrEnum):
    """Methods that need more than a number of specimens, so that a plan has them only when asked."""

    ARRAY = "array"  # needs to know where the tubes stand
    OWN = "own"  # a lab's own design


AnyMethod = Method | SpecialMethod


class Retesting(StrEnum):
    ALONE = "alone"
    SPLIT = "split"  # through sub-pools, where that saves tests


@dataclass(frozen=True, slots=True)
class Pool:
    round: str
    number: int  # from 1 within its round
    members: tuple[int, ...]  # places in the batch's rack order, from 0


@dataclass(frozen=True, slots=True)
class Design:
    """A specimen that is in no pool is tested alone."""

    method: AnyMethod
    specimens: int
    pools: tuple[Pool, ...]
