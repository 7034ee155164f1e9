"""Four 96-well plates go into one of 384 interleaved, as a 96-channel head puts them. No database."""

from labpool.labware import Position

QUADRANTS = (1, 2, 3, 4)


def stamped(position: Position, quadrant: int | None) -> Position:
    """A1 goes to A1, A2, B1 or B2, and the wells stay two apart. With no quadrant, a well keeps its place."""
    if quadrant is None:
        return position
    down, across = divmod(quadrant - 1, 2)
    return Position(2 * position.row + down, 2 * position.column + across)


def corner(quadrant: int | None) -> Position:
    """Where the source's A1 goes."""
    return stamped(Position(0, 0), quadrant)


def place_as_read(position: str, quadrant: int | None) -> str:
    """The same for a position as it is stored. A tube's number stays as it is."""
    at = Position.parse(position)
    return str(stamped(at, quadrant)) if at else position
