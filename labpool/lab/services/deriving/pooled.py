"""Whether a tube that is being closed had reached its pools."""

from collections.abc import Collection

from labpool.accounts.models import User
from labpool.lab.chain.pipetting import has_reached_its_pools, was_passed_over
from labpool.lab.models import Specimen, TransferRecord, Well
from labpool.lab.services.deriving.evidence import BatchRecord


def is_known_pooled(specimen: Specimen) -> bool:
    """Whether the record shows that the tube reached all its pools."""
    if specimen.batch is None:
        return False
    record = BatchRecord(specimen.batch)
    return has_reached_its_pools(record.chain, record.specimen_place[specimen.pk])


def tubes_passed_over(specimens: Collection[Specimen]) -> set[int | None]:
    """The ids of those tubes that the guide missed, for any of these specimens."""
    batches = {item.batch_id: item for item in specimens if item.batch_id}
    records = {key: BatchRecord(item.batch) for key, item in batches.items() if item.batch}
    return {
        item.tube_id
        for item in specimens
        if (record := records.get(item.batch_id or 0))
        and was_passed_over(record.chain, record.specimen_place[item.pk])
    }


def settle_pooling(user: User, specimen: Specimen, pooled: bool | None) -> None:
    """Sets `missed_pools`, unsaved. To say that it was pooled confirms its transfers; to say nothing
    leaves them as open to a later doubt as any other tube's."""
    if specimen.missed_pools:
        return
    specimen.missed_pools = not (is_known_pooled(specimen) if pooled is None else pooled)
    if pooled:
        made = specimen.transfer_records.filter(undone_at=None).values("well")
        its_pools = Well.objects.filter(pool__members__specimen=specimen, batch=specimen.batch)
        unrecorded = its_pools.filter(stage=Well.Stage.POOLING, voided_at=None).exclude(pk__in=made)
        TransferRecord.objects.bulk_create(
            TransferRecord(well=well, specimen=specimen, made_by=user, scanned=False) for well in unrecorded
        )
