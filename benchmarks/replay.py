"""Replay a lab's daily results through the planner: python -m benchmarks.replay FILE

FILE is a CSV with the columns day (2021-03-25), negative and positive. Each day is planned from samples
of the earlier days only, and charged the paper's cost at its true prevalence.
"""

import argparse
import csv
import sys
from collections import Counter
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from statistics import fmean

import numpy as np

from labpool.pooling import cost
from labpool.pooling.limits import Limits
from labpool.pooling.prevalence import HISTORY_DAYS, Day, estimate

TARGET_EXCESS = 0.035


@dataclass(frozen=True)
class Results:
    day: date
    negative: int
    positive: int

    @property
    def prevalence(self) -> float:
        return self.positive / (self.negative + self.positive)


def read_days(path: Path, least_results: int) -> list[Results]:
    negatives: Counter[date] = Counter()
    positives: Counter[date] = Counter()
    with path.open(newline="", encoding="utf-8-sig") as file:
        for row in csv.DictReader(file):
            day = date.fromisoformat(row["day"])
            negatives[day] += int(row["negative"])
            positives[day] += int(row["positive"])
    days = [Results(day, negatives[day], positives[day]) for day in sorted(negatives)]
    return [day for day in days if day.negative + day.positive >= least_results]


def charged(believed: float, true: float, limits: Limits) -> float:
    """Tests a specimen for whichever of single and double pooling looks cheaper at the believed figure."""
    best = min((cost.optimum(believed, k, limits) for k in (1, 2)), key=lambda o: o.tests_per_specimen)
    return cost.tests_per_specimen(true, best.pool_size, best.rounds) if best.pool_size > 1 else 1.0


def all_knowing(days: list[Results], limits: Limits) -> float:
    return fmean(charged(day.prevalence, day.prevalence, limits) for day in days)


def best_fixed_single(days: list[Results], limits: Limits) -> tuple[float, int]:
    return min(
        (fmean(cost.tests_per_specimen(day.prevalence, size, 1) for day in days), size)
        for size in range(1, limits.largest_pool + 1)
    )


def planner(days: list[Results], limits: Limits, sample: int, starting: float, seed: int) -> float:
    random = np.random.default_rng(seed)
    seen: list[tuple[date, int]] = []
    costs = []
    for today in days:
        history = [Day((today.day - day).days, sample, found) for day, found in seen[-HISTORY_DAYS:]]
        costs.append(charged(estimate(history, starting).value, today.prevalence, limits))
        seen.append((today.day, int(random.hypergeometric(today.positive, today.negative, sample))))
    return fmean(costs)


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--sample", type=int, default=1000, help="specimens a day; smaller days are left out")
    parser.add_argument("--max-pool-size", type=int, default=32)
    parser.add_argument("--starting", type=float, default=0.01, help="the assay's starting prevalence")
    parser.add_argument("--seeds", type=int, default=5)
    given = parser.parse_args(arguments)
    if min(given.sample, given.seeds) < 1:
        parser.error("--sample and --seeds must be at least 1")
    try:
        return report(read_days(given.file, given.sample), given)
    except KeyError as error:
        sys.exit(f"{given.file} has no column {error}.")
    except (OSError, TypeError, ValueError) as error:
        sys.exit(f"Cannot replay {given.file}: {error}")


def report(days: list[Results], given: argparse.Namespace) -> int:
    if not days:
        raise ValueError(f"no day has {given.sample:,} results.")
    limits = Limits(given.max_pool_size)
    ideal = all_knowing(days, limits)
    fixed, size = best_fixed_single(days, limits)
    runs = [planner(days, limits, given.sample, given.starting, seed) for seed in range(given.seeds)]
    print(f"Tests a specimen over {len(days):,} days")
    print(f"{ideal:.4f}  knowing each day's prevalence")
    print(f"{fmean(runs):.4f}  the planner: {fmean(runs) / ideal - 1:.2%} more", end=" ")
    print(f"(worst seed {max(runs) / ideal - 1:.2%}, target {TARGET_EXCESS:.1%})")
    print(f"{fixed:.4f}  the best fixed single pool size, {size}")
    return int(max(runs) / ideal - 1 > TARGET_EXCESS)


if __name__ == "__main__":
    sys.exit(main())
