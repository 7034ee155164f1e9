"""The lab's own prevalence, and the methods compared for the specimens in hand."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import timedelta

from django.db.models import Sum
from django.utils import timezone

from labpool import clock
from labpool.lab.models import Assay, Specimen
from labpool.lab.services.common.racks import grid_position
from labpool.lab.services.planning.shared_volume import within_shared_volume
from labpool.lab.services.setup.limits import limits_of
from labpool.labware import FillOrder
from labpool.pooling import planning, prevalence
from labpool.pooling.arrays import Slot, full_racks
from labpool.pooling.cost import best_pool_size
from labpool.pooling.design import AnyMethod, Method, Retesting, SpecialMethod
from labpool.pooling.planning import Limits, Option, Plan, PlanError
from labpool.pooling.prevalence import Day, Estimate
from labpool.refusals import Refusal
from labpool.wording import counted, listed

BY_HAND = "Set by hand for this batch"


@dataclass(frozen=True, slots=True)
class Proposal:
    prevalence: float
    basis: str  # what the prevalence rests on
    estimate: Estimate
    paper_pool_size: int
    limits: Limits
    limit_notes: tuple[str, ...]
    permitted: tuple[AnyMethod, ...]
    specimens: int  # to be pooled; urgent ones are not
    cohort: str
    retesting: Retesting
    in_tubes: bool  # which no multichannel pipette fills
    slots: tuple[Slot, ...] | None = None  # where they stand, for an array. None for full racks of 96

    def _plan(self, methods: Iterable[AnyMethod], seed: int = 0) -> Plan:
        arguments = (self.prevalence, self.specimens, self.limits, methods)
        return planning.plan(*arguments, seed=seed, retesting=self.retesting, slots=self.slots)

    def option(self, method: AnyMethod, rounds: int | None, seed: int) -> Option:
        arguments = (method, self.prevalence, self.specimens, self.limits)
        with refusing_bad_plans():
            return planning.best_option(
                *arguments, rounds=rounds, seed=seed, retesting=self.retesting, slots=self.slots
            )

    def compare(self) -> tuple[Plan, Option]:
        """The permitted methods side by side, and the default. Testing alone is always shown, for scale,
        but is not the default of an assay that leaves it out."""
        with refusing_bad_plans():
            plan = self._plan({*self.permitted, Method.INDIVIDUAL})
        if self.in_tubes:
            plan = replace(plan, options=tuple(replace(o, multichannel_strokes=None) for o in plan.options))
        best = plan.recommended
        return plan, best if best and best.method in self.permitted else self.default_option()

    def default_option(self, seed: int = 0) -> Option:
        """The cheapest permitted method, or testing alone where the limits rule all of them out."""
        with refusing_bad_plans():
            plan = self._plan(self.permitted, seed)
            return plan.recommended or planning.best_option(
                Method.INDIVIDUAL, self.prevalence, self.specimens
            )


@contextmanager
def refusing_bad_plans() -> Iterator[None]:
    try:
        yield
    except PlanError as error:
        raise Refusal(str(error), field=error.field) from None


def method_named(name: str) -> AnyMethod:
    return SpecialMethod(name) if name in list(SpecialMethod) else Method(name)


def _history(assay: Assay, cohort: str | None) -> list[Day]:
    today = timezone.localdate(clock.now())
    tallies = assay.tallies.filter(day__range=(today - timedelta(days=prevalence.HISTORY_DAYS), today))
    if cohort is not None:
        tallies = tallies.filter(cohort=cohort)
    days = tallies.values_list("day").annotate(Sum("specimens"), Sum("positives"))
    return [Day((today - day).days, specimens, positives) for day, specimens, positives in days]


def estimate_prevalence(assay: Assay, cohort: str = "") -> Estimate:
    estimate = prevalence.estimate(_history(assay, None), assay.prevalence)
    return prevalence.cohort_estimate(_history(assay, cohort), estimate) if cohort else estimate


def describe_basis(estimate: Estimate, cohort: str = "") -> str:
    if not estimate.specimens:
        return (
            f"The assay's figure, as {cohort} has no history yet" if cohort else "The assay's starting figure"
        )
    positives = counted(round(estimate.positives), "positive")
    specimens = counted(round(estimate.specimens), "specimen") + (f" of {cohort}" if cohort else "")
    days = counted(round(estimate.days), "day")
    return f"{positives} among {specimens} on {days}, recent days weighing more"


def propose(
    assay: Assay,
    specimens: int,
    *,
    cohort: str = "",
    override: float | None = None,
    chosen: Sequence[Specimen] = (),
) -> Proposal:
    estimate = estimate_prevalence(assay, cohort)
    value = estimate.value if override is None else override
    if not 0 <= value <= 1:
        raise Refusal("A prevalence lies between 0 and 1 (0% and 100%).", field="prevalence")
    allowed = within_shared_volume(limits_of(assay), assay, chosen)
    return Proposal(
        prevalence=value,
        basis=describe_basis(estimate, cohort) if override is None else BY_HAND,
        estimate=estimate,
        paper_pool_size=best_pool_size(value, 2),
        limits=allowed.limits,
        limit_notes=allowed.notes,
        permitted=tuple(map(method_named, assay.methods)),
        specimens=specimens,
        cohort=cohort,
        retesting=Retesting(assay.retesting),
        in_tubes=assay.pools_in_tubes,
    )


def propose_for(assay: Assay, chosen: Sequence[Specimen], *, override: float | None = None) -> Proposal:
    """Urgent specimens are not pooled. Where the others are all of one cohort, its prevalence is used."""
    routine = [specimen for specimen in chosen if not specimen.urgent]
    cohorts = {specimen.cohort for specimen in routine or chosen}
    proposal = propose(
        assay,
        len(routine),
        cohort=cohorts.pop() if len(cohorts) == 1 else "",
        override=override,
        chosen=chosen,
    )
    return for_specimens(proposal, assay, routine)


def for_specimens(proposal: Proposal, assay: Assay, routine: Sequence[Specimen]) -> Proposal:
    """An array needs to know where each tube stands, and is ruled out where that is not known."""
    proposal = replace(proposal, specimens=len(routine))
    if SpecialMethod.ARRAY not in proposal.permitted:
        return proposal
    placed = [(specimen.rack, at) for specimen in routine if (at := grid_position(assay, specimen.position))]
    if len(set(placed)) == len(routine):
        return replace(proposal, slots=tuple(placed))
    taken = Counter(placed)
    unplaced = [
        s.barcode for s in routine if not (at := grid_position(assay, s.position)) or taken[s.rack, at] > 1
    ]
    note = (
        "An array needs every tube in a rack slot of its own with a row and a column, such as B7. "
        f"That is missing for {listed(unplaced, 3)}."
    )
    permitted = tuple(method for method in proposal.permitted if method != SpecialMethod.ARRAY)
    return replace(proposal, permitted=permitted, limit_notes=(*proposal.limit_notes, note))


def in_full_racks(assay: Assay, specimens: int) -> tuple[Slot, ...]:
    return tuple(full_racks(specimens, assay.rack_shape, FillOrder(assay.rack_order)))
