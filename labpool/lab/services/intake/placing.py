"""Putting tubes into slots. The newest word about a slot, and about a tube, wins.

Placements are the record. Each specimen carries a copy of its tube's, spelt for its own assay, which is
what worksheets and robots read. The caller holds `lock_tubes`.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from django.db import connection
from django.db.models import Exists, OuterRef, Q

from labpool import clock
from labpool.accounts.models import User
from labpool.formats.documents import Standing
from labpool.formats.records import Slot
from labpool.lab.models import Assay, Batch, Placement, Rack, Specimen, SpecimenOutcome, Well
from labpool.lab.models.specimen import barcode_key
from labpool.lab.models.tube import name_key
from labpool.lab.services.common import racks
from labpool.lab.services.common.bulk import chunks, copy_rows
from labpool.lab.services.common.names import find_or_make
from labpool.lab.services.intake import swaps
from labpool.wording import counted, listed


class Claim(NamedTuple):
    """Word that a tube stands somewhere, or without a barcode that the slot is empty."""

    rack: str
    position: str
    barcode: str = ""
    tube_id: int | None = None  # none for a tube that is not saved yet


class _Placed(NamedTuple):
    id: int
    tube_id: int
    barcode: str
    rack_key: str
    position: str
    written: str


def _standing(**filters: object) -> list[_Placed]:
    placements = Placement.objects.current().filter(**filters)
    rows = placements.values_list("id", "tube", "tube__barcode", "rack__key", "position", "written")
    return [_Placed(*row) for row in rows]


def _specimens_of(tube_ids: Collection[int], *conditions: Q | Exists) -> list[Specimen]:
    specimens = Specimen.objects.only("assay_id", "tube_id", "barcode", "rack", "position", "status")
    return [
        specimen
        for ids in chunks(list(tube_ids))
        for specimen in specimens.filter(*conditions, tube__in=ids).order_by("id")
    ]


def _wanted() -> Q:
    """Specimens whose tubes somebody has yet to pick."""
    withdrawn = SpecimenOutcome.objects.filter(specimen=OuterRef("pk"), standing=Standing.WITHDRAWN)
    return Q(status__in=Specimen.UNFINISHED) | Q(Exists(withdrawn))


def _on_worksheets() -> Q:
    """Also released ones, whose pools may be made again. Others keep their last place, for the record."""
    open_steps = [step for step in Batch.Step if step not in (Batch.Step.DONE, Batch.Step.CANCELLED)]
    to_fill = Well.objects.filter(awaits_call=True, batch__isnull=False).values("batch")
    return _wanted() | Q(batch__step__in=open_steps) | Q(batch__in=to_fill)


@dataclass(frozen=True, slots=True)
class Changes:
    """Places by barcode, for the audit log."""

    before: dict[str, str]
    after: dict[str, str]


class Rearrangement:
    """What some claims would change. Numbered slots are read as `assay` numbers them."""

    def __init__(self, assay: Assay, claims: Sequence[Claim]) -> None:
        self.assay, self.claims = assay, claims
        self._moving = {claim.tube_id: claim for claim in claims if claim.tube_id}
        self._leaving = [item for ids in chunks(list(self._moving)) for item in _standing(tube__in=ids)]
        self._keys = {name: name_key(name) for name in {claim.rack for claim in claims}}
        keys = {*self._keys.values(), *(item.rack_key for item in self._leaving)} - {""}
        around = [item for chunk in chunks(list(keys)) for item in _standing(rack__key__in=chunk)]
        self._take_twins_along(around)
        self._pushed_out = self._find_pushed_out(around)
        lost = _specimens_of({item.tube_id for item in self._pushed_out}, _wanted())
        self.displaced = list({specimen.tube_id: specimen for specimen in lost}.values())

    def _take_twins_along(self, around: Iterable[_Placed]) -> None:
        """Two records with one barcode in one slot, as upgraded data has them, move as one."""
        left = {(item.rack_key, item.position, barcode_key(item.barcode)): item for item in self._leaving}
        for item in around if left else ():
            twin = left.get((item.rack_key, item.position, barcode_key(item.barcode)))
            if twin and item.tube_id not in self._moving:
                self._moving[item.tube_id] = self._moving[twin.tube_id]._replace(tube_id=item.tube_id)
                self._leaving.append(item)

    def _find_pushed_out(self, around: Sequence[_Placed]) -> list[_Placed]:
        if not around:
            return []
        # By either spelling, since assays may number one rack differently.
        claimed = {
            (self._keys[claim.rack], spelling): claim
            for claim in self.claims
            for spelling in racks.spellings(self.assay, claim.position)
        }
        out, namesakes = [], set()
        for item in around:
            claim = claimed.get((item.rack_key, item.position)) or claimed.get((item.rack_key, item.written))
            if claim and item.tube_id not in self._moving:
                out.append(item)
                if barcode_key(claim.barcode) == barcode_key(item.barcode):
                    namesakes.add(item.tube_id)
        staying = {item.tube_id for item in _specimens_of(namesakes, Q(status__in=Specimen.UNFINISHED))}
        return [item for item in out if item.tube_id not in staying]

    @property
    def warnings(self) -> list[str]:
        if not self.displaced:
            return []
        tubes = listed(f"{item.barcode} ({item.place})" for item in self.displaced)
        return [
            f"{counted(len(self.displaced), 'unfinished tube')} stood in these slots, so the position "
            f"is now unknown for {tubes}. Scan the rack that holds them."
        ]

    def racks(self) -> dict[str, Rack]:
        """By their names as claimed. Makes those that are new."""
        found = find_or_make(Rack, (claim.rack for claim in self.claims))
        shape = self.assay.rack_shape
        for ids in chunks([rack.pk for rack in found.values() if rack.shape != shape]):
            Rack.objects.filter(pk__in=ids).update(rows=shape.rows, columns=shape.columns)
        return found

    def save(self, user: User, found: Mapping[str, Rack], new_tubes: Iterable[Claim] = ()) -> Changes:
        """`found` is from `racks`. The specimens of `new_tubes` were saved with their places."""
        staying = {item.tube_id for item in self._leaving if self._stays(item)}
        ended = [item.id for item in (*self._leaving, *self._pushed_out) if item.tube_id not in staying]
        for ids in chunks(ended):
            Placement.objects.filter(pk__in=ids).update(left_at=clock.now())
        moving = [claim for tube_id, claim in self._moving.items() if tube_id not in staying]
        self._insert(user, found, [*moving, *new_tubes])
        swaps.look_back([claim.tube_id for claim in moving if claim.tube_id])
        return self._copy_to_specimens(found, moving)

    def _stays(self, item: _Placed) -> bool:
        claim = self._moving[item.tube_id]
        there = self._keys[claim.rack], racks.standard_slot(self.assay, claim.position)
        return there == (item.rack_key, item.position)

    def _insert(self, user: User, found: Mapping[str, Rack], claims: Sequence[Claim]) -> None:
        now = connection.ops.adapt_datetimefield_value(clock.now())
        slots = {text: racks.standard_slot(self.assay, text) for text in {item.position for item in claims}}
        rows = [
            (claim.tube_id, found[claim.rack].pk, slots[claim.position], claim.position, now, user.pk)
            for claim in claims
            if claim.rack and claim.position
        ]
        columns = ("tube_id", "rack_id", "position", "written", "placed_at", "placed_by_id")
        copy_rows(Placement, columns, rows)

    def _copy_to_specimens(self, found: Mapping[str, Rack], moving: Sequence[Claim]) -> Changes:
        places: dict[Specimen, Slot] = {
            specimen: Slot("", "")
            for specimen in _specimens_of({item.tube_id for item in self._pushed_out}, _on_worksheets())
        }
        moved = _specimens_of([claim.tube_id for claim in moving if claim.tube_id])
        assays = Assay.objects.in_bulk({specimen.assay_id for specimen in moved})
        for specimen in moved:
            claim = self._moving[specimen.tube_id or 0]
            position = racks.respelt(claim.position, self.assay, assays[specimen.assay_id])
            places[specimen] = Slot(found[claim.rack].name if claim.rack else "", position)
        changes = Changes({}, {})
        by_place = defaultdict(list)
        for specimen, slot in places.items():
            if specimen.place != str(slot):
                changes.before.setdefault(specimen.barcode, specimen.place)
                changes.after[specimen.barcode] = str(slot)
                specimen.rack, specimen.position = slot.rack, slot.position
                by_place[bool(specimen.place)].append(specimen)
        for ids in chunks([specimen.pk for specimen in by_place[False]]):
            Specimen.objects.filter(pk__in=ids).update(rack="", position="")
        Specimen.objects.bulk_update(by_place[True], ["rack", "position"], batch_size=500)
        return changes
