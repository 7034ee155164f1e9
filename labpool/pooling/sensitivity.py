"""What the whole procedure finds and costs, when each test errs independently of the others."""

from dataclasses import dataclass

import numpy as np

from labpool.pooling._listed import Listed
from labpool.pooling.decoding import Clearing
from labpool.pooling.limits import check_prevalence, check_share, check_whole
from labpool.pooling.options import Option, check_seed
from labpool.pooling.simulation import Batches, Flags, default_batches, sum_of_shares


@dataclass(frozen=True)
class Accuracy:
    """Of one test."""

    sensitivity: float = 1.0
    specificity: float = 1.0

    def __post_init__(self) -> None:
        check_share(self.sensitivity, "sensitivity", "Sensitivity")
        check_share(self.specificity, "specificity", "Specificity")

    def calls(self, truth: Flags, random: np.random.Generator) -> Flags:
        luck = random.random(truth.shape)
        return np.where(truth, luck < self.sensitivity, luck >= self.specificity)


ERROR_FREE = Accuracy()


@dataclass(frozen=True)
class Performance:
    """Of the whole procedure."""

    sensitivity: float
    specificity: float
    tests: float
    tests_per_specimen: float
    simulated_batches: int  # 0 where the figures are exact


def performance(
    option: Option,
    prevalence: float,
    accuracy: Accuracy,
    clearing: Clearing,
    *,
    alone: Accuracy | None = None,
    batches: int | None = None,
    seed: int = 0,
) -> Performance:
    """`accuracy` is that of every test, unless `alone` gives another for the individual ones."""
    check_prevalence(prevalence)
    check_seed(seed)
    batches = default_batches(option.specimens) if batches is None else batches
    check_whole(batches, "batches", "The number of simulated batches")
    alone = alone or accuracy
    if option.pattern is None:
        return _performance(option, prevalence, alone, 1.0, 1.0, 0)
    positives = accuracy.sensitivity**option.rounds
    overlaps = option.pattern.overlaps()
    if isinstance(overlaps, Listed):
        positives = overlaps.positives_suspected(accuracy.sensitivity)
    negatives = overlaps.negatives_suspected(prevalence, accuracy.sensitivity, accuracy.specificity)
    # With one round every member of a flagged pool is a suspect already, and error-free tests explain all.
    if clearing == Clearing.PAPER or option.rounds == 1 or accuracy == alone == ERROR_FREE:
        return _performance(option, prevalence, alone, positives, negatives, 0)
    # Only what reconciling adds is simulated, so chance has little room and never makes it look worse.
    rescue = _Rescue(Batches(option.pattern.layout()), accuracy, alone, np.random.default_rng(seed))
    positives += (1 - positives) * rescue.share_of_cleared_positives(prevalence, batches)
    negatives += (1 - negatives) * rescue.share_of_cleared_negatives(prevalence, batches)
    return _performance(option, prevalence, alone, positives, negatives, batches)


def _performance(
    option: Option, prevalence: float, alone: Accuracy, positives: float, negatives: float, batches: int
) -> Performance:
    """From the shares of positive and of negative specimens that are tested alone."""
    tests = option.pools + option.specimens * (prevalence * positives + (1 - prevalence) * negatives)
    specificity = 1 - negatives * (1 - alone.specificity)
    return Performance(positives * alone.sensitivity, specificity, tests, tests / option.specimens, batches)


@dataclass(frozen=True)
class _Rescue:
    """Of the specimens that `paper` would clear, the shares that `reconcile` retests."""

    lab: Batches
    pooled: Accuracy
    alone: Accuracy
    random: np.random.Generator

    def share_of_cleared_positives(self, prevalence: float, batches: int) -> float:
        all_cleared = all_rescued = 0.0
        for positive in self.lab.draw_positives(prevalence, batches, self.random, plant=True):
            cleared, rescued = self._cleared_and_rescued(positive)
            all_cleared += sum_of_shares(cleared, positive)
            all_rescued += sum_of_shares(rescued, positive)
        return all_rescued / all_cleared if all_cleared else 0.0

    def share_of_cleared_negatives(self, prevalence: float, batches: int) -> float:
        all_cleared = all_rescued = 0
        for positive in self.lab.draw_positives(prevalence, batches, self.random, plant=False):
            cleared, rescued = self._cleared_and_rescued(positive)
            all_cleared += int(np.count_nonzero(cleared & ~positive))
            all_rescued += int(np.count_nonzero(rescued & ~positive))
        return all_rescued / all_cleared if all_cleared else 0.0

    def _cleared_and_rescued(self, positive: Flags) -> tuple[Flags, Flags]:
        flagged = self.pooled.calls(self.lab.pools_holding(positive), self.random)
        positive_alone = self.alone.calls(positive, self.random)
        cleared = ~self.lab.retested(flagged, positive_alone, Clearing.PAPER)
        return cleared, cleared & self.lab.retested(flagged, positive_alone, Clearing.RECONCILE)
