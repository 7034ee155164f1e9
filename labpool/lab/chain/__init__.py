"""From the chain between tubes and calls to what may be released. No database.

A result is as good as its weakest link. `assess` is the one place that judges the links: release, counts,
pages and REST all read its answer.
"""

from collections.abc import Sequence
from functools import cached_property

from labpool.lab.chain import dismissals, findings, holds, overrides, pipetting, unimported
from labpool.lab.chain.links import Chain, OutcomeKey
from labpool.pooling.decoding import FINAL_OUTCOMES


class Assessment:
    def __init__(self, chain: Chain) -> None:
        self.chain = chain
        self.doubted = pipetting.doubted_transfers(chain)
        self.overrides = overrides.find(chain)
        self._contested = holds.contests(chain, self.overrides)
        self.dismissals = dismissals.find(chain)
        self.contradictions = list(unimported.find(chain))
        # A file that nobody has imported holds results, but leaves their calls sound: it withdraws nothing.
        holding = [*self._contested, *unimported.contests(chain, self.contradictions)]
        self.holds: Sequence[holds.Hold] = holds.find(chain, self.doubted, holding, self.dismissals)
        self._first_hold = {key: hold for hold in reversed(self.holds) for key in hold.outcomes}
        self._awaiting = holds.awaiting_a_further_call(chain)

    def hold_on(self, key: OutcomeKey) -> holds.Hold | None:
        return self._first_hold.get(key)

    def is_releasable(self, key: OutcomeKey) -> bool:
        is_final = self.chain.verdict(key).outcome in FINAL_OUTCOMES
        return is_final and key not in self._first_hold and key not in self._awaiting

    def is_unsupported(self, key: OutcomeKey) -> bool:
        """It is held, and no sound call is left under it: if it is out, it must come back."""
        hold = self.hold_on(key)
        return hold is not None and not holds.has_sound_call(self.chain, key, self.doubted, self._contested)

    @cached_property
    def findings(self) -> Sequence[findings.Finding]:
        unimported_files = (findings.Finding("doubtful_file", item.message) for item in self.contradictions)
        return [*dict.fromkeys(unimported_files), *findings.find(self.chain, self.doubted, self.overrides)]


def assess(chain: Chain) -> Assessment:
    return Assessment(chain)
