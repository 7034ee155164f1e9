"""From calls to outcomes, for one analyte. docs/reference/results.md states the rules in the same order."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field
from enum import Enum, StrEnum, auto
from functools import cached_property

MAX_INVALID_ATTEMPTS = 2


class Call(StrEnum):
    POSITIVE = "positive"
    NEGATIVE = "negative"
    INCONCLUSIVE = "inconclusive"
    INVALID = "invalid"


class Outcome(StrEnum):
    PENDING = "pending"
    RETEST = "retest"
    PROVISIONAL = "provisional"
    NEGATIVE = "negative"
    POSITIVE = "positive"
    INCONCLUSIVE = "inconclusive"
    INVALID = "invalid"


FINAL_OUTCOMES = frozenset({Outcome.NEGATIVE, Outcome.POSITIVE, Outcome.INCONCLUSIVE, Outcome.INVALID})
FLAGGED_CALLS = frozenset({Call.POSITIVE, Call.INCONCLUSIVE})


class Clearing(StrEnum):
    RECONCILE = "reconcile"
    PAPER = "paper"


class PoolState(StrEnum):
    """Where a flagged pool stands."""

    EXPLAINED = "explained"
    OPEN = "open"
    UNEXPLAINED = "unexplained"
    DISCORDANT = "discordant"
    SIGNED_OFF = "signed_off"


class Why(Enum):
    TESTED_ALONE = auto()
    HELD_FOR_POOL = auto()
    AWAITS_POOL = auto()
    AWAITS_OWN_WELL = auto()
    SUSPECT = auto()
    OWN_WELL_INVALID = auto()
    IN_UNEXPLAINED_POOL = auto()
    IN_OPEN_POOL = auto()
    CLEARED_BY_POOL = auto()
    CLOSED = auto()
    INVALID_TWICE = auto()
    IN_FLAGGED_SUB_POOL = auto()
    IN_INVALID_SUB_POOL = auto()


@dataclass(frozen=True, slots=True)
class Evidence:
    """Specimens and pools are known by their places, from 0. Only calls that count belong here."""

    specimens: int
    pools: Sequence[Sequence[int]]
    pool_calls: Mapping[int, Sequence[Call]]
    individual_calls: Mapping[int, Sequence[Call]] = field(default_factory=dict)
    closed: Set[int] = frozenset()  # the tube is spilt or empty
    missed: Set[int] = frozenset()  # closed before it reached its pools, so they say nothing of it
    signed_off: Set[int] = frozenset()
    repeating: Set[int] = frozenset()  # pools with a further well that awaits its call
    sub_pools: Set[int] = frozenset()  # the pools that were made at a retest


@dataclass(frozen=True, slots=True)
class Verdict:
    outcome: Outcome
    why: Why
    pools: tuple[int, ...] = ()  # the pools that the reason names


@dataclass(frozen=True, slots=True)
class Decision:
    verdicts: list[Verdict]
    pool_calls: list[Call | None]
    pool_states: dict[int, PoolState]  # flagged pools only
    false_negative_pools: dict[int, list[int]]  # negative pool -> its individually positive members


def merge(calls: Sequence[Call]) -> Call | None:
    """One call from repeated tests: invalid gives way to valid, and disagreement is inconclusive."""
    if not calls:
        return None
    valid = set(calls) - {Call.INVALID}
    if not valid:
        return Call.INVALID
    return valid.pop() if len(valid) == 1 else Call.INCONCLUSIVE


def decide(evidence: Evidence, clearing: Clearing) -> Decision:
    return _Decider(evidence, clearing).decision()


class _Decider:
    def __init__(self, evidence: Evidence, clearing: Clearing) -> None:
        self.evidence = evidence
        self.reconcile = clearing == Clearing.RECONCILE
        self.calls = [merge(evidence.pool_calls.get(pool, ())) for pool in range(len(evidence.pools))]
        self.alone = {
            specimen: call
            for specimen, calls in evidence.individual_calls.items()
            if (call := merge(calls)) and call != Call.INVALID
        }
        self.pools_of: list[list[int]] = [[] for _ in range(evidence.specimens)]
        self.sub_pools_of: dict[int, list[int]] = {}
        for pool, members in enumerate(evidence.pools):
            for specimen in members:
                if specimen in evidence.missed:
                    continue
                if pool in evidence.sub_pools:
                    self.sub_pools_of.setdefault(specimen, []).append(pool)
                else:
                    self.pools_of[specimen].append(pool)
        self.states = {
            pool: self._state(pool) for pool, call in enumerate(self.calls) if call in FLAGGED_CALLS
        }

    def decision(self) -> Decision:
        false_negatives: dict[int, list[int]] = {}
        for specimen in sorted(s for s, call in self.alone.items() if call == Call.POSITIVE):
            first = self._pools_called(specimen, Call.NEGATIVE)
            for pool in (*first, *self._sub_pools_called(specimen, Call.NEGATIVE)):
                false_negatives.setdefault(pool, []).append(specimen)
        verdicts = [self._verdict(specimen) for specimen in range(self.evidence.specimens)]
        return Decision(verdicts, self.calls, self.states, false_negatives)

    def _pools_called(self, specimen: int, call: Call | None) -> tuple[int, ...]:
        return tuple([pool for pool in self.pools_of[specimen] if self.calls[pool] == call])

    def _sub_pools_called(self, specimen: int, *calls: Call | None) -> tuple[int, ...]:
        return tuple([pool for pool in self.sub_pools_of.get(specimen, ()) if self.calls[pool] in calls])

    def _pools_in(self, specimen: int, *states: PoolState) -> tuple[int, ...]:
        if not self.reconcile:
            return ()
        return tuple([pool for pool in self.pools_of[specimen] if self.states.get(pool) in states])

    def _is_suspect(self, specimen: int) -> bool:
        return not any(self.calls[pool] in (None, Call.NEGATIVE) for pool in self.pools_of[specimen])

    def _is_due(self, specimen: int) -> bool:
        """Whether its calls so far ask for a retest, whatever becomes of its pools."""
        if self._sub_pools_called(specimen, *FLAGGED_CALLS):
            return True
        return self._is_suspect(specimen) and not self._sub_pools_called(specimen, Call.NEGATIVE)

    def _why_untestable(self, specimen: int) -> Why | None:
        if specimen in self.evidence.closed or specimen in self.evidence.missed:
            return Why.CLOSED
        attempts = len(self.evidence.individual_calls.get(specimen, ()))
        return Why.INVALID_TWICE if attempts >= MAX_INVALID_ATTEMPTS else None

    def _state(self, pool: int) -> PoolState:
        members = [s for s in self.evidence.pools[pool] if s not in self.evidence.missed]
        if any(self.alone.get(specimen) == Call.POSITIVE for specimen in members):
            return PoolState.EXPLAINED
        untested = [specimen for specimen in members if specimen not in self.alone]
        testable = [specimen for specimen in untested if not self._why_untestable(specimen)]
        if any(self._pools_called(s, None) for s in untested) or any(map(self._is_due, testable)):
            return PoolState.OPEN
        if testable and (self.reconcile or any(map(self._is_suspect, testable))):
            return PoolState.UNEXPLAINED
        return PoolState.SIGNED_OFF if pool in self.evidence.signed_off else PoolState.DISCORDANT

    def _verdict(self, specimen: int) -> Verdict:
        if call := self.alone.get(specimen):
            return self._tested_alone(specimen, call)
        if specimen in self.evidence.missed:
            return Verdict(Outcome.INVALID, Why.CLOSED)
        pools = self.pools_of[specimen]
        if not pools:
            if self.evidence.individual_calls.get(specimen) or specimen in self.evidence.closed:
                return self._retest(specimen, Why.OWN_WELL_INVALID, ())
            return Verdict(Outcome.PENDING, Why.AWAITS_OWN_WELL)
        if uncalled := self._pools_called(specimen, None):
            return Verdict(Outcome.PENDING, Why.AWAITS_POOL, uncalled)
        if flagged := self._sub_pools_called(specimen, *FLAGGED_CALLS):
            return self._retest(specimen, Why.IN_FLAGGED_SUB_POOL, flagged)
        negative = self._pools_called(specimen, Call.NEGATIVE)
        cleared = self._sub_pools_called(specimen, Call.NEGATIVE)
        if cleared and (self.reconcile or not negative):
            return self._after_negative_sub_pool(specimen, negative or cleared)
        if not negative:
            invalid = self._pools_called(specimen, Call.INVALID)
            if repeating := tuple(pool for pool in invalid if pool in self.evidence.repeating):
                return Verdict(Outcome.PENDING, Why.AWAITS_POOL, repeating)
            spoilt = self._sub_pools_called(specimen, Call.INVALID)
            if spoilt and not any(map(self._awaits_call, spoilt)):
                return self._retest(specimen, Why.IN_INVALID_SUB_POOL, spoilt)
            return self._retest(specimen, Why.SUSPECT, tuple(pools))
        if unexplained := self._pools_in(
            specimen, PoolState.UNEXPLAINED, PoolState.DISCORDANT, PoolState.SIGNED_OFF
        ):
            return self._retest(specimen, Why.IN_UNEXPLAINED_POOL, unexplained)
        if still_open := self._pools_in(specimen, PoolState.OPEN):
            return Verdict(Outcome.PROVISIONAL, Why.IN_OPEN_POOL, still_open)
        return Verdict(Outcome.NEGATIVE, Why.CLEARED_BY_POOL, negative)

    def _awaits_call(self, pool: int) -> bool:
        return self.calls[pool] is None or (
            self.calls[pool] == Call.INVALID and pool in self.evidence.repeating
        )

    @cached_property
    def _under_way(self) -> set[int]:
        """The first pools with a member whose sub-pool awaits its call."""
        return {
            pool
            for specimen, own in self.sub_pools_of.items()
            if specimen not in self.alone and any(map(self._awaits_call, own))
            for pool in self.pools_of[specimen]
        }

    def _after_negative_sub_pool(self, specimen: int, negative: tuple[int, ...]) -> Verdict:
        """A sub-pool dilutes too, so it clears nobody until someone else explains their flagged pools."""
        doubted = [
            p
            for p in self.pools_of[specimen]
            if self.states.get(p, PoolState.EXPLAINED) != PoolState.EXPLAINED
        ]
        if given_up := [p for p in doubted if self.states[p] != PoolState.OPEN and p not in self._under_way]:
            return self._retest(specimen, Why.IN_UNEXPLAINED_POOL, tuple(given_up))
        if doubted:
            return Verdict(Outcome.PROVISIONAL, Why.IN_OPEN_POOL, tuple(doubted))
        return Verdict(Outcome.NEGATIVE, Why.CLEARED_BY_POOL, negative)

    def _tested_alone(self, specimen: int, call: Call) -> Verdict:
        if call == Call.NEGATIVE and self.reconcile:
            # The wrong tube may have been picked for the retest.
            sent_by = self.pools_of[specimen] if self._is_suspect(specimen) else []
            unsettled = (PoolState.OPEN, PoolState.UNEXPLAINED, PoolState.DISCORDANT)
            pools = (*sent_by, *self.sub_pools_of.get(specimen, ()))
            if doubted := tuple(pool for pool in pools if self.states.get(pool) in unsettled):
                return Verdict(Outcome.PROVISIONAL, Why.HELD_FOR_POOL, doubted)
        return Verdict(Outcome(call.value), Why.TESTED_ALONE)

    def _retest(self, specimen: int, why: Why, pools: tuple[int, ...]) -> Verdict:
        if untestable := self._why_untestable(specimen):
            return Verdict(Outcome.INVALID, untestable)
        return Verdict(Outcome.RETEST, why, pools)
