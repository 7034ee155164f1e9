"""The one list of transfers behind the worksheet, the guided page and every robot's file."""

from collections import defaultdict
from dataclasses import dataclass

from django.db.models import QuerySet

from labpool.formats.documents import Transfer
from labpool.lab.models import Assay, Batch, Member, Specimen, Well
from labpool.lab.services.common import racks


@dataclass(frozen=True, slots=True)
class Step:
    """One aliquot, from this specimen's tube into this well."""

    specimen: Specimen
    well: Well

    def as_transfer(self) -> Transfer:
        specimen, well = self.specimen, self.well
        pool = well.label if well.pool_id else ""
        return Transfer(
            specimen.barcode,
            specimen.rack,
            specimen.position,
            pool,
            well.plate.barcode,
            well.at,
            well.aliquot_volume,
            specimen.urgent,
        )


def wells_to_fill(batch: Batch, stage: Well.Stage) -> QuerySet[Well]:
    """A batch's pooling stays on its worksheet for the record. Retests leave theirs once they are called."""
    wells = batch.wells.filter(stage=stage)
    return wells.filter(awaits_call=True) if stage == Well.Stage.RETEST else wells


def steps_into(wells: QuerySet[Well], assay: Assay) -> list[Step]:
    """In rack order, a tube's steps together. Voided wells have none, nor have pools from a tube that
    missed them."""
    wells = wells.filter(voided_at=None, batch__isnull=False)
    members = Member.objects.filter(pool__in=wells.values("pool"))
    by_pool: dict[int, list[int]] = defaultdict(list)
    for pool_id, specimen_id in members.values_list("pool", "specimen"):
        by_pool[pool_id].append(specimen_id)
    by_specimen: dict[int, list[Well]] = defaultdict(list)
    for well in wells.prefetch_related("plate").order_by("id"):
        for specimen_id in [well.specimen_id] if well.specimen_id else by_pool[well.pool_id or 0]:
            by_specimen[specimen_id].append(well)
    specimens = Specimen.objects.filter(batch__in=wells.values("batch"))
    specimens = specimens.only(
        "barcode", "barcode_key", "rack", "position", "batch_id", "closed_reason", "missed_pools", "urgent"
    )
    in_order = racks.in_rack_order(specimens, assay)
    racks.blank_shared_slots(in_order)
    return [
        Step(specimen, well)
        for specimen in in_order
        for well in by_specimen.get(specimen.pk, ())
        if not specimen.missed_pools or (well.specimen_id and not specimen.closed_reason)
    ]


def transfers_of(batch: Batch, stage: Well.Stage = Well.Stage.POOLING) -> list[Transfer]:
    return [step.as_transfer() for step in steps_into(wells_to_fill(batch, stage), batch.assay)]
