"""Giving a plate the barcode that it came with."""

import re
from datetime import datetime

from django.db import transaction

from labpool.accounts import audit
from labpool.accounts.models import AuditEntry, Role, User
from labpool.accounts.validation import clean_reason
from labpool.formats.barcodes import BadBarcode, clean_barcode
from labpool.formats.tube_sets import CONTROL_LABEL
from labpool.lab.models import Placement, Plate, Specimen, Well
from labpool.lab.models.batch import POOL_LABEL
from labpool.lab.models.tube import name_key
from labpool.lab.services.common.locking import lock_plate, lock_tubes
from labpool.lab.services.common.plate_names import alias_key, find_plate
from labpool.refusals import Conflict, Refusal

GIVEN, TAKEN = "plate given a barcode", "plate's barcode taken away"
# Labels that labpool has given or will give one day.
_OURS = {
    "a plate": re.compile(r"PL[0-9]{6,7}"),
    "a control tube": CONTROL_LABEL,
    "a pool": re.compile(POOL_LABEL),
    "a validation study": re.compile(r"VS[0-9]{6}|VS[0-9]+[PN][0-9]+X[0-9]+"),
}


def _cleaned(text: str) -> str:
    try:
        alias = clean_barcode(text)
    except BadBarcode as error:
        raise Refusal(str(error), field="alias") from None
    if not any(sign.isalnum() for sign in alias):
        raise Refusal(f"{alias} has no letter or digit, so it is no barcode. Scan it again.", field="alias")
    return alias


def _require_free(alias: str) -> None:
    if other := find_plate(alias):
        raise Conflict(f"{alias} already stands for plate {other}.", field="alias")
    if Specimen.objects.with_barcode(alias).exists():
        raise Conflict(f"{alias} is a specimen's tube. Scan the barcode on the plate.", field="alias")
    if Placement.objects.current().filter(rack__key=name_key(alias)).exists():
        raise Conflict(f"{alias} is a rack of tubes. Scan the barcode on the plate.", field="alias")
    for what, pattern in _OURS.items():
        if pattern.fullmatch(alias.upper()):
            raise Conflict(f"{alias} is like labpool's own label for {what}.", field="alias")


@transaction.atomic
def give_alias(*, user: User, plate: Plate, alias: str, reason: str = "") -> Plate:
    """Giving the same again changes nothing. To replace another takes a `reason`."""
    user.require(Role.TECHNICIAN, "give a plate its barcode")
    alias, reason = _cleaned(alias), clean_reason(reason, required=False)
    lock_tubes()  # so that no tube is registered under it meanwhile
    plate = lock_plate(plate)
    if plate.alias_key == alias_key(alias):
        return plate
    if plate.voided_at:
        raise Conflict(f"{plate} is voided: {plate.void_reason}")
    _require_free(alias)
    if plate.alias and not reason:
        raise Conflict(
            f"{plate} already has the barcode {plate.alias}. Give a reason to replace it.", field="reason"
        )
    return _set(user, plate, alias, reason)


@transaction.atomic
def remove_alias(*, user: User, plate: Plate, reason: str) -> Plate:
    """For a barcode that was given to the wrong plate. It is then free for the right one."""
    user.require(Role.TECHNICIAN, "take a plate's barcode away")
    reason = clean_reason(reason)
    plate = lock_plate(plate)
    if not plate.alias:
        raise Conflict(f"{plate} has no other barcode.")
    return _set(user, plate, "", reason)


def _filled_under(alias: str, plate: Plate) -> str:
    """Another plate that was filled while it had this barcode. The barcode may be on its specimens still."""
    changes = AuditEntry.objects.filter(action__in=[GIVEN, TAKEN], before__alias__iexact=alias)
    for change in changes.exclude(subject_id=plate.pk):
        if was_filled_by(change.subject_id, change.at):
            return change.subject
    return ""


def was_filled_by(plate_id: int, moment: datetime) -> bool:
    wells = Well.objects.filter(plate=plate_id)
    return (
        wells.filter(transfer_records__made_at__lte=moment).exists()
        or wells.filter(stage=Well.Stage.POOLING, batch__pooled_at__lte=moment).exists()
    )


def _set(user: User, plate: Plate, alias: str, reason: str) -> Plate:
    before, after = {"alias": plate.alias}, {"alias": alias}
    if alias and (other := _filled_under(alias, plate)):
        after["was_on"] = other
    plate.alias, plate.alias_key = alias, alias_key(alias) or None
    plate.version += 1
    plate.save(update_fields=["alias", "alias_key", "version"])
    audit.record(user, GIVEN if alias else TAKEN, plate, before=before, after=after, reason=reason)
    return plate
