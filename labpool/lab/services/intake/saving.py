"""Writing the tubes and specimens of a registration that has been sorted. The caller holds `lock_tubes`."""

import json
from collections.abc import Mapping, Sequence

from django.db import connection

from labpool import clock
from labpool.accounts import audit
from labpool.accounts.models import User
from labpool.formats.records import SpecimenRow
from labpool.lab.models import Assay, Rack, Specimen, Tube
from labpool.lab.models.specimen import barcode_key, search_key
from labpool.lab.services.common.bulk import copied_ids
from labpool.lab.services.deriving import lost_tubes, referring, refused_orders
from labpool.lab.services.intake import completing, subjects
from labpool.lab.services.intake.placing import Claim, Rearrangement
from labpool.lab.services.intake.sorting import Registered
from labpool.progress import Stage, begin, through


def save(user: User, assay: Assay, registered: Registered, places: Rearrangement, source: str) -> None:
    begin(Stage.SAVING_TUBES)
    racks = places.racks()
    fresh = [row for row in registered.new if row.barcode not in registered.joined]
    tube_ids = dict(zip((row.barcode for row in fresh), _insert_tubes(fresh, registered), strict=True))
    claims = [Claim(row.rack, row.position, row.barcode, tube_ids[row.barcode]) for row in fresh]
    changes = places.save(user, racks, claims)
    tube_ids |= {barcode: sibling.tube_id or 0 for barcode, sibling in registered.joined.items()}
    registered.ids = _insert_specimens(user, assay, registered, tube_ids, racks)
    if len(registered.new) == 1:
        specimen = Specimen.objects.get(pk=registered.ids[0])
        after = {"assay": assay.code, "place": specimen.place}
        audit.record(user, "specimens registered", specimen, after=after, reason=source)
    elif registered.new:
        barcodes = [row.barcode for row in registered.new]
        audit.record(user, "specimens registered", assay, after={"barcodes": barcodes}, reason=source)
    added = list(zip(registered.new, registered.ids, strict=True))
    by_barcode = {row.barcode: pk for row, pk in added}
    referring.take_over(user, assay.pk, by_barcode)
    lost_tubes.hold_again(by_barcode)
    referring.pass_on({tube_ids[row.barcode]: pk for row, pk in added if row.barcode in registered.joined})
    completing.complete_tubes(user, assay, registered)
    refused_orders.refer(by_barcode)
    if changes.after:
        audit.record(user, "tubes moved", assay, before=changes.before, after=changes.after, reason=source)


def _insert_tubes(rows: Sequence[SpecimenRow], registered: Registered) -> list[int]:
    if not any(row.subject or row.submitter or row.specimen_type for row in rows):
        return copied_ids(Tube, ("barcode",), [(row.barcode,) for row in rows])
    values = [
        (row.barcode, *(item.pk if item else None for item in origin))
        for row, origin in zip(rows, subjects.origins(rows, registered.warnings), strict=True)
    ]
    return copied_ids(Tube, ("barcode", *(f"{name}_id" for name in subjects.Origin._fields)), values)


def _insert_specimens(
    user: User, assay: Assay, registered: Registered, tube_ids: Mapping[str, int], racks: Mapping[str, Rack]
) -> list[int]:
    as_time = connection.ops.adapt_datetimefield_value
    shared = {
        "assay_id": assay.pk,
        "manifest_id": registered.manifest.pk if registered.manifest else None,
        "status": Specimen.Status.WAITING.value,
        "registered_at": as_time(clock.now()),
        "registered_by_id": user.pk,
        "closed_reason": "",
        "missed_pools": False,
    }
    columns = ("tube_id", "barcode", "barcode_key", "search_key", "rack", "position", "cohort", "reference")
    values = [
        (
            *(tube_ids[row.barcode], row.barcode, barcode_key(row.barcode), search_key(row.barcode)),
            *(racks[row.rack].name if row.rack in racks else row.rack, row.position),
            *(row.cohort, row.reference, row.urgent, as_time(row.collected_at)),
            *(json.dumps(dict(row.extra)) if row.extra else "{}", *shared.values()),
        )
        for row in through(Stage.SAVING_SPECIMENS, registered.new)
    ]
    return copied_ids(Specimen, (*columns, "urgent", "collected_at", "extra", *shared), values)
