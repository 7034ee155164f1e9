"""Which tube is a file's row about? Tubes can be loaded in any order, so a label outranks a position."""

from collections.abc import Sequence
from dataclasses import replace

from labpool.formats.records import Reading
from labpool.formats.tube_sets import in_rotor
from labpool.lab.services.entry.file_labels import Labels
from labpool.wording import listed


def locate(readings: Sequence[Reading], labels: Labels) -> tuple[list[Reading], list[str]]:
    """The readings with their tubes for wells, and warnings. The wells of a plate say nothing of tubes."""
    by_label = [labels.locate_tube(item, in_rotor(item.rotor_position)) for item in readings]
    moved = [
        f"{item.sample} (tube {item.well}) in position {item.rotor_position}"
        for item in by_label
        if item.well and item.rotor_position and item.well != in_rotor(item.rotor_position)
    ]
    if not moved:
        return [replace(item, well=item.well or in_rotor(item.rotor_position)) for item in by_label], []
    return by_label, [
        "The tubes were not loaded in the order of their numbers, so only their labels are used. "
        f"The file has {listed(dict.fromkeys(moved), 4)}."
    ]
