"""A lab's own design: any pools at all, as lists of specimens' numbers."""

from collections import Counter
from collections.abc import Mapping, Sequence

from labpool.pooling.design import NO_ROUND, Pool, Retesting, SpecialMethod
from labpool.pooling.limits import NO_LIMITS, Limits, PlanError, check_prevalence, check_specimens
from labpool.pooling.options import Option, _listed_option

MOST_SPECIMENS = 10_000
MOST_POOLS_A_SPECIMEN = 12
_MOST_TERMS = 1_000_000  # the exact cost has one for each subset of each specimen's pools

Matrix = Mapping[int, Sequence[int]]  # each pool's specimens; both are numbered from 1


def size_of(matrix: Matrix) -> int:
    return max(specimen for members in matrix.values() for specimen in members)


def check_matrix(matrix: Matrix) -> None:
    pools_of = Counter(specimen for members in matrix.values() for specimen in members)
    if not pools_of:
        raise PlanError("file", "The design puts no specimen into any pool.")
    if min(pools_of) < 1 or min(matrix) < 1:
        raise PlanError("file", "Pools and specimens are numbered from 1.")
    if max(*pools_of, *matrix) > MOST_SPECIMENS:
        raise PlanError("file", f"A design has at most {MOST_SPECIMENS:,} specimens, and as many pools.")
    if missing := next((number for number in range(1, max(pools_of)) if number not in pools_of), None):
        raise PlanError(
            "file", f"Specimen {missing} is in no pool. Number the specimens from 1, with no gaps."
        )
    if twice := next((pool for pool, members in matrix.items() if len(set(members)) < len(members)), None):
        raise PlanError("file", f"Pool {twice} lists a specimen twice.")
    busiest, most = pools_of.most_common(1)[0]
    if most > MOST_POOLS_A_SPECIMEN:
        raise PlanError(
            "file", f"Specimen {busiest} is in {most} pools. The most is {MOST_POOLS_A_SPECIMEN}."
        )
    if sum(2**pools for pools in pools_of.values()) > _MOST_TERMS:
        raise PlanError(
            "file", "The design is too large to be costed. Use fewer specimens, or fewer pools each."
        )


def pools_for(matrix: Matrix, specimens: int) -> tuple[Pool, ...]:
    """The first specimens take the design's first numbers. Pools keep theirs, and empty ones are left out."""
    pools = (
        Pool(NO_ROUND, number, tuple(sorted(s - 1 for s in matrix[number] if s <= specimens)))
        for number in sorted(matrix)
    )
    return tuple(pool for pool in pools if pool.members)


def breaches(matrix: Matrix, specimens: int, limits: Limits) -> list[str]:
    """The limits that the design would break with this many specimens."""
    pools, found = pools_for(matrix, specimens), []
    smallest, largest = (pick(pools, key=lambda pool: len(pool.members)) for pick in (min, max))
    if len(largest.members) > limits.largest_pool:
        found.append(
            f"Pool {largest.number} holds {len(largest.members)} specimens, "
            f"and the limit is {limits.largest_pool}."
        )
    if len(smallest.members) < limits.min_pool_size:
        found.append(
            f"Pool {smallest.number} holds only {len(smallest.members)} of the {limits.min_pool_size} "
            "specimens that fill an extraction."
        )
    busiest, most = Counter(specimen for pool in pools for specimen in pool.members).most_common(1)[0]
    if not limits.allows_rounds(most):
        found.append(
            f"Specimen {busiest + 1} goes into {most} pools, and can spare aliquots for only "
            f"{limits.max_pools_per_specimen} once one is kept for the retest."
        )
    return found


def own_option(
    matrix: Matrix,
    prevalence: float,
    specimens: int,
    limits: Limits = NO_LIMITS,
    *,
    retesting: Retesting = Retesting.ALONE,
) -> Option:
    """For a matrix that `check_matrix` has passed."""
    check_prevalence(prevalence)
    check_specimens(specimens)
    if specimens > size_of(matrix):
        raise PlanError(
            "design", f"The design takes {size_of(matrix):,} specimens at most, not {specimens:,}."
        )
    if broken := breaches(matrix, specimens, limits):
        raise PlanError("design", " ".join(broken))
    return _listed_option(
        SpecialMethod.OWN, pools_for(matrix, specimens), prevalence, specimens, limits, retesting
    )
