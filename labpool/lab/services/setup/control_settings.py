"""An assay's control ranges, and the analytes of its positive controls."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from labpool.lab.models import Assay
from labpool.lab.rules import target_key
from labpool.labware import Position
from labpool.refusals import Problem
from labpool.wording import listed

MAX_CT = 60
MOST_RANGES = 100


def problems_with(assay: Assay) -> Iterator[Problem]:
    yield from (Problem(fault, "control_ranges") for fault in _range_faults(assay))
    yield from (Problem(fault, "control_analytes") for fault in _analyte_faults(assay))
    for name in ("control_ranges", "moving_control"):
        if getattr(assay, name) and not assay.positive_control_wells:
            yield Problem("This needs a positive control. Give it a well.", name)
    if assay.moving_control and assay.pools_in_tubes:
        yield Problem(
            "Only a plate's control can move. A control tube is known by its label.", "moving_control"
        )


def tidy(assay: Assay) -> None:
    """Spell wells and analytes as the rest of the assay does. Call it once there are no problems."""
    rules = assay.rules
    assay.control_ranges = rules.as_json()["control_ranges"]
    assay.control_analytes = {
        str(Position.parse(well)): [n for n in rules.analyte_names if target_key(n) in map(target_key, names)]
        for well, names in assay.control_analytes.items()
    }


def is_range(value: Any) -> bool:
    is_pair = isinstance(value, list | tuple) and len(value) == 2
    return (
        is_pair
        and all(type(ct) in (int, float) and 0 <= ct <= MAX_CT for ct in value)
        and value[0] < value[1]
    )


def _range_faults(assay: Assay) -> Iterator[str]:
    rules = assay.rules
    known = [name for analyte in rules.analytes for name in (*analyte.targets, analyte.name)]
    known = list(dict.fromkeys(filter(None, [*known, rules.internal_control])))
    takes_any = not all(analyte.targets for analyte in rules.analytes)  # its files will name them
    if len(assay.control_ranges) > MOST_RANGES:
        yield f"Give at most {MOST_RANGES} ranges."
        return
    uses = Counter(map(target_key, assay.control_ranges))
    for name in assay.control_ranges:
        if not target_key(name) or len(name) > 100:
            yield "Each range needs a target's name of at most 100 characters."
        elif uses[target_key(name)] > 1:
            yield f"{name} has two ranges."
        elif not takes_any and target_key(name) not in map(target_key, known):
            yield f"{name} is not one of the assay's targets. Choose from {listed(known)}."


def _analyte_faults(assay: Assay) -> Iterator[str]:
    if not assay.control_analytes:
        return
    rules = assay.rules
    covered = {Position.parse(well): rules.analyte_names for well in assay.positive_control_wells}
    given = Counter(map(Position.parse, assay.control_analytes))
    for well, names in assay.control_analytes.items():
        position, found = Position.parse(well), [rules.analyte_named(name) for name in names]
        if position not in covered:
            yield f"{well} is not among the positive control's wells. Add it there first."
        elif given[position] > 1:
            yield f"{position} is given twice."
        elif not names or None in found:
            yield f"Give the analytes of {well} from among {listed(rules.analyte_names)}."
        else:
            covered[position] = [analyte.name for analyte in found if analyte]
    if bare := [name for name in rules.analyte_names if all(name not in own for own in covered.values())]:
        yield f"No positive control would be left for {listed(bare)}."
