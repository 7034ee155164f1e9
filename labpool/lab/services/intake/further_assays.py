"""Adding an assay to a tube that is already in the lab, even one whose other tests are finished."""

from dataclasses import replace

from django.db import transaction

from labpool.accounts.models import Role, User
from labpool.formats.records import SpecimenRow
from labpool.lab.models import Assay, Order, Specimen
from labpool.lab.services.common import racks
from labpool.lab.services.common.locking import lock_specimen
from labpool.lab.services.intake import ordered, saving
from labpool.lab.services.intake.placing import Rearrangement
from labpool.lab.services.intake.sorting import Registered, as_sibling
from labpool.refusals import Conflict, Refusal


@transaction.atomic
def add_assay(*, user: User, specimen: Specimen, assay: Assay, urgent: bool = False) -> Specimen:
    """Gives the new specimen, on the tube of this one."""
    user.require(Role.TECHNICIAN, "register specimens")
    specimen = lock_specimen(specimen)
    subject = specimen.subject.details if specimen.subject else None
    row = SpecimenRow(specimen.barcode, subject=subject, collected_at=specimen.collected_at)
    expected = ordered.Expected([row])
    expected.fill([row])  # refuses if an order has another subject for this barcode
    added = add_to_tube(user, specimen, assay, urgent=urgent)
    own = [order for order in expected.orders.get(added.barcode_key, []) if _is_for(order, added)]
    ordered.receive([(order, added) for order in own])
    return added


def _is_for(order: Order, specimen: Specimen) -> bool:
    """Not one that would say whose the tube is: that takes a scan, or a supervisor."""
    is_named = order.subject and specimen.subject and "" != order.subject.key == specimen.subject.key
    return order.assay_id == specimen.assay_id and bool(is_named)


def add_to_tube(user: User, specimen: Specimen, assay: Assay, *, urgent: bool) -> Specimen:
    """The caller holds the lock."""
    if not assay.is_active:
        raise Refusal(f"{assay.name} is no longer in use.", field="assay")
    if specimen.closed_at:
        raise Conflict(f"{specimen} is closed: {specimen.closed_reason}")
    for other in Specimen.objects.with_barcode(specimen.barcode):
        on_tube = other.tube_id == specimen.tube_id and other.status != Specimen.Status.REJECTED
        if other.assay_id == assay.pk and (on_tube or other.status in Specimen.UNFINISHED):
            raise Conflict(f"{specimen} is already registered for {assay.name}.", field="assay")
    row = as_sibling(SpecimenRow(specimen.barcode, urgent=urgent), specimen, assay)
    if racks.has_left_its_slot(specimen):
        row = replace(row, rack="", position="")
    registered = Registered(new=[row], joined={row.barcode: specimen})
    saving.save(user, assay, registered, Rearrangement(assay, []), "")
    return Specimen.objects.get(pk=registered.ids[0])
