"""The planner: every permitted method side by side, and the one to use."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

from labpool.pooling.arrays import Slot
from labpool.pooling.cost import Optimum, break_even_prevalence, optimum
from labpool.pooling.design import AnyMethod, Method, Retesting, SpecialMethod
from labpool.pooling.limits import (
    MAX_ROUNDS,
    MAX_SPECIMENS,
    NO_LIMITS,
    Limits,
    PlanError,
    check_prevalence,
    check_specimens,
    parse_prevalence,
)
from labpool.pooling.options import (
    Option,
    _as_any_method,
    _as_retesting,
    best_option,
    build,
    cheapest,
    check_seed,
)

__all__ = [
    "MAX_SPECIMENS",
    "Limits",
    "Optimum",
    "Option",
    "Plan",
    "PlanError",
    "best_option",
    "build",
    "parse_prevalence",
    "plan",
]

_JSON_FIELDS = ("rounds", "pools", "pool_size", "transfers")


@dataclass(frozen=True)
class Plan:
    prevalence: float
    optimum: tuple[Optimum, ...]  # the paper's formula, for 1 to 6 rounds
    options: tuple[Option, ...]  # one for each possible method, simplest first
    recommended: Option | None
    reason: str
    retesting: Retesting = Retesting.ALONE

    def as_json(self) -> dict[str, Any]:
        answer: dict[str, Any] = {
            "prevalence": self.prevalence,
            "optimum": [
                asdict(best) | {"tests_per_specimen": round(best.tests_per_specimen, 6)}
                for best in self.optimum
            ],
        }
        fields: tuple[str, ...] = _JSON_FIELDS
        if self.retesting == Retesting.SPLIT or any(o.method == SpecialMethod.ARRAY for o in self.options):
            fields += ("strokes", "runs")
            answer["retesting"] = self.retesting.value
        if self.options:
            answer["options"] = [_option_as_json(option, fields) for option in self.options]
        if self.recommended:
            answer["recommended"] = self.recommended.method.value
        return answer | {"reason": self.reason}


def plan(
    prevalence: float,
    specimens: int | None,
    limits: Limits = NO_LIMITS,
    methods: Iterable[AnyMethod] = tuple(Method),
    *,
    seed: int = 0,
    retesting: Retesting = Retesting.ALONE,
    slots: Sequence[Slot] | None = None,
) -> Plan:
    check_prevalence(prevalence)
    check_seed(seed)
    permitted, retesting = {_as_any_method(method) for method in methods}, _as_retesting(retesting)
    optima = tuple(
        optimum(prevalence, rounds, Limits(limits.max_pool_size)) for rounds in range(1, MAX_ROUNDS + 1)
    )
    if specimens is None:
        return Plan(prevalence, optima, (), None, "Give a number of specimens to compare the methods.")
    check_specimens(specimens)
    options = []
    for method in sorted(permitted, key=[*Method, *SpecialMethod].index):
        with suppress(PlanError):  # the arguments are sound, so only the limits can refuse
            options.append(
                best_option(
                    method, prevalence, specimens, limits, seed=seed, retesting=retesting, slots=slots
                )
            )
    if not options:
        return Plan(prevalence, optima, (), None, "No permitted method fits this batch within the limits.")
    best = cheapest(options)
    return Plan(
        prevalence, optima, tuple(options), best, _reason(prevalence, limits, best, options), retesting
    )


def _option_as_json(option: Option, fields: Iterable[str]) -> dict[str, Any]:
    return {
        "method": option.method.value,
        **{name: getattr(option, name) for name in fields},
        "expected_tests": round(option.expected_tests, 3),
    }


def _reason(prevalence: float, limits: Limits, best: Option, options: list[Option]) -> str:
    rivals = [option for option in options if option is not best and option.rounds]
    if best.method == Method.INDIVIDUAL:
        return f"Test each specimen alone: {_why_not_pool(prevalence, limits, best.specimens, rivals)}."
    lead = f"{_name(best).capitalize()} needs about {best.expected_tests:,.1f} tests"
    if best.expected_tests >= best.specimens:
        return f"{lead}, so testing each specimen alone ({best.specimens:,}) would cost no more."
    lead += f" instead of {best.specimens:,}"
    if best.sub_pool_sizes:
        lead += f", in up to {best.runs} runs"
    if not rivals:
        return f"{lead}."
    rival = cheapest(rivals)
    if round(rival.expected_tests, 1) == round(best.expected_tests, 1):
        return f"{lead}, and {_name(rival)} about the same."
    against = f"{lead}, against {rival.expected_tests:,.1f} for {_name(rival)}"
    if best.method == Method.SINGLE and _is_cramped(prevalence, limits, best, rival):
        return f"{against}, which needs pools larger than the limit of {limits.max_pool_size} to do better."
    return f"{against}."


def _is_cramped(prevalence: float, limits: Limits, best: Option, rival: Option) -> bool:
    """Whether the limit on pool size is what makes the rival lose."""
    if limits.max_pool_size is None or rival.method == SpecialMethod.ARRAY:
        return False
    roomy = Limits(min_pool_size=limits.min_pool_size)
    retesting = Retesting.SPLIT if best.sub_pool_sizes else Retesting.ALONE
    freed = best_option(
        rival.method, prevalence, rival.specimens, roomy, rounds=rival.rounds, retesting=retesting
    )
    return freed.pool_size > limits.max_pool_size and freed.expected_tests < best.expected_tests


def _why_not_pool(prevalence: float, limits: Limits, specimens: int, pooled: list[Option]) -> str:
    if not pooled or limits.max_pool_size == 1:
        return "no permitted pooling method fits this batch within the limits"
    break_even = break_even_prevalence(limits, {option.rounds for option in pooled})
    if not break_even:
        return (
            f"pools of at most {limits.max_pool_size} are too small for the permitted methods to save tests"
        )
    if prevalence > break_even:
        return f"pooling saves no tests above about {break_even:.1%} prevalence"
    return f"at this prevalence a batch of {specimens:,} is too small for pooling to save tests"


def _name(option: Option) -> str:
    return (
        f"pooling in {option.rounds} rounds" if option.method == Method.MULTI else f"{option.method} pooling"
    )
