"""The files that instruments and people make of a run."""

from dataclasses import dataclass
from enum import Enum, auto

from tests.physical.world import INTERNAL_CONTROL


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


def export(reactions, dyes, names, name):
    """In a QuantStudio's layout."""
    lines = ["[Results]", "Well,Well Position,Sample Name,Target Name,Reporter,CT"]
    for number, (position, reaction) in enumerate(reactions.items(), 1):
        for dye in dyes:
            ct, reporter = reaction.cts[dye] or "Undetermined", "VIC" if dye == INTERNAL_CONTROL else "FAM"
            lines.append(f"{number},{position},{_name(reaction.well, names)},{dye},{reporter},{ct}")
    return File(name, "\n".join([*lines, ""]))


def table_of_cts(reactions, dyes, names, plate):
    """Typed from the instrument's screen, with its own call: positive for any curve, however late."""
    lines = ["Plate,Well,Sample,Target,Ct,Result"]
    for position, reaction in reactions.items():
        for dye in dyes:
            ct = reaction.cts[dye]
            said = f"{ct},Positive" if ct else ",Negative"
            lines.append(f"{plate},{position},{_name(reaction.well, names)},{dye},{said}")
    return File("typed.csv", "\n".join([*lines, ""]))


def table_of_words(calls, plate):
    """`calls` by position and analyte."""
    words = {"positive": "pos", "negative": "Not detected"}
    rows = [f"{plate},{at},{analyte},{words.get(call, call)}" for (at, analyte), call in calls.items()]
    return File("calls.csv", "\n".join(["Plate,Well,Target,Result", *rows, ""]))
