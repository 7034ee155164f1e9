"""Tests against positives found, for the whole procedure: every method, pool size and way of retesting."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from labpool.pooling import _procedure
from labpool.pooling.arrays import Slot
from labpool.pooling.decoding import Clearing
from labpool.pooling.design import AnyMethod, Method, Retesting
from labpool.pooling.dilution import _checked
from labpool.pooling.limits import Limits, PlanError, check_prevalence, check_specimens
from labpool.pooling.options import Option, best_option
from labpool.pooling.sensitivity import Accuracy


@dataclass(frozen=True)
class Dilutes:
    """Pools miss what they dilute past the cut-off, give or take a cycle. Tests alone miss nothing."""

    ct_values: tuple[float, ...]
    cutoff: float


@dataclass(frozen=True)
class TradeOff:
    method: AnyMethod
    rounds: int
    pool_size: int
    retesting: Retesting
    runs: int
    tests: float  # for the batch, with the retests that missed pools and false flags cause
    found: float  # the share of positives


def trade_off(
    option: Option,
    prevalence: float,
    errors: Accuracy | Dilutes,
    clearing: Clearing,
    positives: int = 1500,
    seed: int = 0,
) -> TradeOff:
    """Simulated on enough batches to hold about this many `positives`."""
    check_prevalence(prevalence)
    model: _procedure.ErrorModel
    if isinstance(errors, Dilutes):
        _checked(errors.ct_values, errors.cutoff)
        model, found = _procedure.Diluting(errors.ct_values, errors.cutoff), 1.0
    else:
        model, found = _procedure.Erring(errors.sensitivity, errors.specificity), errors.sensitivity
    tests = float(option.specimens)
    if option.pattern is not None:
        layout = option.pattern.layout()
        figures = _procedure.simulate(
            layout, prevalence, model, clearing, option.sub_pool_sizes, positives, seed
        )
        pooled = layout.shape[1]
        tests += option.pools + figures.retests - pooled
        found += (figures.found - found) * pooled / option.specimens
    retesting = Retesting.SPLIT if option.sub_pool_sizes else Retesting.ALONE
    return TradeOff(option.method, option.rounds, option.pool_size, retesting, option.runs, tests, found)


def options_by_size(
    prevalence: float,
    specimens: int,
    limits: Limits,
    methods: Iterable[AnyMethod],
    sizes: Iterable[int],
    slots: Sequence[Slot] | None = None,
) -> list[Option]:
    """Each method's cheapest design under each limit on pool size, for both ways of retesting.

    A limit past a method's best size adds nothing: larger pools would cost more and find fewer.
    """
    check_prevalence(prevalence)
    check_specimens(specimens)
    options: dict[tuple[AnyMethod, int, int], Option] = {}
    for method in methods:
        for size in sorted(sizes) if method != Method.INDIVIDUAL else [1]:
            for retesting in Retesting:
                with suppress(PlanError):  # the arguments are sound, so only the limits can refuse
                    within = replace(limits, max_pool_size=size)
                    option = best_option(
                        method, prevalence, specimens, within, retesting=retesting, slots=slots
                    )
                    options.setdefault((method, option.pool_size, option.runs), option)
    return list(options.values())
