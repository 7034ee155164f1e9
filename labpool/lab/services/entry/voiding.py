"""Voiding wells and plates: spilt, dropped, contaminated. A voided well counts as invalid."""

from collections.abc import Sequence

from django.db import transaction

from labpool import clock
from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.accounts.validation import clean_reason
from labpool.lab.models import Plate, Reaction, Well
from labpool.lab.services.common import stamps
from labpool.lab.services.common.locking import lock_plate
from labpool.lab.services.common.plates import mark_void
from labpool.lab.services.deriving import outcomes
from labpool.lab.services.entry.plate_wells import PlateWells
from labpool.refusals import Conflict, Refusal


@transaction.atomic
def void(
    *, user: User, plate: Plate, reason: str, positions: Sequence[str] | None = None, preview: bool = False
) -> list[outcomes.Change]:
    """Void these wells or, with no `positions`, the whole plate. That voids what came from them on PCR
    plates, while voiding on a PCR plate leaves its sources good."""
    user.require(Role.TECHNICIAN, "void a well or plate")
    reason = clean_reason(reason)
    plate = lock_plate(plate)
    if plate.voided_at:
        raise Conflict(f"{plate} is already voided: {plate.void_reason}")
    on_plate = PlateWells(plate)
    if positions is None:
        plate.voided_at, plate.void_reason = clock.now(), reason
        plate.save(update_fields=["voided_at", "void_reason"])
        wells = [well for well in on_plate if not well.is_control and not well.voided_at]
    else:
        wells = [on_plate.usable(position, field="positions") for position in positions]
        if not wells:
            raise Refusal(f"Name at least one {plate.well_noun}.", field="positions")
        if control := next((well for well in wells if well.is_control), None):
            raise Refusal(
                f"{control.position} is a control: enter it as invalid, which fails the run.",
                field="positions",
            )
    if not plate.is_pcr:
        mark_void(wells, reason)
    elif positions is None:
        stamps.mark_void(stamps.with_what_came_from(plate.stamps.all()), reason)
    else:
        _void_reactions(plate, wells, reason)
    action = "plate voided" if positions is None else "wells voided"
    audit.record(user, action, plate, after={"wells": [well.position for well in wells]}, reason=reason)
    changes = outcomes.refresh_wells(on_plate if plate.is_pcr and positions is None else wells, user, reason)
    outcomes.keep_unless_preview(changes, user, preview=preview)
    return changes


def _void_reactions(plate: Plate, wells: Sequence[Well], reason: str) -> None:
    onward = stamps.with_what_came_from(plate.stamps.all())
    reactions = Reaction.objects.filter(stamp__in=onward, well__in=wells, voided_at=None)
    reactions.update(voided_at=clock.now(), void_reason=reason)
    stamps.touch({stamp.plate_id for stamp in onward})
