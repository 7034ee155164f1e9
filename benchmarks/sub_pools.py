"""What retesting through sub-pools saves, and what it loses, simulated through the real decoder.

    python -m benchmarks.sub_pools FILE [--batches 400]

FILE lists the Ct values of individually tested positives. Both ways of retesting get the same specimens and
the same first pools' Ct, so their difference is sharper than either figure.
"""

import argparse
import math
import random
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from labpool.pooling.decoding import Call, Clearing, Evidence, Outcome, decide
from labpool.pooling.design import Method, Retesting
from labpool.pooling.planning import Limits, best_option, build
from labpool.pooling.sub_pools import AnalyteEvidence, split_retests

SPECIMENS = 1000
CUTOFF = 40.0
NOISE = 1.0  # cycles
# Prevalence, method and pool size.
SETTINGS = [
    (0.01, Method.SINGLE, 10),
    (0.01, Method.DOUBLE, 10),
    (0.01, Method.DOUBLE, 23),
    (0.03, Method.SINGLE, 8),
    (0.03, Method.DOUBLE, 8),
    (0.03, Method.DOUBLE, 23),
]


@dataclass
class Totals:
    tests: int = 0
    found: int = 0
    positives: int = 0
    runs: int = 0

    def described(self, batches: int) -> str:
        tests = self.tests / batches / SPECIMENS
        return f"{tests:.3f}  {self.found / self.positives:.1%}  {self.runs / batches:.1f}"


def pool_ct(members: Sequence[int], ct_alone: dict[int, float], chance: random.Random) -> float:
    amount = sum(2 ** -ct_alone[specimen] for specimen in members if specimen in ct_alone)
    return chance.gauss(-math.log2(amount / len(members)), NOISE) if amount else math.inf


def work_through(
    first_pools: Sequence[Sequence[int]],
    first_ct: Sequence[float],
    ct_alone: dict[int, float],
    prevalence: float,
    retesting: Retesting,
    chance: random.Random,
    totals: Totals,
) -> None:
    pools, cts, alone = list(first_pools), list(first_ct), dict[int, list[Call]]()
    while True:
        totals.runs += 1
        calls = {pool: [Call.POSITIVE if ct <= CUTOFF else Call.NEGATIVE] for pool, ct in enumerate(cts)}
        evidence = Evidence(
            SPECIMENS, pools, calls, alone, sub_pools=set(range(len(first_pools), len(pools)))
        )
        decision = decide(evidence, Clearing.RECONCILE)
        listed = {s for s, verdict in enumerate(decision.verdicts) if verdict.outcome == Outcome.RETEST}
        if not listed:
            break
        if retesting == Retesting.SPLIT:
            shown = {pool: ct for pool, ct in enumerate(cts) if ct <= CUTOFF}
            split = split_retests([AnalyteEvidence(evidence, decision, shown, CUTOFF)], prevalence, Limits())
            pools += split.sub_pools
            cts += [pool_ct(members, ct_alone, chance) for members in split.sub_pools]
            listed.difference_update(*split.sub_pools)
        alone |= {specimen: [Call.POSITIVE if specimen in ct_alone else Call.NEGATIVE] for specimen in listed}
    totals.tests += len(pools) + len(alone)
    totals.found += sum(verdict.outcome == Outcome.POSITIVE for verdict in decision.verdicts)
    totals.positives += len(ct_alone)


def measure(
    prevalence: float, method: Method, size: int, ct_values: Sequence[float], batches: int
) -> dict[Retesting, Totals]:
    # Planned for a prevalence so low that the pools are as large as the limit.
    pools = [pool.members for pool in build(best_option(method, 0.001, SPECIMENS, Limits(size))).pools]
    chance, totals = random.Random(0), {retesting: Totals() for retesting in Retesting}
    for _ in range(batches):
        ct_alone = {s: chance.choice(ct_values) for s in range(SPECIMENS) if chance.random() < prevalence}
        first_ct = [pool_ct(members, ct_alone, chance) for members in pools]
        for retesting in Retesting:
            work_through(pools, first_ct, ct_alone, prevalence, retesting, chance, totals[retesting])
    return totals


def main() -> None:
    parser = argparse.ArgumentParser(description="Compare retesting alone with retesting through sub-pools.")
    parser.add_argument("file", type=Path, help="a Ct on each line, under an optional heading")
    parser.add_argument("--batches", type=int, default=400)
    given = parser.parse_args()
    ct_values = [float(line) for line in given.file.read_text().split() if line[0].isdigit()]
    print("Tests a specimen, positives found, and runs a batch")
    print(f"{'':<20}{'retested alone':<22}{'through sub-pools':<22}fewer tests  points lost")
    for prevalence, method, size in SETTINGS:
        alone, split = measure(prevalence, method, size, ct_values, given.batches).values()
        setting = f"{prevalence:.0%} {method} of {size}"
        fewer, lost = 1 - split.tests / alone.tests, 100 * (alone.found - split.found) / alone.positives
        cells = "".join(f"{way.described(given.batches):<22}" for way in (alone, split))
        print(f"{setting:<20}{cells}{fewer:>11.1%}{lost:>13.2f}")


if __name__ == "__main__":
    main()
