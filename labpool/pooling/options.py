"""One method's cheapest design for the batch in hand."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from labpool.labware import RACK_SHAPES
from labpool.pooling import _procedure, arrays, search
from labpool.pooling._grouping import retests_through
from labpool.pooling._listed import Listed
from labpool.pooling._splitting import sub_pool_sizes
from labpool.pooling.decoding import Clearing
from labpool.pooling.design import (
    NO_ROUND,
    ROUND_LETTERS,
    AnyMethod,
    Design,
    Method,
    Pool,
    Retesting,
    SpecialMethod,
)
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
# What sub-pools save is simulated on this many positives, or fewer where each makes many suspects.
_SIMULATED_POSITIVES, _SIMULATED_SUSPECTS = 600, 10_000
# With fewer specimens the estimate for sub-pools is poor, so the best pattern without them is tried too.
_LONG_LISTS = 500


@dataclass(frozen=True)
class Option:
    method: AnyMethod
    rounds: int  # pools that a specimen is in
    specimens: int
    pools: int
    pool_size: int  # of the largest pool
    expected_tests: float  # pools and retests, with error-free calls; no controls
    transfers: int  # pipetting steps before any retest
    pattern: Pattern | None = field(default=None, repr=False)
    sub_pool_sizes: range = field(default=range(0), repr=False)  # empty if every retest is made alone
    multichannel_strokes: int | None = field(default=None, repr=False)

    @property
    def runs(self) -> int:
        """One after the other, until the last positive is known, when no call errs."""
        return 1 + bool(self.pools) + bool(self.sub_pool_sizes)

    @property
    def strokes(self) -> int:
        """Movements of the pipette before any retest."""
        return self.transfers if self.multichannel_strokes is None else self.multichannel_strokes


def best_option(
    method: AnyMethod,
    prevalence: float,
    specimens: int,
    limits: Limits = NO_LIMITS,
    *,
    rounds: int | None = None,
    seed: int = 0,
    retesting: Retesting = Retesting.ALONE,
    slots: Sequence[arrays.Slot] | None = None,
) -> Option:
    """`slots` says where each specimen stands, for `array`. Without it they fill racks of 96."""
    method, retesting = _as_any_method(method), _as_retesting(retesting)
    check_prevalence(prevalence)
    check_specimens(specimens)
    check_seed(seed)
    counts = _rounds_to_try(method, rounds, limits)
    if isinstance(method, SpecialMethod):
        return _array_option(prevalence, specimens, limits, retesting, slots)
    is_alone = retesting == Retesting.ALONE or method == Method.INDIVIDUAL
    options = []
    if is_alone or specimens < _LONG_LISTS:
        options.append(cheapest([_option(method, prevalence, specimens, limits, n, seed) for n in counts]))
    if is_alone:
        return options[0]
    # Sub-pools make retests cheaper, so fewer and larger first pools may now do better.
    sizes = {count: sub_pool_sizes(limits, count, specimens) for count in counts}
    larger = (_option(method, prevalence, specimens, limits, count, seed, sizes[count]) for count in counts)
    options.append(min(larger, key=lambda option: _estimate(option, prevalence, sizes[option.rounds])))
    return cheapest([_with_sub_pools(option, prevalence, limits) for option in dict.fromkeys(options)])


def cheapest(options: list[Option]) -> Option:
    """Of options that differ by mere rounding error, the first."""
    least = min(option.expected_tests for option in options)
    return next(option for option in options if option.expected_tests <= least * (1 + 1e-9))


def build(option: Option) -> Design:
    if option.pattern is None:
        return Design(option.method, option.specimens, ())
    if isinstance(option.pattern, Listed):
        return Design(option.method, option.specimens, option.pattern.pools)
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


def _as_any_method(name: str) -> AnyMethod:
    return SpecialMethod.ARRAY if name == SpecialMethod.ARRAY else as_method(name)


def _as_retesting(name: str) -> Retesting:
    try:
        return Retesting(name)
    except ValueError:
        raise PlanError("retesting", f"Retesting must be {' or '.join(Retesting)}.") from None


def _rounds_to_try(method: AnyMethod, rounds: int | None, limits: Limits) -> list[int]:
    possible = POOLS_PER_SPECIMEN[method] if isinstance(method, Method) else (2,)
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
    method: Method,
    prevalence: float,
    specimens: int,
    limits: Limits,
    rounds: int,
    seed: int,
    sub_pools: range = range(0),
) -> Option:
    """Its tests are those of retesting alone, even where the pattern is chosen for `sub_pools`."""
    if method == Method.INDIVIDUAL:
        return Option(method, 0, specimens, 0, 1, float(specimens), specimens)
    if method == Method.RANDOM:
        pattern = search.papers_division(prevalence, specimens, limits, seed)
    elif method == Method.PAIRED:
        pattern = search.best_pairs(prevalence, specimens, limits, sub_pools)
    else:
        pattern = search.best_rounds(prevalence, specimens, rounds, limits, sub_pools)
    pools = sum(pattern.counts)
    largest = int(np.bincount(pattern.layout().ravel()).max())
    tests = pools + pattern.overlaps().expected_retests(prevalence)
    return Option(method, rounds, specimens, pools, largest, tests, specimens * rounds, pattern)


def _estimate(option: Option, prevalence: float, sizes: range) -> float:
    suspects = np.array([option.expected_tests - option.pools])
    return option.pools + float(retests_through(sizes, suspects, option.specimens * prevalence)[0])


def _with_sub_pools(option: Option, prevalence: float, limits: Limits) -> Option:
    """The exact cost of retesting alone, less the share that sub-pools save in a simulation with no Ct."""
    sizes = sub_pool_sizes(limits, option.rounds, option.pool_size)
    if option.pattern is None or not sizes or not prevalence:
        return option
    layout = option.pattern.layout()
    pooled = layout.shape[1]
    suspects = max(option.expected_tests - option.pools - (option.specimens - pooled), 1e-12)
    positives = min(
        max(round(_SIMULATED_SUSPECTS * pooled * prevalence / suspects), 100), _SIMULATED_POSITIVES
    )
    figures = _procedure.simulate(layout, prevalence, _procedure.Erring(), Clearing.PAPER, sizes, positives)
    if not figures.uses_sub_pools:
        return option
    saved = suspects * figures.saved / (figures.saved + figures.retests)
    return replace(option, expected_tests=option.expected_tests - saved, sub_pool_sizes=sizes)


def _array_option(
    prevalence: float,
    specimens: int,
    limits: Limits,
    retesting: Retesting,
    slots: Sequence[arrays.Slot] | None,
) -> Option:
    slots = arrays.full_racks(specimens, RACK_SHAPES[96]) if slots is None else slots
    if len(slots) != specimens:
        raise PlanError("slots", "Give one slot for each specimen.")
    strips = arrays.strips_of(slots, limits)
    if not strips and limits.min_pool_size > 2:
        raise PlanError(
            "method", f"No row or column makes a pool of {limits.min_pool_size}, which extraction needs."
        )
    pools = sorted((pool for strip in strips for pool in strip.pools.values()), key=lambda pool: pool.round)
    option = _listed_option(SpecialMethod.ARRAY, tuple(pools), prevalence, specimens, limits, retesting)
    unpooled = option.transfers - sum(len(pool.members) for pool in pools)
    return replace(option, multichannel_strokes=sum(strip.strokes for strip in strips) + unpooled)


def _listed_option(
    method: SpecialMethod,
    pools: tuple[Pool, ...],
    prevalence: float,
    specimens: int,
    limits: Limits,
    retesting: Retesting,
) -> Option:
    if not pools:
        return Option(method, 0, specimens, 0, 1, float(specimens), specimens)
    pattern, sizes = Listed(specimens, pools), [len(pool.members) for pool in pools]
    tests, transfers = len(pools) + pattern.expected_retests(prevalence), sum(sizes) + pattern.unpooled
    option = Option(method, pattern.rounds, specimens, len(pools), max(sizes), tests, transfers, pattern)
    return _with_sub_pools(option, prevalence, limits) if retesting == Retesting.SPLIT else option
