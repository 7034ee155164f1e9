"""Sharing out an Opentrons deck, and dividing a task into stages that each fit on it."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from labpool.formats.writers.robots.settings import Robot
from labpool.formats.writers.robots.task import Move, RobotTask

# Front to back, without the trash's slot.
_SLOTS = {
    Robot.OT2: ("1", "2", "3", "4", "5", "6", "7", "8", "9", "10", "11"),
    Robot.FLEX: ("D1", "D2", "D3", "C1", "C2", "C3", "B1", "B2", "B3", "A1", "A2"),
}
_MOST_PLATES = 4
_SLOTS_KEPT_FOR_TIPS = 3
_TIPS_A_RACK = 96


@dataclass(frozen=True, slots=True)
class Deck:
    plates: Sequence[str]  # slots
    racks: Sequence[str]
    tips: Mapping[str, Sequence[str]]  # by mount


@dataclass(frozen=True, slots=True)
class DeckStage:
    """What is pipetted between two changes of racks or plates."""

    plates: Mapping[str, str]  # the slot of each
    racks: Mapping[str, str]
    moves: Sequence[Move]


def share_deck(robot: Robot, task: RobotTask, tips_needed: Mapping[str, int]) -> Deck:
    slots = _SLOTS[robot]
    plates = min(len(task.plates), _MOST_PLATES)
    filled = min(plates + len(task.racks), len(slots) - _SLOTS_KEPT_FOR_TIPS)
    lacking = {mount: math.ceil(tips / _TIPS_A_RACK) for mount, tips in tips_needed.items()}
    tips: dict[str, list[str]] = {mount: [] for mount in lacking}
    for slot in slots[filled:]:
        mount = max(lacking, key=lambda mount: (not tips[mount], lacking[mount]))
        if lacking[mount]:
            tips[mount].append(slot)
            lacking[mount] -= 1
    return Deck(slots[:plates], slots[plates:filled], tips)


def stages(task: RobotTask, deck: Deck) -> list[DeckStage]:
    """Plates go on a deckful at a time and stay until they are finished, while racks pass by in order.

    Keeping strictly to tube order would swap plates every few tubes, since a tube's two pools lie far apart.
    """
    deckful = {plate: index // len(deck.plates) for index, plate in enumerate(task.plates)}
    plate_slot = {plate: deck.plates[index % len(deck.plates)] for index, plate in enumerate(task.plates)}
    passes: defaultdict[int, list[Move]] = defaultdict(list)
    for move in task.moves:
        passes[deckful[move.plate]].append(move)
    result = []
    for number, moves in sorted(passes.items()):
        plates = {plate: slot for plate, slot in plate_slot.items() if deckful[plate] == number}
        result += _rack_stages(plates, moves, deck.racks)
    return result


def _rack_stages(plates: Mapping[str, str], moves: Sequence[Move], slots: Sequence[str]) -> list[DeckStage]:
    by_rack: defaultdict[str, list[Move]] = defaultdict(list)
    for move in moves:
        by_rack[move.rack].append(move)
    racks = list(by_rack)
    loads = [racks[start : start + len(slots)] for start in range(0, len(racks), len(slots))]
    return [
        DeckStage(
            plates, dict(zip(load, slots, strict=False)), [move for rack in load for move in by_rack[rack]]
        )
        for load in loads
    ]
