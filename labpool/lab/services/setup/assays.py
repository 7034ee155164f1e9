"""Setting up and editing assays."""

import math
from collections import Counter
from collections.abc import Iterator
from copy import copy
from dataclasses import fields
from typing import Any

from django.db import IntegrityError, transaction

from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.accounts.validation import is_storable, model_problems
from labpool.formats.messages.loinc import is_loinc
from labpool.formats.writers.robots import RobotSettings
from labpool.lab.models import Assay, TargetMapping
from labpool.lab.models.assay import CARRIERS, MAX_POOL_SIZE
from labpool.lab.retargeting import names_other_targets
from labpool.lab.rules import Analyte, InternalControlKind, target_key
from labpool.lab.services.common import racks
from labpool.lab.services.common.locking import lock_assay
from labpool.lab.services.deriving import rereading
from labpool.lab.services.setup import control_settings
from labpool.lab.services.setup.assay_values import FIELDS, clean_values
from labpool.lab.services.setup.control_settings import MAX_CT
from labpool.lab.services.setup.dyes import contradictions, dye_problems
from labpool.lab.services.setup.limits import volume_problems
from labpool.labware import PLATE_SHAPES, FillOrder, Position
from labpool.pooling.design import Method, SpecialMethod
from labpool.refusals import Problem, Refusal
from labpool.wording import listed

EDITABLE = tuple(FIELDS)
CONTROL_FIELDS = ("positive_control_wells", "negative_control_wells")
MAX_ANALYTES = 12
USUAL_ALIQUOT = 50.0
USUAL_WELL_CAPACITY = {96: 2000.0, 384: 100.0}  # µL


@transaction.atomic
def create_assay(*, user: User, **values: Any) -> Assay:
    """`values` are the model's fields. Only `code`, `name` and `max_pool_size` are needed."""
    user.require(Role.SUPERVISOR, "set up an assay")
    assay = Assay(**clean_values(values))
    _fill_controls(assay, [name for name in CONTROL_FIELDS if name not in values])
    _save(assay)
    audit.record(user, "assay added", assay, after={name: getattr(assay, name) for name in EDITABLE})
    return assay


@transaction.atomic
def edit_assay(*, user: User, assay: Assay, **values: Any) -> Assay:
    """Batches and plates that exist keep the rules they were made under."""
    user.require(Role.SUPERVISOR, "edit an assay")
    assay = lock_assay(assay.pk)
    was, before = copy(assay), {name: getattr(assay, name) for name in EDITABLE}
    for name, value in clean_values(values).items():
        setattr(assay, name, value)
    _save(assay)
    if assay.dyes != was.dyes and (problems := list(contradictions(assay))):
        raise Refusal(*problems)
    racks.keep_slots(was, assay)
    audit.record_edit(user, "assay edited", assay, before)
    if names_other_targets(was.rules, assay.rules):
        rereading.refer(assay)
    return assay


@transaction.atomic
def forget_target(*, user: User, mapping: TargetMapping) -> None:
    user.require(Role.SUPERVISOR, "edit an assay")
    assay = lock_assay(mapping.assay_id)
    audit.record(user, "target forgotten", assay, before={mapping.name: mapping.target or mapping.kind})
    mapping.delete()


def _fill_controls(assay: Assay, names: list[str]) -> None:
    """One control of each kind not given, in the last wells that are free."""
    shape = PLATE_SHAPES.get(assay.plate_size, PLATE_SHAPES[96])
    order = FillOrder.ROW if assay.fill_order == FillOrder.ROW else FillOrder.COLUMN
    taken = {Position.parse(well) for name in CONTROL_FIELDS for well in getattr(assay, name)}
    free = [position for position in shape.positions(order) if position not in taken]
    for name in reversed(names):
        setattr(assay, name, [str(free.pop())] if free else [])


def _usual_aliquot(assay: Assay) -> float:
    capacity = assay.well_capacity or USUAL_WELL_CAPACITY.get(assay.plate_size, 0)
    fitting = capacity / min(max(assay.max_pool_size or 1, 1), MAX_POOL_SIZE)
    return float(math.floor(max(1.0, min(USUAL_ALIQUOT, fitting))))


def _save(assay: Assay) -> None:
    if getattr(assay, "aliquot_volume", None) is None:
        assay.aliquot_volume = _usual_aliquot(assay)
    assay.linear_racks = assay.linear_racks or assay.rack_size == 32  # no grid has that size
    assay.internal_control = assay.internal_control.strip()
    assay.internal_control_kind = assay.internal_control_kind or InternalControlKind.SPIKED.value
    analytes = [Analyte.from_json(item) for item in assay.analytes or [{}]]
    assay.analytes = [item.as_json() for item in analytes]
    if len(analytes) == 1 and not analytes[0].name and is_storable(assay.name):
        assay.analytes[0]["name"] = assay.name
    taken = Problem(f"An assay with the code {assay.code} exists already.", "code")
    problems = list(model_problems(assay))
    if any(problem.field == "" for problem in problems):  # the constraint on codes in any letter case
        problems = [problem if problem.field else taken for problem in problems]
    problems = problems or [
        *_control_problems(assay),
        *_analyte_problems(assay),
        *control_settings.problems_with(assay),
        *_rack_problems(assay),
        *_robot_problems(assay),
        *dye_problems(assay),
        *volume_problems(assay),
    ]
    if problems:
        raise Refusal(*problems)
    control_settings.tidy(assay)
    assay.methods = [method.value for method in (*Method, SpecialMethod.ARRAY) if method in assay.methods]
    for name in CONTROL_FIELDS:
        setattr(assay, name, [str(Position.parse(well)) for well in getattr(assay, name)])
    try:
        with transaction.atomic():
            assay.save()
    except IntegrityError:
        raise Refusal(taken) from None


def _control_problems(assay: Assay) -> Iterator[Problem]:
    seen: set[Position] = set()
    for name in CONTROL_FIELDS:
        for well in getattr(assay, name):
            position = Position.parse(well)
            if position is None or position not in assay.plate_shape:
                yield Problem(f"{well} is not a well of a {assay.plate_size}-well plate.", name)
            elif position in seen:
                yield Problem(f"{position} is given for two controls.", name)
            else:
                seen.add(position)
    if assay.pools_in_tubes and len(seen) > assay.tubes_a_run // 2:
        yield Problem(f"The {len(seen)} controls may take at most half of a run's tubes.", "tubes_a_run")
    if len(seen) > assay.plate_size // 2:
        yield Problem("Controls may take at most half of a plate.", CONTROL_FIELDS[0])


def _analyte_problems(assay: Assay) -> Iterator[Problem]:
    for message in _analyte_faults(assay):
        yield Problem(message, "analytes")
    if assay.internal_control and not target_key(assay.internal_control):
        yield Problem("Give the internal control's name, or leave it empty.", "internal_control")
    if assay.internal_control_cutoff <= assay.earliest_ct:
        yield Problem(
            f"The internal control's cut-off must be above the earliest plausible Ct, {assay.earliest_ct:g}.",
            "internal_control_cutoff",
        )
    if not all(0 < ct <= MAX_CT for ct in assay.ct_values):
        yield Problem(f"Ct values lie between 0 and {MAX_CT}.", "ct_values")


def _analyte_faults(assay: Assay) -> Iterator[str]:
    analytes = assay.rules.analytes
    if len(analytes) > MAX_ANALYTES:
        yield f"An assay has at most {MAX_ANALYTES} analytes."
    for analyte in analytes:
        if not all(target_key(name) and len(name) <= 100 for name in (analyte.name, *analyte.targets)):
            yield "Each analyte and target needs a name of at most 100 characters."
        if analyte.loinc and not is_loinc(analyte.loinc):
            yield f"The LOINC code of {analyte.name} is mistyped. One looks like 94500-6."
        if not 1 <= analyte.min_targets <= max(len(analyte.targets), 1):
            yield f"{analyte.name} needs {analyte.min_targets} targets, but names {len(analyte.targets)}."
        if not all(assay.earliest_ct < ct <= MAX_CT for ct in (analyte.ct_cutoff, analyte.pool_ct_cutoff)):
            yield f"The Ct cut-offs of {analyte.name} must lie between {assay.earliest_ct:g} and {MAX_CT}."
        if any(
            other is not analyte and target_key(analyte.name) in map(target_key, other.targets)
            for other in analytes
        ):
            yield f"{analyte.name} is an analyte's name and another analyte's target."
    targets = [target for analyte in analytes for target in analyte.targets or [analyte.name]]
    for names in ([analyte.name for analyte in analytes], [*targets, assay.internal_control]):
        uses = Counter(map(target_key, names))
        if repeated := sorted({name for name in names if name and uses[target_key(name)] > 1}):
            yield f"A name stands for one thing in an assay. Named twice: {listed(repeated)}."


def _rack_problems(assay: Assay) -> Iterator[Problem]:
    if assay.linear_racks and assay.rack_size not in CARRIERS:
        yield Problem("A linear carrier holds 24 or 32 tubes.", "linear_racks")


def _robot_problems(assay: Assay) -> Iterator[Problem]:
    known = [field.name for field in fields(RobotSettings)]
    for name, value in assay.robot_settings.items():
        if name not in known:
            yield Problem(f"{name} is not a robot setting. They are {listed(known, 50)}.", "robot_settings")
        elif not isinstance(value, str) or len(value) > 100:
            yield Problem(f"{name} must be text of at most 100 characters.", "robot_settings")
