"""Making a PCR plate from the plates that were pooled into: a copy, or four of 96 wells into one of 384."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from django.db import transaction

from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.accounts.validation import is_storable
from labpool.lab import quadrants
from labpool.lab.models import Plate, Reaction, Stamp, TransferRecord, Well
from labpool.lab.rules import Rules
from labpool.lab.services.batching import aliases, plates
from labpool.lab.services.bench.guide_work import Work, why_shut
from labpool.lab.services.common import stamps
from labpool.lab.services.common.locking import lock_tubes
from labpool.lab.services.common.plate_names import find_plate
from labpool.lab.services.common.request_keys import check_request_key
from labpool.lab.services.deriving import outcomes
from labpool.labware import PLATE_SHAPES
from labpool.refusals import Conflict, Problem, Refusal
from labpool.wording import counted, listed

STAMPED = "plate stamped"


@dataclass(frozen=True, slots=True)
class Source:
    plate: str  # a barcode or an alias
    quadrant: int | None = None


@dataclass(frozen=True, slots=True)
class Stamped:
    plate: Plate
    warnings: list[str]


@dataclass(frozen=True, slots=True)
class _Load:
    """One pooled plate's wells on their way, positioned as on the source."""

    source: Plate
    origin: Plate
    quadrant: int | None  # given for the source
    earlier_quadrant: int | None  # by which the source got them
    wells: list[Well]


def _loads_of(source: Source, size: int) -> Iterator[_Load]:
    plate = find_plate(source.plate)
    if plate is None:
        name = source.plate[:64] if is_storable(source.plate) else "with that barcode"
        raise Refusal(
            f"There is no plate {name}. A plate's own barcode is known once it is scanned on its page."
        )
    _check_fit(plate, source.quadrant, size)
    if plate.voided_at:
        raise Conflict(f"{plate.names} is voided: {plate.void_reason}")
    wells = stamps.wells_on(plate)
    if all(well.is_control or well.voided_at for well in wells):
        raise Conflict(f"All the wells of {plate.names} are voided.")
    if not plate.is_pcr:
        yield _Load(plate, plate, source.quadrant, None, wells)
    for stamp in dict.fromkeys(well.stamp for well in wells if well.stamp and not well.stamp.voided_at):
        own = [well for well in wells if well.stamp == stamp]
        yield _Load(plate, stamp.origin, source.quadrant, stamp.quadrant, own)


def _check_fit(plate: Plate, quadrant: int | None, size: int) -> None:
    if plate.is_tubes:
        raise Refusal(f"{plate} is a set of tubes, which has no wells to stamp.")
    if plate.size > size:
        raise Refusal(f"{plate.names} has {plate.size} wells, which a plate of {size} cannot take.")
    if plate.size == size and quadrant is not None:
        raise Refusal(f"{plate.names} has {size} wells itself, so it is copied and takes no quadrant.")
    if plate.size < size and quadrant not in quadrants.QUADRANTS:
        raise Refusal(f"Give {plate.names} a quadrant, from 1 to 4.")


def _loads(sources: Sequence[Source], size: int) -> list[_Load]:
    loads: list[_Load] = []
    refusals: list[tuple[int, Refusal]] = []
    for row, source in enumerate(sources, 1):
        try:
            new = list(_loads_of(source, size))
            _check_apart(new, loads)
            loads += new
        except Refusal as refusal:
            refusals.append((row, refusal))
    if refusals:
        kind = Conflict if all(isinstance(refusal, Conflict) for _, refusal in refusals) else Refusal
        raise kind(*(Problem(str(refusal), "sources", row) for row, refusal in refusals))
    return sorted(loads, key=lambda load: load.quadrant or 0)


def _check_apart(new: Sequence[_Load], earlier: Sequence[_Load]) -> None:
    for load, other in ((load, other) for load in new for other in earlier):
        name = load.source.names
        if load.source == other.source:
            raise Refusal(f"{name} is given twice.")
        if load.origin == other.origin:
            raise Refusal(f"{name} holds the same wells as {other.source.names}.")
        if load.quadrant is None or other.quadrant is None:
            raise Refusal(f"A copy fills the whole plate, so {name} cannot go beside {other.source.names}.")
        if load.quadrant == other.quadrant:
            raise Refusal(f"Quadrant {load.quadrant} is given for both {other.source.names} and {name}.")


def _rules_to_show(loads: Sequence[_Load]) -> Rules:
    """Each source is read by its own rules. The plate's only name the analytes that are on it."""
    every = [load.origin.rules for load in loads]
    analytes = {analyte.name: analyte for rules in every for analyte in rules.analytes}
    return replace(every[0], analytes=tuple(analytes.values()))


def _warnings(loads: Sequence[_Load]) -> Iterator[str]:
    earlier = stamps.latest_stamps([load.origin.pk for load in loads])
    for load in loads:
        origin, last = load.origin, earlier.get(load.origin.pk)
        if last and last.plate != load.source:
            yield f"{origin.names} was already stamped into {last.plate.names}, so this repeats its PCR."
        elif not any(well.awaits_call for well in load.wells):
            yield f"{origin.names} already has all its results, so this repeats its PCR."
        is_guided = TransferRecord.objects.filter(well__plate=origin, scanned=True).exists()
        if is_guided and not why_shut(origin) and (missing := Work(origin).missing):
            barcodes = listed((tube.specimen.barcode for tube in missing), 5)
            yield (
                f"The guide has not seen {counted(len(missing), 'tube')} go onto {origin.names}: {barcodes}. "
                "A stamped plate takes no more tubes, and their negative results will be held."
            )


def _save(user: User, plate: Plate, load: _Load) -> None:
    quadrant = load.quadrant or load.earlier_quadrant
    stamp = Stamp.objects.create(
        plate=plate, source=load.source, origin=load.origin, quadrant=quadrant, made_by=user
    )
    Reaction.objects.bulk_create(
        Reaction(
            stamp=stamp,
            well_id=well.pk,
            position=str(quadrants.stamped(well.at, load.quadrant)),
            voided_at=well.voided_at,
            void_reason=well.void_reason,
        )
        for well in load.wells
    )


def _made_before(request_key: str) -> Plate | None:
    check_request_key(request_key)
    return Plate.objects.filter(request_key=request_key).first() if request_key else None


@transaction.atomic
def make_pcr_plate(
    *,
    user: User,
    size: int,
    sources: Sequence[Source],
    alias: str = "",
    request_key: str = "",
    preview: bool = False,
) -> Stamped:
    """From then on the sources take no more tubes or wells. A `request_key` that was used before gives that
    plate again. A preview is rolled back."""
    user.require(Role.TECHNICIAN, "make a PCR plate")
    if size not in PLATE_SHAPES:
        raise Refusal(f"A plate has {' or '.join(map(str, PLATE_SHAPES))} wells.", field="size")
    if not 1 <= len(sources) <= len(quadrants.QUADRANTS):
        raise Refusal("A PCR plate is made from one to four plates.", field="sources")
    lock_tubes()  # the sources may be of any assays
    if made := _made_before(request_key):
        return Stamped(made, [])
    loads = _loads(sources, size)
    warnings = list(_warnings(loads))
    [plate] = plates.new_plates(
        loads[0].origin.assay, _rules_to_show(loads), 1, kind=Plate.Kind.PCR, size=size
    )
    plate.request_key = request_key or None
    plate.save(update_fields=["request_key"])
    for load in loads:
        _save(user, plate, load)
    places = {load.source: f"quadrant {load.quadrant}" if load.quadrant else "a copy" for load in loads}
    audit.record(
        user, "PCR plate made", plate, after={str(source): place for source, place in places.items()}
    )
    for source, place in places.items():
        audit.record(user, STAMPED, source, after={plate.barcode: place})
    if alias.strip():
        plate = aliases.give_alias(user=user, plate=plate, alias=alias)
    stamps.touch([load.origin.pk for load in loads])
    outcomes.refresh_wells((well for load in loads for well in load.wells), user, "")
    plate.refresh_from_db()
    if preview:
        transaction.set_rollback(True)
    return Stamped(plate, warnings)
