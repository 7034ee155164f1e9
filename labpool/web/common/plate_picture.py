"""The plate as a picture, for `parts/plate.html` and `parts/plate_sketch.html`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from labpool.lab.calling import Called
from labpool.lab.models import Plate, Well
from labpool.lab.models.batch import shorten_label
from labpool.labware import Position
from labpool.pooling.decoding import Call

CONTROL_CAPTIONS = {Well.Kind.POSITIVE_CONTROL.value: "POS", Well.Kind.NEGATIVE_CONTROL.value: "NEG"}


@dataclass(frozen=True, slots=True)
class Spot:
    position: str
    well: Well | None
    caption: str = ""
    called: Called | None = None
    left_out: Called | None = None  # a signal where the plate has nothing, or nothing that counts

    @property
    def ct(self) -> float | None:
        shown = self.left_out or self.called
        return shown.ct if shown else None


@dataclass(frozen=True, slots=True)
class Picture:
    plate: Plate
    columns: range
    rows: list[tuple[str, list[Spot]]]
    tubes: Sequence[Spot] = ()  # in place of the rows, for a set of tubes


def _caption(well: Well, shared: bool) -> str:
    if well.kind == Well.Kind.POOL:
        return well.label if shared else shorten_label(well.label)
    if well.kind == Well.Kind.SPECIMEN:  # barcodes mostly differ at their end
        return well.label if len(well.label) <= 6 else "…" + well.label[-5:]
    return CONTROL_CAPTIONS[well.kind]


def plate_picture(
    plate: Plate,
    wells: Iterable[Well],
    calls: Mapping[str, Called] | None = None,
    left_out: Mapping[str, float | None] | None = None,
) -> Picture:
    """`calls` are one analyte's, and `left_out` the Ct values of signals that give no call, by position."""
    signals = {position: Called(Call.POSITIVE, ct) for position, ct in (left_out or {}).items()}
    by_position = {well.position: well for well in wells}
    shared = len({well.batch_id for well in by_position.values() if well.pool_id}) > 1

    def spot(position: str) -> Spot:
        well = by_position.get(position)
        return Spot(
            position,
            well,
            _caption(well, shared) if well else "",
            (calls or {}).get(position),
            signals.get(position),
        )

    if plate.is_tubes:
        tubes = sorted(by_position.values(), key=lambda well: well.at)
        return Picture(
            plate, range(0), [], [replace(spot(tube.position), caption=tube.label) for tube in tubes]
        )
    columns = range(plate.shape.columns)
    rows = [
        (Position(row, 0).letter, [spot(str(Position(row, column))) for column in columns])
        for row in range(plate.shape.rows)
    ]
    return Picture(plate, range(1, len(columns) + 1), rows)


@dataclass(frozen=True, slots=True)
class Sketch:
    plate: Plate
    lit: list[str]
    columns: range
    rows: list[tuple[str, list[bool]]]


def plate_sketch(plate: Plate, lit: list[str]) -> Sketch:
    """Only where these positions are."""
    at, columns = {Position.parse(position) for position in lit}, range(plate.shape.columns)
    rows = [
        (Position(row, 0).letter, [Position(row, column) in at for column in columns])
        for row in range(plate.shape.rows)
    ]
    return Sketch(plate, lit, range(1, len(columns) + 1), rows)
