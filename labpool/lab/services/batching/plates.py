"""Giving pools and specimens their wells."""

import math
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice

from django.db.models import Count, Exists, F, OuterRef

from labpool import clock
from labpool.accounts.validation import is_storable
from labpool.lab.controls import Control
from labpool.lab.models import Assay, Batch, InboxItem, Plate, Pool, Specimen, Well
from labpool.lab.rules import Rules
from labpool.lab.services.batching import tube_sets
from labpool.lab.services.batching.moving_control import Mover
from labpool.lab.services.common import stamps
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.common.plate_names import find_plate
from labpool.lab.services.common.plates import why_seems_run
from labpool.labware import FillOrder, Position, Shape
from labpool.refusals import Conflict, Refusal

# Picks the wells for one plate from its shape, its free positions in filling order, and whether it is new.
Filler = Callable[[Shape, Sequence[Position], bool], list[tuple[Well, Position]]]


def pool_well(pool: Pool, assay: Assay, stage: Well.Stage) -> Well:
    return Well(
        kind=Well.Kind.POOL,
        label=pool.label,
        batch_id=pool.batch_id,
        pool=pool,
        stage=stage,
        aliquot_volume=assay.aliquot_volume,
        awaits_call=True,
    )


def specimen_well(specimen: Specimen, batch: Batch, stage: Well.Stage) -> Well:
    return Well(
        kind=Well.Kind.SPECIMEN,
        label=specimen.barcode,
        batch=batch,
        specimen=specimen,
        stage=stage,
        aliquot_volume=batch.assay.individual_volume,
        awaits_call=True,
    )


def plates_with_room(assay: Assay, rules: Rules) -> list[tuple[Plate, int]]:
    """Plates that have not been run and could take more wells under these rules, with how many."""
    awaiting = Well.objects.filter(awaits_call=True).values("plate")
    plates = assay.plates.filter(pk__in=awaiting, kind=assay.vessel, runs=None, voided_at=None).order_by(
        "-id"
    )
    plates = plates.filter(~Exists(stamps.that_shut().filter(origin=OuterRef("pk"))))
    plates = plates.filter(~Exists(InboxItem.objects.filter(plate=OuterRef("pk"), dismissed_at=None)))
    roomy = plates.annotate(free=F("size") - Count("wells")).filter(free__gt=0)
    return [(plate, plate.free) for plate in roomy if plate.rules == rules]


def _plate_to_share(assay: Assay, rules: Rules, barcode: str) -> Plate:
    """Pages that show it are stale from here on."""
    if not is_storable(barcode):
        raise Refusal("The plate's barcode holds a control character. Scan it again.", field="plate")
    plate = find_plate(barcode)
    if plate is None or plate.assay_id != assay.pk:
        raise Refusal(f"{assay.name} has no plate {barcode}.", field="plate")
    if plate.voided_at or plate.runs.exists():
        raise Conflict(f"{plate} has been {'voided' if plate.voided_at else 'run'}.", field="plate")
    if why := stamps.why_stamped(plate) or why_seems_run(plate):
        raise Conflict(why, field="plate")
    if plate.kind != assay.vessel:
        raise Conflict(f"{plate} is a {plate.noun}, and {assay} does not pool into those.", field="plate")
    if plate.rules != rules:
        raise Conflict(
            f"{plate} was made under other rules for calls, so it cannot be shared.", field="plate"
        )
    Plate.objects.filter(pk=plate.pk).update(version=F("version") + 1)
    return plate


def _free_positions(plate: Plate, taken: set[str], assay: Assay) -> Iterator[str]:
    positions = map(str, plate.shape.positions(FillOrder(assay.fill_order)))
    return (position for position in positions if position not in taken)


def _new_plates(assay: Assay, rules: Rules, count: int) -> list[Plate]:
    size = assay.tubes_a_run if assay.pools_in_tubes else assay.plate_size
    return new_plates(assay, rules, count, kind=assay.vessel, size=size)


def new_plates(assay: Assay, rules: Rules, count: int, *, kind: str, size: int) -> list[Plate]:
    plates = Plate.objects.bulk_create(
        Plate(assay=assay, barcode=uuid.uuid4().hex, kind=kind, size=size, frozen_rules=rules.as_json())
        for _ in range(count)
    )
    for plate in plates:
        plate.barcode = f"PL{plate.pk:06d}"
    Plate.objects.bulk_update(plates, ["barcode"], batch_size=500)
    return plates


def _plates_needed(wells: int, free_on_a_plate: int) -> int:
    return math.ceil(wells / free_on_a_plate)


def _control_wells(plate: Plate, controls: Mapping[str, Control], assay: Assay) -> list[Well]:
    return [
        Well(
            plate=plate, position=at, kind=item.kind, label=item.label, aliquot_volume=assay.individual_volume
        )
        for at, item in controls.items()
    ]


def _place_in_tubes(wells: Sequence[Well], assay: Assay, rules: Rules, shared_barcode: str) -> list[Plate]:
    controls, left, control_wells = list(assay.controls_under(rules).values()), wells, []
    if shared_barcode:
        shared = _plate_to_share(assay, rules, shared_barcode)
        left = tube_sets.add_to(shared, wells)
    loads = list(chunks(left, assay.tubes_a_run - len(controls)))
    for plate, load in zip(_new_plates(assay, rules, len(loads)), loads, strict=True):
        control_wells += _control_wells(plate, tube_sets.fill(plate, load, controls), assay)
    return _save(wells, control_wells)


def _save(wells: Sequence[Well], control_wells: Sequence[Well]) -> list[Plate]:
    now = clock.now()
    for well in wells:
        well.laid_at = now if well.stage == Well.Stage.RETEST else None
    Well.objects.bulk_create([*wells, *control_wells], batch_size=2000)
    return list(dict.fromkeys(well.plate for well in wells))


def place(wells: Sequence[Well], assay: Assay, rules: Rules, shared_barcode: str = "") -> list[Plate]:
    """Save the wells, in order: in the shared plate's free positions first, then on new plates."""
    if assay.pools_in_tubes:
        return _place_in_tubes(wells, assay, rules, shared_barcode)
    controls = assay.controls_under(rules)
    spots: list[tuple[Plate, str]] = []
    if shared_barcode:
        shared = _plate_to_share(assay, rules, shared_barcode)
        free = _free_positions(shared, set(shared.wells.values_list("position", flat=True)), assay)
        spots = [(shared, position) for position in islice(free, len(wells))]
    plates = _new_plates(
        assay, rules, _plates_needed(len(wells) - len(spots), assay.plate_size - len(controls))
    )
    mover, control_wells = Mover(assay) if rules.moving_control else None, []
    for plate in plates:
        own = controls
        if mover:
            usual = list(_free_positions(plate, set(controls), assay))
            own = mover.moved(controls, plate, usual, len(wells) - len(spots))
        control_wells += _control_wells(plate, own, assay)
        spots += [(plate, position) for position in _free_positions(plate, set(own), assay)]
    for well, (plate, position) in zip(wells, spots, strict=False):
        well.plate, well.position = plate, position
    return _save(wells, control_wells)


def place_by(fill: Filler, assay: Assay, rules: Rules, shared_barcode: str = "") -> list[Plate]:
    """As `place`, for wells that must lie in a pattern. A moving control takes a well that is left over."""
    controls, order = assay.controls_under(rules), FillOrder(assay.fill_order)
    loads, control_wells = [], []
    if shared_barcode:
        shared = _plate_to_share(assay, rules, shared_barcode)
        taken = set(shared.wells.values_list("position", flat=True))
        free = [at for at in shared.shape.positions(order) if str(at) not in taken]
        loads.append((shared, fill(shared.shape, free, False)))
    free = [at for at in assay.plate_shape.positions(order) if str(at) not in controls]
    new = list(iter(lambda: fill(assay.plate_shape, free, True), []))
    mover = Mover(assay) if rules.moving_control else None
    for plate, load in zip(_new_plates(assay, rules, len(new)), new, strict=True):
        spare = list(_free_positions(plate, {*controls, *(str(at) for _, at in load)}, assay))
        own = mover.moved(controls, plate, spare, len(spare)) if mover and spare else controls
        control_wells += _control_wells(plate, own, assay)
        loads.append((plate, load))
    for plate, load in loads:
        for well, position in load:
            well.plate, well.position = plate, str(position)
    return _save([well for _, load in loads for well, _ in load], control_wells)
