"""Why an outcome may not be released yet. docs/reference/review.md states the same rules."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum

from labpool.lab.chain.dismissals import Dismissal, cleared_by_label, spoken_against
from labpool.lab.chain.links import CLEARED, FROM_CALLS, CallLink, Chain, FileDoubt, FileLink, OutcomeKey
from labpool.lab.chain.overrides import Override
from labpool.lab.chain.pipetting import Cause, Doubted
from labpool.pooling.decoding import Call, PoolState, Why

HELD_BY_A_SUPERVISOR = "Held by a supervisor: "
HELD_FOR_A_SUPERVISOR = "Held for a supervisor: "
_NOT_PIPETTED = {
    Cause.NOT_SCANNED: "The guide was used on {plate}, and did not see these tubes go in.",
    Cause.NOT_IN_THE_FILE: "These tubes were added to {plate} later, and the instrument's file has no result "
    "for any of them.",
    Cause.LAID_OUT_LATE: "These tubes were laid out on {plate} after its pipetting was marked as done, "
    "and nobody has said that they went in.",
    Cause.UNNAMED: "The instrument's file names other samples of {plate} and not these, so it may have been "
    "run without them.",
}


class HoldKind(StrEnum):
    SUPERVISOR = "supervisor"
    NOT_PIPETTED = "not_pipetted"
    OVERRIDDEN = "overridden"
    DOUBTFUL_FILE = "doubtful_file"
    DISCORDANT = "discordant"
    RESULT_WAITING = "result_waiting"


@dataclass(frozen=True, slots=True)
class Hold:
    kind: HoldKind
    message: str
    outcomes: frozenset[OutcomeKey]
    to_note: frozenset[int] = frozenset()  # the calls that a supervisor's note would accept
    is_for_dismissal: bool = False


@dataclass(frozen=True, slots=True)
class Contest:
    """The record speaks against these calls, and no supervisor has accepted them."""

    kind: HoldKind
    message: str
    call_ids: frozenset[int]
    to_note: frozenset[int]


def contests(chain: Chain, overrides: Sequence[Override]) -> list[Contest]:
    found = []
    for override in (override for override in overrides if not override.is_settled):
        ids = frozenset(call.id for call in chain.current_calls if override.bears_on(call))
        found.append(Contest(HoldKind.OVERRIDDEN, override.message, ids, frozenset([override.call.id])))
    for file in chain.files:
        for doubt in file.doubts:
            if ids := frozenset(_calls_in_doubt(chain, file, doubt)):
                message = f"{chain.name_of_file(file)}: {doubt.message}"
                found.append(Contest(HoldKind.DOUBTFUL_FILE, message, ids, ids))
    return found


def _calls_in_doubt(chain: Chain, file: FileLink, doubt: FileDoubt) -> Iterator[int]:
    """Whoever entered them: typing over a doubtful file does not answer it."""
    wells = set(doubt.negatives)
    for call in chain.current_calls if doubt.whole_run or wells else ():
        is_reached = doubt.lasts or call.run_id == file.run_id
        is_open = is_reached and call.well_id in chain.contents and call.id not in chain.noted
        if is_open and (doubt.whole_run or (call.well_id in wells and call.value == Call.NEGATIVE)):
            yield call.id


def find(
    chain: Chain, doubted: Doubted, contested: Sequence[Contest], dismissals: Sequence[Dismissal]
) -> list[Hold]:
    found = (
        *_by_a_supervisor(chain),
        *_not_pipetted(chain, doubted),
        *_contested(chain, contested),
        *_dismissed(chain, dismissals),
        *_discordant(chain),
        *_result_waiting(chain),
        *_control_waiting(chain),
    )
    return [hold for hold in found if hold.outcomes]


def _by_a_supervisor(chain: Chain) -> Iterator[Hold]:
    """One for each reason, since a recalled lot holds whole plates."""
    by_reason: dict[str, list[int]] = defaultdict(list)
    for place, reason in chain.held:
        by_reason[reason].append(place)
    for reason, places in by_reason.items():
        outcomes = frozenset((place, analyte) for place in places for analyte in chain.decisions)
        yield Hold(HoldKind.SUPERVISOR, reason, outcomes)


def _not_pipetted(chain: Chain, doubted: Doubted) -> Iterator[Hold]:
    """A tube that missed one well may have been empty or lost, so the doubt spreads to its other wells."""
    held: dict[tuple[int, Cause], set[OutcomeKey]] = defaultdict(set)
    for (well_id, place), cause in doubted.items():
        well = chain.wells[well_id]
        for key in ((place, analyte) for analyte in chain.decisions):
            if chain.verdict(key).outcome in CLEARED and not _was_seen_tested_alone(chain, key):
                held[well.plate_id, cause].add(key)
    for (plate_id, cause), outcomes in held.items():
        message = _NOT_PIPETTED[cause].format(plate=chain.plates[plate_id].barcode)
        yield Hold(HoldKind.NOT_PIPETTED, message, frozenset(outcomes))


def _was_seen_tested_alone(chain: Chain, key: OutcomeKey) -> bool:
    return any(
        chain.wells[call.well_id].specimen_id
        and call.value == Call.NEGATIVE
        and (call.well_id, key[0]) in chain.transfers
        for call in chain.calls_under(key)
    )


def _is_contested(call: CallLink, contested: Sequence[Contest]) -> bool:
    return any(call.id in contest.call_ids for contest in contested)


def _contested(chain: Chain, contested: Sequence[Contest]) -> Iterator[Hold]:
    if not contested:
        return
    resting: dict[CallLink, set[OutcomeKey]] = defaultdict(set)
    for key in chain.outcome_keys():
        if chain.verdict(key).outcome in FROM_CALLS:
            for call in chain.calls_under(key):
                resting[call].add(key)
    doubtful = [call for call in resting if not _is_borne_out(chain, call, contested)]
    for contest in contested:
        outcomes = frozenset(key for call in doubtful if call.id in contest.call_ids for key in resting[call])
        yield Hold(contest.kind, contest.message, outcomes, contest.to_note)


def _is_borne_out(chain: Chain, call: CallLink, contested: Sequence[Contest]) -> bool:
    """By itself, or by a sound repeat of its well that says the same."""
    return any(
        other.value == call.value and not _is_contested(other, contested)
        for other in chain.counted[call.well_id, call.analyte]
    )


def _dismissed(chain: Chain, dismissals: Sequence[Dismissal]) -> Iterator[Hold]:
    """No contest, since the calls may well be sound: what is out stays out."""
    for dismissal in dismissals:
        calls = dismissal.unaccepted(chain)
        to_note = frozenset(pk for ids in calls.values() for pk in ids)
        yield Hold(HoldKind.OVERRIDDEN, dismissal.message, frozenset(calls), to_note, is_for_dismissal=True)


def _discordant(chain: Chain) -> Iterator[Hold]:
    for analyte, decision in chain.decisions.items():
        held: dict[int, set[OutcomeKey]] = defaultdict(set)
        for place, verdict in enumerate(decision.verdicts):
            if verdict.why == Why.HELD_FOR_POOL:
                for pool in verdict.pools:
                    if decision.pool_states[pool] == PoolState.DISCORDANT:
                        held[pool].add((place, analyte))
        for pool, outcomes in sorted(held.items()):
            yield Hold(HoldKind.DISCORDANT, discordance(chain, pool, analyte), frozenset(outcomes))


def _result_waiting(chain: Chain) -> Iterator[Hold]:
    """Negatives of that specimen, or that rest on that pool."""
    waiting = [said for said in chain.uncounted if said.is_waiting]
    if not waiting:
        return
    resting = cleared_by_label(chain)
    for said in waiting:
        message = (
            f"The {said.analyser} gave {said.label} a result that is not negative, and it is unconfirmed."
        )
        yield Hold(HoldKind.RESULT_WAITING, message, spoken_against(said, resting))


def _control_waiting(chain: Chain) -> Iterator[Hold]:
    for control in (control for control in chain.failed_controls if control.is_waiting):
        outcomes = frozenset(
            key
            for key in chain.outcome_keys()
            if chain.verdict(key).outcome in FROM_CALLS
            and any(call.run_id in control.run_ids for call in chain.calls_under(key))
        )
        message = (
            f"On the {control.analyser}, the control {control.label} did not pass. If it is this run's, "
            "the run must not count: discard it."
        )
        yield Hold(HoldKind.RESULT_WAITING, message, outcomes)


def discordance(chain: Chain, pool: int, analyte: str) -> str:
    call = chain.decisions[analyte].pool_calls[pool]
    return (
        f"{chain.pools[pool].label} was {call}{chain.rules.about(analyte)}, but none of its specimens is "
        "positive and nobody is left to test."
    )


def awaiting_a_further_call(chain: Chain) -> set[OutcomeKey]:
    """No hold, as nobody has to act: a well that could change these outcomes is on its way."""
    awaiting: set[OutcomeKey] = set()
    for well in (chain.wells[well_id] for well_id in chain.awaiting):
        if well.specimen_id or well.stage == "retest":
            keys = ((place, analyte) for place in chain.contents[well.id] for analyte in chain.decisions)
            awaiting.update(
                key for key in keys if well.specimen_id or chain.verdict(key).why != Why.TESTED_ALONE
            )
    return awaiting


def has_sound_call(chain: Chain, key: OutcomeKey, doubted: Doubted, contested: Sequence[Contest]) -> bool:
    outcome = chain.verdict(key).outcome
    if outcome not in FROM_CALLS:
        return True
    calls = [call for call in chain.calls_under(key) if not _is_contested(call, contested)]
    if outcome in CLEARED:
        return any(call.value == Call.NEGATIVE and (call.well_id, key[0]) not in doubted for call in calls)
    return any(call.value not in (Call.NEGATIVE, Call.INVALID) for call in calls)
