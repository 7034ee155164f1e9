"""Time the planner and the sensitivity figures: python -m benchmarks.planner"""

import sys
import time
from collections.abc import Callable
from functools import partial

from labpool.pooling.decoding import Clearing
from labpool.pooling.design import Retesting
from labpool.pooling.planning import Limits, build, plan
from labpool.pooling.sensitivity import Accuracy, performance

TARGET_SECONDS = {96: None, 1_000: 0.3, 10_000: 2.0, 100_000: None}
PREVALENCES = (0.0001, 0.001, 0.01, 0.05, 0.2, 0.5)
LIMITS = (Limits(), Limits(10), Limits(32))


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def main() -> int:
    print("specimens  plan: median  slowest  with sub-pools  slowest  target   build  every sensitivity")
    missed = False
    for specimens, target in TARGET_SECONDS.items():
        plans, split = (
            sorted(
                seconds(partial(plan, p, specimens, limits, retesting=way))
                for p in PREVALENCES
                for limits in LIMITS
            )
            for way in Retesting
        )
        options = plan(0.01, specimens, Limits(32)).options
        building = max(seconds(partial(build, option)) for option in options)
        sensitivity = sum(
            seconds(partial(performance, option, 0.01, Accuracy(0.95, 0.99), clearing))
            for option in options
            for clearing in Clearing
        )
        print(
            f"{specimens:9,}  {plans[len(plans) // 2]:12.3f}  {plans[-1]:7.3f}"
            f"  {split[len(split) // 2]:14.3f}  {split[-1]:7.3f}  {target or '':>6}"
            f"  {building:6.3f}  {sensitivity:11.3f}"
        )
        missed |= target is not None and max(plans[-1], split[-1]) > target
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
