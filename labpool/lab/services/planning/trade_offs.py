"""Every way that an assay could pool, by the tests that it takes and the positives that it finds."""

from dataclasses import dataclass, replace
from functools import lru_cache
from statistics import fmean

from labpool.lab.models import Assay
from labpool.lab.services.planning import planner
from labpool.lab.services.planning.sensitivity import usual_specimens
from labpool.lab.services.setup.dilution_record import DilutionRecord
from labpool.pooling.arrays import Slot
from labpool.pooling.decoding import Clearing
from labpool.pooling.design import AnyMethod, Method, SpecialMethod
from labpool.pooling.limits import Limits
from labpool.pooling.options import Option
from labpool.pooling.sensitivity import Accuracy
from labpool.pooling.trade_offs import Dilutes, TradeOff, options_by_size, trade_off

SIZES = (2, 3, 4, 5, 6, 8, 10, 12, 16, 24, 32)
MOST_SPECIMENS = 2000  # a larger batch costs the same for each specimen, and takes long to simulate
_POSITIVES = 1000  # in each simulation, which gives the share found to about a point
_ROUGHNESS = 0.015
_REPEATS = 8  # for the two choices that are pointed out


@dataclass(frozen=True, slots=True)
class Choice:
    method: str
    rounds: int
    pool_size: int
    retesting: str
    runs: int
    tests: float
    found: float
    permitted: bool  # the method is, or needs no permission
    within_limits: bool


@dataclass(frozen=True)
class Picture:
    prevalence: float
    specimens: int
    basis: str  # `dilution` where there are Ct values, else `errors`
    least_sensitivity: float | None
    choices: list[Choice]  # the cheapest first
    own: Choice
    cheapest: Choice | None  # within the limits, that keeps the least sensitivity


class _Simulator:
    def __init__(self, assay: Assay, proposal: planner.Proposal, specimens: int) -> None:
        self.assay, self.proposal, self.specimens = assay, proposal, specimens
        self.record = DilutionRecord(assay)
        self.ct_values = tuple(self.record.ct_values)

    def _errors(self, pool_size: int) -> Accuracy | Dilutes:
        if not self.ct_values:
            return Accuracy(self.assay.sensitivity, self.assay.specificity)
        return Dilutes(self.ct_values, self.record.simulated_cutoff(pool_size))

    def choice(self, option: Option, repeats: int = 1) -> Choice:
        arguments = (option, self.proposal.prevalence, self._errors(option.pool_size), self.assay.clearing)
        points = [_simulated(*arguments, seed) for seed in range(repeats)]
        return Choice(
            method=option.method.value,
            rounds=option.rounds,
            pool_size=option.pool_size,
            retesting=points[0].retesting.value,
            runs=option.runs,
            tests=fmean(point.tests for point in points) * self.specimens / option.specimens,
            found=fmean(point.found for point in points),
            permitted=option.method in self.assay.methods or not option.pools,
            within_limits=option.pool_size <= self.proposal.limits.largest_pool,
        )


def picture_of(assay: Assay, *, prevalence: float | None = None, specimens: int | None = None) -> Picture:
    specimens = usual_specimens(assay) if specimens is None else specimens
    simulated = min(specimens, MOST_SPECIMENS)
    proposal = planner.propose(assay, simulated, override=prevalence)
    # Rounded, so that each new result does not start the simulations again.
    rounded, slots = float(f"{proposal.prevalence:.3g}"), planner.in_full_racks(assay, simulated)
    proposal = replace(proposal, prevalence=rounded, slots=slots)
    simulator, in_use = _Simulator(assay, proposal, specimens), proposal.default_option()
    offered = _offered(rounded, simulated, proposal.limits, slots)
    choices = {option: simulator.choice(option) for option in offered if _kind(option) != _kind(in_use)}
    choices[in_use] = simulator.choice(in_use, _REPEATS)
    least, cheapest = assay.least_sensitivity, None
    for option, rough in sorted(choices.items(), key=lambda item: item[1].tests):
        if least and rough.within_limits and rough.found >= least - _ROUGHNESS:
            # Among a hundred rough figures, the first to pass has often passed by luck.
            choices[option] = simulator.choice(option, _REPEATS)
            if choices[option].found >= least:
                cheapest = choices[option]
                break
    ordered = sorted(choices.values(), key=lambda choice: choice.tests)
    basis = "dilution" if simulator.ct_values else "errors"
    return Picture(rounded, specimens, basis, least, ordered, choices[in_use], cheapest)


def _kind(option: Option) -> tuple[str, int, int]:
    return option.method, option.pool_size, option.runs


@lru_cache(maxsize=8)
def _offered(prevalence: float, specimens: int, limits: Limits, slots: tuple[Slot, ...]) -> list[Option]:
    """Those that save tests, and testing alone."""
    methods: list[AnyMethod] = [*Method, SpecialMethod.ARRAY]
    options = options_by_size(prevalence, specimens, limits, methods, {*SIZES, limits.largest_pool}, slots)
    return [o for o in options if o.expected_tests < specimens or o.method == Method.INDIVIDUAL]


@lru_cache(maxsize=1024)
def _simulated(
    option: Option, prevalence: float, errors: Accuracy | Dilutes, clearing: str, seed: int
) -> TradeOff:
    return trade_off(option, prevalence, errors, Clearing(clearing), _POSITIVES, seed)
