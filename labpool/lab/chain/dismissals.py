"""What rests on dismissing an analyser's signal or failed control. Like an override, it takes a note."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from itertools import product

from labpool.lab.chain.links import CLEARED, FROM_CALLS, CallLink, Chain, FailedControl, OutcomeKey, Uncounted
from labpool.pooling.decoding import Call


@dataclass(frozen=True, slots=True)
class Dismissal:
    of: Uncounted | FailedControl
    message: str
    against: Mapping[OutcomeKey, Sequence[CallLink]]  # the calls under each outcome that it speaks against

    def unaccepted(self, chain: Chain) -> dict[OutcomeKey, set[int]]:
        ids = {key: {call.id for call in calls} - chain.noted for key, calls in self.against.items()}
        return {key: left for key, left in ids.items() if left}


def find(chain: Chain) -> list[Dismissal]:
    return [item for item in (*_signals(chain), *_controls(chain)) if item.against]


def _negatives_under(chain: Chain, key: OutcomeKey) -> list[CallLink]:
    return [call for call in chain.calls_under(key) if call.value == Call.NEGATIVE]


def cleared_by_label(chain: Chain) -> dict[tuple[str, str], set[OutcomeKey]]:
    """By label and analyte: a specimen's own negative, or those that rest on a pool."""
    resting: dict[tuple[str, str], set[OutcomeKey]] = defaultdict(set)
    for key in chain.outcome_keys():
        if chain.verdict(key).outcome in CLEARED:
            labels = (chain.wells[call.well_id].label for call in _negatives_under(chain, key))
            for label in (chain.specimens[key[0]].barcode, *labels):
                resting[label, key[1]].add(key)
    return resting


def spoken_against(
    said: Uncounted, cleared: Mapping[tuple[str, str], Set[OutcomeKey]]
) -> frozenset[OutcomeKey]:
    pairs = product(said.bears_on, said.analytes)
    return frozenset(key for pair in pairs for key in cleared.get(pair, ()))


def _signals(chain: Chain) -> Iterator[Dismissal]:
    dismissed = [said for said in chain.uncounted if not said.is_waiting]
    resting = cleared_by_label(chain) if dismissed else {}
    for said in dismissed:
        under = {key: _negatives_under(chain, key) for key in spoken_against(said, resting)}
        against = {key: calls for key, calls in under.items() if not _is_typed_over(chain, said, calls)}
        message = (
            f"The {said.analyser} gave {said.label} a result that was not negative. {said.dismissal} "
            "A tube can be tested alone from its page."
        )
        yield Dismissal(said, message, against)


def _is_typed_over(chain: Chain, said: Uncounted, calls: Sequence[CallLink]) -> bool:
    """Such a call is an override of its own."""
    return any(
        call.source_id is None
        and chain.wells[call.well_id].label == said.label
        and said.received_at <= call.entered_at
        for call in calls
    )


def _controls(chain: Chain) -> Iterator[Dismissal]:
    for control in (control for control in chain.failed_controls if not control.is_waiting):
        against = {
            key: calls
            for key in chain.outcome_keys()
            if chain.verdict(key).outcome in FROM_CALLS
            and (calls := [c for c in chain.calls_under(key) if _is_only_in(chain, c, control.run_ids)])
        }
        message = (
            f"On the {control.analyser}, the control {control.label} did not pass. {control.dismissal} "
            "If it was this run's, the run must not count: discard it."
        )
        yield Dismissal(control, message, against)


def _is_only_in(chain: Chain, call: CallLink, run_ids: Set[int]) -> bool:
    """No other run of its well says the same."""
    same = (other for other in chain.counted[call.well_id, call.analyte] if other.value == call.value)
    return all(other.run_id in run_ids for other in same)
