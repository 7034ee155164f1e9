"""Entering a plate's calls by hand."""

from collections.abc import Sequence
from dataclasses import dataclass

from django.db import transaction

from labpool.accounts.models import Role, User
from labpool.lab.calling import Called, CallKey
from labpool.lab.models import Plate
from labpool.lab.services.entry.open_plate import OpenPlate
from labpool.lab.services.entry.runs import Entered, OpenRun
from labpool.pooling.decoding import Call
from labpool.refusals import Problem, Refusal
from labpool.wording import listed


@dataclass(frozen=True, slots=True)
class Entry:
    position: str
    call: Call
    analyte: str = ""  # needed where the assay has several


@transaction.atomic
def enter_calls(
    *,
    user: User,
    plate: Plate,
    entries: Sequence[Entry],
    rest_negative: bool = False,
    new_run: bool = False,
    run: int | None = None,
    reason: str = "",
    version: int | None = None,
    preview: bool = False,
    request_key: str = "",
    instrument: str = "",
    lots: Sequence[str] = (),
) -> Entered:
    """Adds to the current run, or to the earlier `run`. `version` is the plate's when the page was loaded."""
    user.require(Role.TECHNICIAN, "enter results")
    opened = OpenPlate(user, plate, new_run=new_run, number=run, version=version, key=request_key)
    opened.add_supplies(instrument, lots)
    given = _checked_calls(opened, entries)
    # The instrument reads a voided well like any other, and that must not cost the rest of the plate.
    calls = {key: call for key, call in given.items() if not opened.wells.by_position[key[0]].voided_at}
    warnings = list(opened.wells.left_out({position for position, _ in given}))
    for part in opened.parts:
        _spread_corrections_to_invalid(part, calls)
    for part in opened.parts if rest_negative else ():
        warnings += _add_negatives(part, calls)
    if given and not calls:
        raise Refusal(*warnings, field="wells")
    if not calls and not any(part.current for part in opened.parts):
        raise Refusal(f"No {plate.well_noun} has a call. Mark at least one.", field="wells")
    for part in opened.parts:
        part.add(
            {key: call for key, call in calls.items() if key[0] in part.wells.by_position}, reason=reason
        )
    entered = opened.finish(reason=reason, preview=preview)
    entered.warnings += warnings
    return entered


def _checked_calls(opened: OpenPlate, entries: Sequence[Entry]) -> dict[CallKey, Called]:
    calls: dict[CallKey, Called] = {}
    problems = []
    for row, entry in enumerate(entries, 1):
        try:
            position = opened.wells.filled(entry.position, field="wells").position
            key = (position, _analyte_of(entry, opened.part_at(position)))
            if entry.call not in list(Call):
                raise Refusal(f"{entry.call!r} is not a call. Choose from {listed(Call)}.")
            if calls.setdefault(key, Called(Call(entry.call))).call != entry.call:
                raise Refusal(f"{key[0]} is given as both {calls[key].call} and {entry.call}.")
        except Refusal as refusal:
            problems.append(Problem(str(refusal), "wells", row))
    if problems:
        raise Refusal(*problems)
    return calls


def _analyte_of(entry: Entry, open_run: OpenRun) -> str:
    rules = open_run.rules
    if not entry.analyte and not rules.has_several_analytes:
        return rules.analyte_names[0]
    analyte = rules.analyte_named(entry.analyte)
    if analyte is None:
        raise Refusal(
            f"The call in {entry.position} needs an analyte from among {listed(rules.analyte_names)}."
        )
    return analyte.name


def _spread_corrections_to_invalid(open_run: OpenRun, calls: dict[CallKey, Called]) -> None:
    """A well that turns out to be spoilt clears nobody of its other analytes either."""
    for key, called in list(calls.items()):
        is_corrected = called.call == Call.INVALID and open_run.call_at(key) not in (None, Call.INVALID)
        if is_corrected and not open_run.wells.by_position[key[0]].is_control:
            for other in ((key[0], name) for name in open_run.rules.analyte_names):
                if open_run.call_at(other) == Call.NEGATIVE:
                    calls.setdefault(other, called)


def _add_negatives(open_run: OpenRun, calls: dict[CallKey, Called]) -> list[str]:
    """Never a control, nor a well whose file left it without a call: it may lack its internal control."""
    left = []
    spoilt = {position for (position, _), called in calls.items() if called.call == Call.INVALID}
    for well in open_run.wells:
        for analyte in open_run.rules.analyte_names:
            key = (well.position, analyte)
            if well.is_control or well.voided_at or key in calls or key in open_run.current:
                continue
            if well.position in open_run.earlier_readings:
                left.append(well.position)
            else:
                calls[key] = Called(Call.INVALID if well.position in spoilt else Call.NEGATIVE)
    if not left:
        return []
    return [
        f"Not marked negative, because a file gave only some of their targets: {listed(dict.fromkeys(left))}."
    ]
