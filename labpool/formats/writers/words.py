"""Wording that several outputs share."""

from collections.abc import Iterable


def decimal(number: float) -> str:
    """To a hundredth, with no trailing zeros and never an exponent."""
    return f"{number:.2f}".rstrip("0").rstrip(".")


def microlitres(volume: float | None) -> str:
    # A no-break space keeps the unit on the number's line.
    return "" if volume is None else f"{decimal(volume)}\u00a0µL"


def span(numbers: Iterable[float]) -> str:
    """`20`, or `19 to 20`."""
    ordered = sorted(numbers)
    least, most = decimal(ordered[0]), decimal(ordered[-1])
    return least if least == most else f"{least} to {most}"


def rack_title(rack: str, position: str) -> str:
    if rack:
        return f"Rack {rack}"
    return "Unnamed rack" if position else "No rack position"
