"""The files that instruments and people make of a run."""

from dataclasses import dataclass
from enum import Enum, auto


class Names(Enum):
    LABELS = auto()
    LOST_ZEROS = auto()  # as after a spreadsheet
    DECIMALS = auto()
    BLANK = auto()


@dataclass(frozen=True)
class File:
    name: str
    text: str


def _name(well, names):
    name = well.name or well.label
    if names == Names.BLANK:
        return ""
    if names == Names.LABELS or not name.isdecimal():
        return name
    return name.lstrip("0") + (".0" if names == Names.DECIMALS else "")


def _rows(plate, reactions, names):
    """A tube is known by its label alone, and a well by its position."""
    if plate.is_tubes:
        names = Names.LABELS if names == Names.BLANK else names
        return "Sample", {at: _name(reaction.well, names) for at, reaction in reactions.items()}
    return "Well,Sample", {at: f"{at},{_name(reaction.well, names)}" for at, reaction in reactions.items()}


def export(plate, reactions, dyes, names, name):
    """A plate's is in a QuantStudio's layout."""
    _, rows = _rows(plate, reactions, names)
    lines = (
        ["Sample,Target,Ct"] if plate.is_tubes else ["[Results]", "Well Position,Sample Name,Target Name,CT"]
    )
    for at, reaction in reactions.items():
        lines += [f"{rows[at]},{dye},{reaction.cts[dye] or 'Undetermined'}" for dye in dyes]
    return File(name, "\n".join([*lines, ""]))


def table_of_cts(plate, dyes, names):
    """Typed from the instrument's screen, with its own call: positive for any curve, however late."""
    head, rows = _rows(plate, plate.reactions, names)
    lines = [f"Plate,{head},Target,Ct,Result"]
    for at, reaction in plate.reactions.items():
        for dye in dyes:
            said = f"{ct},Positive" if (ct := reaction.cts[dye]) else ",Negative"
            lines.append(f"{plate.barcode},{rows[at]},{dye},{said}")
    return File("typed.csv", "\n".join([*lines, ""]))


def table_of_words(plate, calls):
    """`calls` by position and analyte."""
    words = {"positive": "pos", "negative": "Not detected"}
    head, rows = _rows(plate, plate.reactions, Names.BLANK)
    lines = [
        f"{plate.barcode},{rows[at]},{name},{words.get(call, call)}" for (at, name), call in calls.items()
    ]
    return File("calls.csv", "\n".join([f"Plate,{head},Target,Result", *lines, ""]))
