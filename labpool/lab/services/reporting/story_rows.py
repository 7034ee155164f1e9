"""What is stored about one specimen and its wells."""

from collections.abc import Collection

from django.db.models import Q, QuerySet

from labpool.accounts.models import AuditEntry
from labpool.lab.models import (
    Delivery,
    Order,
    OverrideNote,
    Reaction,
    Release,
    Run,
    SignOff,
    SpecimenHold,
    Stamp,
    TransferRecord,
    WellCall,
    WellReading,
)
from labpool.lab.models.hold import SYSTEM_ACCOUNT
from labpool.lab.services.common.prepared import Ids, prepared


@prepared
def entries(specimen_id: int) -> QuerySet[AuditEntry]:
    own = AuditEntry.objects.filter(subject_type="specimen", subject_id=specimen_id)
    return own.exclude(action="specimens registered").order_by("id")


@prepared
def batch_entries(batch_ids: Ids, actions: Collection[str]) -> QuerySet[AuditEntry]:
    own = AuditEntry.objects.filter(subject_type="batch", subject_id__in=batch_ids)
    return own.filter(action__in=actions).order_by("id")


@prepared
def lot_holds(specimen_id: int) -> QuerySet[SpecimenHold]:
    """The audit log has them under the assay, many at once."""
    own = SpecimenHold.objects.filter(specimen=specimen_id).exclude(traced="")
    return own.exclude(placed_by__username=SYSTEM_ACCOUNT).prefetch_related("placed_by").order_by("id")


@prepared
def transfers(specimen_id: int) -> QuerySet[TransferRecord]:
    return TransferRecord.objects.filter(specimen=specimen_id).select_related("made_by").order_by("id")


@prepared
def reactions(well_ids: Ids) -> QuerySet[Reaction]:
    # Most wells have none, and joining the tables would cost the page more than asking does.
    found = Reaction.objects.filter(well__in=well_ids).order_by("id")
    return found.prefetch_related("well", "stamp__plate", "stamp__source", "stamp__made_by")


@prepared
def discarded_runs(plate_ids: Ids) -> QuerySet[Run]:
    own = Q(plate__in=plate_ids) | Q(stamp__in=Stamp.objects.filter(origin__in=plate_ids))
    return Run.objects.filter(own).exclude(discarded_at=None).prefetch_related("plate", "discarded_by")


@prepared
def notes(batch_id: int, plate_ids: Ids) -> QuerySet[OverrideNote]:
    own = OverrideNote.objects.filter(batch=batch_id, call__well__plate__in=plate_ids)
    return own.prefetch_related("call__well", "noted_by")


@prepared
def sign_offs(pool_ids: Ids) -> QuerySet[SignOff]:
    return SignOff.objects.filter(pool__in=pool_ids).prefetch_related("pool", "signed_by")


@prepared
def readings(well_ids: Ids) -> QuerySet[WellReading]:
    return (
        WellReading.objects.filter(well__in=well_ids)
        .select_related("source")
        .defer("source__doubts")
        .order_by("id")
    )


@prepared
def calls(well_ids: Ids) -> QuerySet[WellCall]:
    """The superseded too."""
    return WellCall.objects.filter(well__in=well_ids).select_related("run", "entered_by").order_by("id")


@prepared
def releases(specimen_id: int) -> QuerySet[Release]:
    return Release.objects.filter(specimen=specimen_id).select_related("by").order_by("id")


@prepared
def orders(specimen_id: int) -> QuerySet[Order]:
    return Order.objects.filter(specimen=specimen_id).prefetch_related("sender").order_by("id")


@prepared
def deliveries(specimen_id: int) -> QuerySet[Delivery]:
    own = Delivery.objects.filter(specimen=specimen_id)
    return own.defer("body").select_related("destination").order_by("id")
