"""Making and cancelling batches."""

import secrets
from collections.abc import Sequence

from django.db import transaction

from labpool import clock
from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.accounts.validation import clean_reason
from labpool.lab.models import (
    Assay,
    Batch,
    Member,
    OwnDesign,
    Plate,
    Pool,
    PoolTally,
    Release,
    Run,
    Specimen,
    Well,
    WellCall,
)
from labpool.lab.models.batch import pool_label
from labpool.lab.services.batching import plates
from labpool.lab.services.batching.array_wells import ArrayFiller
from labpool.lab.services.batching.choosing import choose_specimens
from labpool.lab.services.common import racks
from labpool.lab.services.common.bulk import chunks, insert_rows
from labpool.lab.services.common.locking import lock_assay, lock_batch
from labpool.lab.services.common.plates import mark_void, plates_of
from labpool.lab.services.common.prepared import Tuples, prepared
from labpool.lab.services.common.request_keys import check_request_key
from labpool.lab.services.deriving import outcomes
from labpool.lab.services.planning import designs, planner
from labpool.pooling import arrays, planning
from labpool.pooling.design import Design, Method, SpecialMethod
from labpool.pooling.planning import Option
from labpool.progress import Stage, begin
from labpool.refusals import Conflict, Refusal
from labpool.wording import listed


def as_many_as_fit(chosen: Sequence[Specimen], design: OwnDesign) -> list[Specimen]:
    """The urgent, and the longest waiting of the rest."""
    routine = [specimen for specimen in chosen if not specimen.urgent]
    return [*(specimen for specimen in chosen if specimen.urgent), *routine[: design.specimen_count]]


@transaction.atomic
def make_batch(
    *,
    user: User,
    assay: Assay,
    method: str | None = None,
    rounds: int | None = None,
    design: str = "",
    prevalence: float | None = None,
    basis: str = "",
    cohort: str = "",
    limit: int | None = None,
    barcodes: Sequence[str] | None = None,
    specimen_type: str | None = None,
    plate: str = "",
    request_key: str | None = None,
) -> Batch:
    """`plate` is the barcode of a plate whose free wells to use first. A `request_key` that was used
    before gives that batch again. `design` names one of the lab's own, and `basis` says what a given
    prevalence rests on."""
    user.require(Role.TECHNICIAN, "make a batch")
    check_request_key(request_key)
    assay = lock_assay(assay.pk)
    if request_key and (made := Batch.objects.filter(request_key=request_key).first()):
        if made.assay_id != assay.pk:
            raise Conflict("That key made a batch of another assay.", field="request_key")
        return made
    own = _own_design(assay, design, method, rounds)
    chosen = choose_specimens(
        assay, cohort=cohort, limit=limit, barcodes=barcodes, specimen_type=specimen_type
    )
    specimens = racks.in_rack_order(
        as_many_as_fit(chosen, own) if own and barcodes is None else chosen, assay
    )
    if not specimens:
        kind = f"{specimen_type} " if specimen_type else ""
        raise Conflict(
            f"No {kind}specimens{' of ' + cohort if cohort else ''} are waiting for {assay.name}.",
            field="assay",
        )
    urgent = [specimen for specimen in specimens if specimen.urgent]
    routine = [specimen for specimen in specimens if not specimen.urgent]
    proposal = planner.propose_for(assay, specimens, override=prevalence)
    seed = secrets.randbits(31)
    option = _choose_option(assay, proposal, own or method, rounds, seed)
    batch = Batch.objects.create(
        assay=assay,
        created_by=user,
        request_key=request_key or None,
        frozen_rules=assay.rules.as_json(),
        clearing=assay.clearing,
        method=option.method if option else Method.INDIVIDUAL,
        design=own if option else None,
        retesting=assay.retesting,
        rounds=option.rounds if option else 0,
        seed=seed,
        cohort=proposal.cohort,
        prevalence=proposal.prevalence,
        prevalence_basis=basis or proposal.basis,
        specimen_count=len(specimens),
        pool_count=0,
        pool_size=option.pool_size if option else 1,
        paper_pool_size=proposal.paper_pool_size,
        expected_tests=(option.expected_tests if option else 0) + len(urgent),
    )
    begin(Stage.POOLING)
    for ids in chunks([specimen.pk for specimen in specimens]):
        Specimen.objects.filter(pk__in=ids).update(batch=batch, status=Specimen.Status.BATCHED)
    wells = _wells(
        batch, planning.build(option) if option else Design(Method.INDIVIDUAL, 0, ()), urgent, routine
    )
    begin(Stage.LAYING_OUT)
    if batch.method == SpecialMethod.ARRAY and not assay.pools_in_tubes:
        fill = ArrayFiller(arrays.strips_of(proposal.slots or (), proposal.limits), wells)
        laid = plates.place_by(fill, assay, assay.rules, plate)
    else:
        laid = plates.place(wells, assay, assay.rules, plate)
    after = {"method": batch.method, "specimens": len(specimens), "plates": [item.barcode for item in laid]}
    audit.record(user, "batch made", batch, after=after | {"prevalence": batch.prevalence})
    begin(Stage.FINISHING)
    outcomes.refresh(batch, user)
    return batch


def _own_design(assay: Assay, name: str, method: str | None, rounds: int | None) -> OwnDesign | None:
    if not name:
        if method == SpecialMethod.OWN:
            raise Refusal("Name the design to use.", field="design")
        return None
    if (method and method != SpecialMethod.OWN) or rounds is not None:
        raise Refusal("Give a design or a method, not both.", field="design")
    return designs.design_named(assay, name)


def _choose_option(
    assay: Assay, proposal: planner.Proposal, method: OwnDesign | str | None, rounds: int | None, seed: int
) -> Option | None:
    """None where every specimen is urgent."""
    if isinstance(method, OwnDesign):
        return designs.option_for(method, proposal) if proposal.specimens else None
    if rounds is not None and not method:
        method = {0: Method.INDIVIDUAL, 1: Method.SINGLE, 2: Method.DOUBLE}.get(rounds, Method.MULTI)
    if method and method not in (*assay.methods, Method.INDIVIDUAL):
        raise Refusal(
            f"{assay.name} permits {listed(assay.methods)}, not {method}. A supervisor can add it.",
            field="method",
        )
    if not proposal.specimens:
        return None
    if not method:
        return proposal.default_option(seed)
    if method == SpecialMethod.ARRAY and proposal.slots is None:
        raise Refusal(proposal.limit_notes[-1], field="method")
    try:
        return proposal.option(planner.method_named(method), rounds, seed)
    except Refusal as refusal:
        raise Refusal(*refusal.problems, *proposal.limit_notes, field="method") from None


def _wells(batch: Batch, design: Design, urgent: list[Specimen], routine: list[Specimen]) -> list[Well]:
    """Saves the pools, and gives the wells in the order they are laid out."""
    pools = Pool.objects.bulk_create(
        (
            Pool(
                batch=batch,
                label=pool_label(batch, pool.round, pool.number),
                round=pool.round,
                number=pool.number,
                size=len(pool.members),
            )
            for pool in design.pools
        ),
        batch_size=2000,
    )
    members = [
        (saved.pk, routine[place].pk)
        for saved, pool in zip(pools, design.pools, strict=True)
        for place in pool.members
    ]
    insert_rows(Member, ("pool_id", "specimen_id"), members)
    batch.pool_count = len(pools)
    batch.save(update_fields=["pool_count"])
    pooled = {specimen_id for _, specimen_id in members}
    stage = Well.Stage.POOLING
    return [
        *(plates.specimen_well(specimen, batch, stage) for specimen in urgent),
        *(plates.pool_well(pool, batch.assay, stage) for pool in pools),
        *(plates.specimen_well(specimen, batch, stage) for specimen in routine if specimen.pk not in pooled),
    ]


@transaction.atomic
def mark_pooled(*, user: User, batch: Batch) -> Batch:
    """Say that the pipetting is done. Entering results needs no such step first."""
    user.require(Role.TECHNICIAN, "mark a batch as pooled")
    batch = lock_batch(batch)
    if batch.step == Batch.Step.POOLING:
        batch.pooled_at, batch.step = clock.now(), Batch.Step.RESULTS
        batch.save(update_fields=["pooled_at", "step"])
        audit.record(user, "batch pooled", batch)
    return batch


@prepared
def _a_call(batch_id: int) -> Tuples:
    calls = WellCall.objects.filter(well__batch=batch_id).exclude(run__status=Run.Status.DISCARDED)
    return calls.values_list("id")[:1]


def has_results(batch: Batch) -> bool:
    return bool(_a_call(batch.pk)) or Release.objects.filter(specimen__batch=batch).exists()


@transaction.atomic
def cancel_batch(*, user: User, batch: Batch, reason: str) -> Batch:
    """Frees the specimens. The wells stay, voided, since some may have been filled."""
    user.require(Role.TECHNICIAN, "cancel a batch")
    reason = clean_reason(reason)
    batch = lock_batch(batch)
    if batch.is_cancelled:
        raise Conflict(f"{batch} is already cancelled.")
    if has_results(batch):
        raise Conflict(f"{batch} has results, so it cannot be cancelled. Void what was spoilt instead.")
    void_reason = f"{batch} was cancelled: {reason}"
    mark_void(list(batch.wells.filter(voided_at=None)), void_reason)
    in_use = Well.objects.filter(plate__in=plates_of(batch), batch__isnull=False, voided_at=None)
    emptied = plates_of(batch).filter(voided_at=None).exclude(pk__in=in_use.values("plate"))
    Plate.objects.filter(pk__in=emptied).update(voided_at=clock.now(), void_reason=void_reason)
    batch.outcomes.all().delete()
    batch.tallies.all().delete()
    PoolTally.objects.filter(batch=batch).delete()
    batch.specimens.filter(closed_at__isnull=False).update(batch=None, status=Specimen.Status.REJECTED)
    batch.specimens.update(batch=None, status=Specimen.Status.WAITING)
    before = {"step": batch.step}
    batch.step, batch.cancelled_reason, batch.counts, batch.attention = Batch.Step.CANCELLED, reason, {}, []
    batch.save()
    audit.record_edit(user, "batch cancelled", batch, before, reason=reason)
    return batch
