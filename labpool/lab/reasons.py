"""Why a specimen stands where it does, in a technician's words."""

from collections.abc import Sequence

from labpool.lab.rules import InternalControlKind
from labpool.pooling.decoding import Call, Decision, Outcome, PoolState, Verdict, Why
from labpool.wording import listed

_FIXED = {
    Why.AWAITS_OWN_WELL: "Awaiting the result of its own test",
    Why.OWN_WELL_INVALID: "Its own test was invalid",
    Why.INVALID_TWICE: "Collect again: two individual tests were invalid",
}
POOLING_CAVEAT = (
    "Pooling dilutes each specimen, so a low concentration may be missed: "
    "if suspicion remains, ask for an individual test."
)
ENDOGENOUS_CAVEAT = (
    "The internal control comes from the specimens themselves, so in a pool it cannot show that each one "
    "was well collected."
)


def pooled_negative_note(pool_size: int | None, internal_control_kind: str | None) -> str:
    if pool_size is None:
        return ""
    more = f" {ENDOGENOUS_CAVEAT}" if internal_control_kind == InternalControlKind.ENDOGENOUS else ""
    return f"Tested in a pool of {pool_size} specimens. {POOLING_CAVEAT}{more}"


def without_pool_size(note: str) -> str:
    return note[note.index(POOLING_CAVEAT) :]


def _were(labels: Sequence[str], call: Call | None) -> str:
    verb = {1: "was", 2: "were both"}.get(len(labels), "were all")
    return f"{listed(labels)} {verb} {call}"


def _what_pools_showed(verdict: Verdict, decision: Decision, labels: Sequence[str]) -> str:
    by_call: dict[Call | None, list[str]] = {}
    for pool in verdict.pools:
        by_call.setdefault(decision.pool_calls[pool], []).append(labels[pool])
    return listed(_were(named, call) for call, named in by_call.items())


def reason_for(verdict: Verdict, decision: Decision, labels: Sequence[str], closed_reason: str) -> str:
    match verdict.why:
        case Why.TESTED_ALONE:
            return f"Tested alone: {verdict.outcome}"
        case Why.AWAITS_OWN_WELL if verdict.outcome == Outcome.RETEST:
            return "It was left out of a pool"
        case Why.CLOSED:
            return f"Collect again: {closed_reason}"
        case Why.AWAITS_POOL:
            return f"Awaiting the result of {listed(labels[pool] for pool in verdict.pools)}"
        case Why.SUSPECT | Why.CLEARED_BY_POOL | Why.IN_FLAGGED_SUB_POOL:
            return _what_pools_showed(verdict, decision, labels)
        case Why.IN_INVALID_SUB_POOL:
            return f"{listed(labels[pool] for pool in verdict.pools)} gave no valid result"
        case Why.IN_UNEXPLAINED_POOL:
            return f"{_what_pools_showed(verdict, decision, labels)}, and no positive member explains it"
        case Why.IN_OPEN_POOL:
            showed = _what_pools_showed(verdict, decision, labels)
            return f"Cleared by a negative pool, but {showed}: held until the retests explain it"
        case Why.HELD_FOR_POOL:
            discordant = all(decision.pool_states[pool] == PoolState.DISCORDANT for pool in verdict.pools)
            awaited = "a supervisor's sign-off" if discordant else "a positive member"
            return f"Negative alone, but {_what_pools_showed(verdict, decision, labels)}: held for {awaited}"
    return _FIXED[verdict.why]
