"""The rows that belong to one batch. `chain_loading` has those of its plates."""

from typing import Any

from django.db.models import Min, QuerySet

from labpool.lab.chain.links import SpecimenLink
from labpool.lab.models import (
    Member,
    OverrideNote,
    Pool,
    SignOff,
    Specimen,
    SpecimenHold,
    TransferRecord,
    Well,
)
from labpool.lab.services.common.prepared import Tuples, prepared


@prepared
def specimens(batch_id: int) -> Tuples:
    return Specimen.objects.filter(batch=batch_id).order_by("id").values_list(*SpecimenLink._fields)


@prepared
def pools(batch_id: int) -> QuerySet[Pool]:
    return Pool.objects.filter(batch=batch_id).order_by("id")


@prepared
def members(batch_id: int) -> Tuples:
    return Member.objects.filter(pool__batch=batch_id).values_list("pool", "specimen")


@prepared
def sign_offs(batch_id: int) -> Tuples:
    return SignOff.objects.filter(pool__batch=batch_id).values_list("pool", "analyte")


@prepared
def plates(batch_id: int) -> Tuples:
    return Well.objects.filter(batch=batch_id).values_list("plate").distinct()


@prepared
def transfers(batch_id: int) -> Tuples:
    standing = TransferRecord.objects.filter(well__batch=batch_id, undone_at=None)
    return standing.values_list("well", "specimen", "scanned")


@prepared
def noted_calls(batch_id: int) -> Tuples:
    return OverrideNote.objects.filter(batch=batch_id).values_list("call")


@prepared
def holds(batch_id: int) -> QuerySet[SpecimenHold]:
    return SpecimenHold.objects.filter(specimen__batch=batch_id, lifted_at=None).order_by("id")


def first_registered(batch_id: int) -> QuerySet[Any, Any]:
    """When its first specimen came, as a subquery."""
    own = Specimen.objects.filter(batch=batch_id).values("batch")
    return own.annotate(at=Min("registered_at")).values("at")
