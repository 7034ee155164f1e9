"""One method's cheapest design for the batch in hand."""

from dataclasses import dataclass, field

import numpy as np

from labpool.pooling import search
from labpool.pooling.design import NO_ROUND, ROUND_LETTERS, Design, Method, Pool
from labpool.pooling.limits import (
    MAX_ROUNDS,
    NO_LIMITS,
    Limits,
    PlanError,
    check_prevalence,
    check_specimens,
    check_whole,
)
from labpool.pooling.patterns import Pattern

MAX_SEED = 2**64 - 1
POOLS_PER_SPECIMEN = {
    Method.INDIVIDUAL: (0,),
    Method.SINGLE: (1,),
    Method.DOUBLE: (2,),
    Method.RANDOM: (2,),
    Method.PAIRED: (2,),
    Method.MULTI: tuple(range(3, MAX_ROUNDS + 1)),
}


@dataclass(frozen=True)
class Option:
    method: Method
    rounds: int  # pools that a specimen is in
    specimens: int
    pools: int
    pool_size: int  # of the largest pool
    expected_tests: float  # pools and retests, with error-free calls; no controls
    transfers: int  # pipetting steps before any retest
    pattern: Pattern | None = field(default=None, repr=False)


def best_option(
    method: Method,
    prevalence: float,
    specimens: int,
    limits: Limits = NO_LIMITS,
    *,
    rounds: int | None = None,
    seed: int = 0,
) -> Option:
    method = as_method(method)
    check_prevalence(prevalence)
    check_specimens(specimens)
    check_seed(seed)
    options = [
        _option(method, prevalence, specimens, limits, count, seed)
        for count in _rounds_to_try(method, rounds, limits)
    ]
    return cheapest(options)


def cheapest(options: list[Option]) -> Option:
    """Of options that differ by mere rounding error, the first."""
    least = min(option.expected_tests for option in options)
    return next(option for option in options if option.expected_tests <= least * (1 + 1e-9))


def build(option: Option) -> Design:
    if option.pattern is None:
        return Design(option.method, option.specimens, ())
    transfers = option.pattern.layout().T.ravel()
    places = (np.argsort(transfers, kind="stable") // option.rounds).tolist()
    ends = np.cumsum(np.bincount(transfers)).tolist()
    letters = NO_ROUND if option.method == Method.PAIRED else ROUND_LETTERS
    labels = [
        (letter, number)
        for letter, count in zip(letters, option.pattern.counts, strict=False)
        for number in range(1, count + 1)
    ]
    pools = (
        Pool(letter, number, tuple(places[start:end]))
        for (letter, number), start, end in zip(labels, [0, *ends[:-1]], ends, strict=True)
    )
    return Design(option.method, option.specimens, tuple(pools))


def as_method(name: str) -> Method:
    try:
        return Method(name)
    except ValueError:
        raise PlanError("method", f"The method must be one of {', '.join(Method)}.") from None


def check_seed(seed: int) -> None:
    check_whole(seed, "seed", "The seed", 0, MAX_SEED)


def _rounds_to_try(method: Method, rounds: int | None, limits: Limits) -> list[int]:
    possible = POOLS_PER_SPECIMEN[method]
    if rounds is not None and rounds not in possible:
        span = f"{possible[0]} to {possible[-1]}" if len(possible) > 1 else possible[0]
        raise PlanError("rounds", f"The number of rounds for the {method} method must be {span}.")
    wanted = [count for count in possible if rounds in (None, count)]
    if not limits.allows_rounds(wanted[0]):
        raise PlanError(
            "aliquots",
            f"The {method} method takes {wanted[0]} of each specimen's aliquots, but only "
            f"{limits.max_pools_per_specimen} can be spared once one is kept for the retest.",
        )
    return [count for count in wanted if limits.allows_rounds(count)]


def _option(
    method: Method, prevalence: float, specimens: int, limits: Limits, rounds: int, seed: int
) -> Option:
    if method == Method.INDIVIDUAL:
        return Option(method, 0, specimens, 0, 1, float(specimens), specimens)
    if method == Method.RANDOM:
        pattern = search.papers_division(prevalence, specimens, limits, seed)
    elif method == Method.PAIRED:
        pattern = search.best_pairs(prevalence, specimens, limits)
    else:
        pattern = search.best_rounds(prevalence, specimens, rounds, limits)
    pools = sum(pattern.counts)
    largest = int(np.bincount(pattern.layout().ravel()).max())
    tests = pools + pattern.overlaps().expected_retests(prevalence)
    return Option(method, rounds, specimens, pools, largest, tests, specimens * rounds, pattern)
