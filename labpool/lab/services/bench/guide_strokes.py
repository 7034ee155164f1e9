"""Guided pipetting with a multichannel pipette: a rack is scanned, and then each stroke is confirmed.

A stroke records the same transfers that scanning its tubes would. So what is never confirmed is missing from
the record, and its negatives are held like those of any tube that the guide did not see.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256

from django.db import transaction

from labpool import clock
from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.formats.strokes import Stroke
from labpool.lab.models import Plate, TransferRecord
from labpool.lab.models.specimen import barcode_key
from labpool.lab.services.batching.strokes import BatchStroke, strokes_onto
from labpool.lab.services.batching.transfers import Step
from labpool.lab.services.bench import guide
from labpool.lab.services.bench.guide_work import Work, standing_records
from labpool.lab.services.common.locking import lock_plate
from labpool.refusals import Conflict, Refusal
from labpool.wording import listed


@dataclass(frozen=True)
class GuidedStroke:
    """While any of its tubes is due, it has only those."""

    batch: int
    stroke: Stroke
    steps: tuple[Step, ...]
    is_done: bool

    @cached_property
    def key(self) -> str:
        """Changes with anything that the person at the bench was shown."""
        shown = [(s.specimen.pk, s.specimen.rack, s.specimen.position, s.well.pk) for s in self.steps]
        return sha256(repr(shown).encode()).hexdigest()[:16]


def guided_strokes(plate: Plate) -> list[GuidedStroke]:
    made = set(standing_records().filter(well__plate=plate).values_list("well", "specimen"))
    guided = []
    for item in strokes_onto(plate):
        tips = [tip for tip, step in enumerate(item.steps) if not step.specimen.closed_reason]
        due = [tip for tip in tips if (item.steps[tip].well.pk, item.steps[tip].specimen.pk) not in made]
        if tips:
            guided.append(_with_tips(item, due or tips, is_done=not due))
    return guided


def _with_tips(item: BatchStroke, tips: list[int], *, is_done: bool) -> GuidedStroke:
    transfers, slots = item.stroke.transfers, item.stroke.slots
    stroke = replace(
        item.stroke, transfers=tuple(transfers[t] for t in tips), slots=tuple(slots[t] for t in tips)
    )
    return GuidedStroke(item.batch_id, stroke, tuple(item.steps[tip] for tip in tips), is_done)


def rack_scanned(strokes: Collection[GuidedStroke], barcode: str) -> str:
    """The rack that a scan stands for: its own barcode, or that of any tube in it."""
    wanted = barcode_key(guide.cleaned(barcode))
    racks = {item.stroke.rack for item in strokes if barcode_key(item.stroke.rack) == wanted}
    racks |= {
        item.stroke.rack for item in strokes for step in item.steps if step.specimen.barcode_key == wanted
    }
    if len(racks) != 1:
        names = listed(dict.fromkeys(item.stroke.rack or "the rack with no name" for item in strokes), 6)
        raise Conflict(
            f"{barcode} is not a rack for this plate, nor a tube in one. It takes {names}.", field="rack"
        )
    return racks.pop()


def _stroke_keyed(strokes: Collection[GuidedStroke], key: str) -> GuidedStroke:
    if found := next((item for item in strokes if item.key == key), None):
        return found
    raise Conflict(
        "This stroke has changed since it was shown: a tube was moved, closed or scanned, or a well voided. "
        "Nothing was recorded. If you have pipetted it, tell a supervisor.",
        field="key",
    )


def _told(item: GuidedStroke, steps: Collection[Step]) -> dict[str, object]:
    transfers = {step.specimen.barcode: step.well.position for step in steps}
    return {
        "batch": item.batch,
        "stroke": item.stroke.number,
        "rack": item.stroke.rack,
        "transfers": transfers,
    }


@transaction.atomic
def confirm(*, user: User, plate: Plate, key: str, rack: str, missed: Collection[str] = ()) -> GuidedStroke:
    """`rack` is what was scanned. `missed` are the barcodes of tubes that gave nothing, and stay due.
    Confirming a stroke again changes nothing."""
    user.require(Role.TECHNICIAN, "record transfers")
    plate = lock_plate(plate)
    guide.require_open(plate)
    strokes = guided_strokes(plate)
    item = _stroke_keyed(strokes, key)
    if rack_scanned(strokes, rack) != item.stroke.rack:
        raise Conflict(f"This stroke is from rack {item.stroke.rack}. Scan that rack first.", field="rack")
    left_out = set(map(barcode_key, missed))
    if not left_out <= {step.specimen.barcode_key for step in item.steps}:
        raise Refusal("A missed tube is not in this stroke.", field="missed")
    steps = [step for step in item.steps if step.specimen.barcode_key not in left_out]
    if item.is_done and left_out:
        raise Conflict("This stroke is recorded already. Undo it first.", field="missed")
    if steps and not item.is_done:
        now = clock.now()
        TransferRecord.objects.bulk_create(
            TransferRecord(well=step.well, specimen=step.specimen, made_by=user, made_at=now)
            for step in steps
        )
        audit.record(user, "stroke confirmed", plate, after=_told(item, steps))
        guide.mark_pooled(user, Work(plate))
    return item


@transaction.atomic
def undo(*, user: User, plate: Plate, key: str) -> GuidedStroke:
    """Say that the stroke was not made after all. Its records stay, marked as undone."""
    user.require(Role.TECHNICIAN, "undo a transfer")
    plate = lock_plate(plate)
    guide.require_open(plate)
    item = _stroke_keyed(guided_strokes(plate), key)
    if not item.is_done:
        raise Conflict("This stroke is not recorded, so there is nothing to undo.", field="key")
    records = standing_records().filter(
        well__in=[step.well for step in item.steps], specimen__in=[step.specimen for step in item.steps]
    )
    records.update(undone_at=clock.now())
    audit.record(user, "stroke undone", plate, before=_told(item, item.steps))
    guide.take_back_pooled(user, item.steps[0].specimen)
    return item


def has_just_confirmed(user: User, plate: Plate) -> bool:
    """Nobody changes tips and pipettes as quickly as a key bounces."""
    lately = standing_records().filter(well__plate=plate, made_at__gt=clock.now() - guide.DOUBLE_FIRE)
    return lately.filter(made_by=user).exists()
