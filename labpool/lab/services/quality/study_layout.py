"""Choosing a validation study's positives and sizes, and giving them wells."""

import uuid
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from django.db import transaction

from labpool.accounts.models import Role, User
from labpool.accounts.validation import is_storable
from labpool.formats.study_table import LONGEST_NAME, MOST_SIZES
from labpool.lab.controls import analytes_in
from labpool.lab.models import Assay, Study, StudyPlate, StudyWell
from labpool.lab.models.assay import MAX_POOL_SIZE
from labpool.lab.models.specimen import barcode_key, search_key
from labpool.lab.services.common.locking import lock_assay
from labpool.lab.services.quality import studies
from labpool.lab.services.setup.dilution_record import positive_calls
from labpool.lab.stats import agreement
from labpool.labware import FillOrder
from labpool.refusals import Problem, Refusal
from labpool.wording import counted, listed

USUAL_NEGATIVE_POOLS = 3  # of each size
MOST_NEGATIVE_POOLS = 40
MOST_POSITIVES = 200
_MOST_OFFERED = 60
Kind = StudyWell.Kind


@dataclass(frozen=True, slots=True)
class Positive:
    barcode: str
    ct: float | None = None  # from an earlier test; the study measures it again
    tested_at: datetime | None = None
    row: int | None = None  # in the list that it was given in


@dataclass(frozen=True, slots=True)
class SizeAdvice:
    pool_size: int
    weak_from: float
    weak: int


@dataclass(frozen=True, slots=True)
class Advice:
    positives: int
    needed: int
    needed_with_a_miss: int
    weak_needed: int
    sizes: list[SizeAdvice]
    wells: int
    plates: int
    shortfalls: list[str]


def recent_positives(assay: Assay, analyte: str) -> list[Positive]:
    """To choose from, the weakest first."""
    latest = positive_calls(assay).filter(analyte=analyte).order_by("-id")[:_MOST_OFFERED]
    rows = reversed(list(latest.values_list("well__specimen__barcode", "ct", "entered_at")))
    return sorted({row[0]: Positive(*row) for row in rows}.values(), key=lambda item: -(item.ct or 0))


def _with_known_cts(assay: Assay, analyte: str, positives: Sequence[Positive]) -> list[Positive]:
    keys = [search_key(item.barcode) for item in positives if item.ct is None]
    calls = positive_calls(assay).filter(analyte=analyte, well__specimen__search_key__in=keys)
    known = dict(calls.order_by("id").values_list("well__specimen__barcode_key", "ct"))
    return [Positive(item.barcode, item.ct or known.get(barcode_key(item.barcode))) for item in positives]


@transaction.atomic
def lay_out_study(
    *,
    user: User,
    assay: Assay,
    positives: Sequence[Positive],
    pool_sizes: Sequence[int],
    analyte: str = "",
    negative_pools: int = USUAL_NEGATIVE_POOLS,
    description: str = "",
    preview: bool = False,
) -> tuple[Study, Advice]:
    """Too few positives are no obstacle: the advice says so, and so will the report."""
    user.require(Role.SUPERVISOR, "start a validation study")
    assay = lock_assay(assay.pk)
    sizes = sorted(set(pool_sizes))
    problems = [*_size_problems(assay, sizes, negative_pools), *_positive_problems(positives)]
    if not analyte and assay.rules.has_several_analytes:
        problems.append(Problem(f"Say which is studied: {listed(assay.rules.analyte_names)}.", "analyte"))
    if problems:
        raise Refusal(*problems)
    study = studies.start(user, assay, analyte, sizes, description, state=Study.State.LAID_OUT)
    groups = _spread(_positive_wells(study, positives), _negative_wells(study, negative_pools))
    plates = _place(study, groups)
    studies.record(user, "study laid out", study, positives=[item.barcode for item in positives])
    known = _with_known_cts(assay, study.analyte, positives)
    advice = _advice(study, known, sum(map(len, groups)), plates)
    if preview:
        transaction.set_rollback(True)
    return study, advice


def _size_problems(assay: Assay, sizes: Sequence[int], negative_pools: int) -> Iterator[Problem]:
    if not 1 <= len(sizes) <= MOST_SIZES or sizes[0] < 2 or sizes[-1] > MAX_POOL_SIZE:
        yield Problem(f"Give 1 to {MOST_SIZES} pool sizes, each from 2 to {MAX_POOL_SIZE:,}.", "pool_sizes")
    elif assay.well_capacity and (volume := round(sizes[-1] * assay.aliquot_volume, 2)) > assay.well_capacity:
        yield Problem(
            f"A pool of {sizes[-1]} takes {volume:g} µL, but a well holds {assay.well_capacity:g} µL.",
            "pool_sizes",
        )
    if not 1 <= negative_pools <= MOST_NEGATIVE_POOLS:
        yield Problem(f"Give 1 to {MOST_NEGATIVE_POOLS} all-negative pools.", "negative_pools")


def _positive_problems(positives: Sequence[Positive]) -> Iterator[Problem]:
    if not 1 <= len(positives) <= MOST_POSITIVES:
        yield Problem(f"Choose 1 to {MOST_POSITIVES} known positives.", "positives")
        return
    seen: Counter[str] = Counter()
    for item in positives:
        row = item.row
        seen[barcode_key(item.barcode)] += 1
        if not (0 < len(item.barcode) <= LONGEST_NAME and item.barcode.isprintable()):
            yield Problem(f"A barcode has 1 to {LONGEST_NAME} plain characters.", "positives", row)
        elif seen[barcode_key(item.barcode)] > 1:
            yield Problem(f"{item.barcode} is given twice. Each positive counts once.", "positives", row)
        elif item.ct is not None and not (is_storable(item.ct) and 0 < item.ct <= 60):
            yield Problem(f"The Ct of {item.barcode} must lie between 0 and 60.", "positives", row)


def _positive_wells(study: Study, positives: Sequence[Positive]) -> list[list[StudyWell]]:
    return [
        [_well(study, f"P{number:02d}", item.barcode, size) for size in (1, *study.pool_sizes)]
        for number, item in enumerate(positives, 1)
    ]


def _negative_wells(study: Study, count: int) -> list[list[StudyWell]]:
    return [[_well(study, f"N{n + 1:02d}", "", size)] for n in range(count) for size in study.pool_sizes]


def _well(study: Study, name: str, specimen: str, size: int) -> StudyWell:
    """Labels never hold a barcode, so that no file of a study can pass for a specimen's own result."""
    return StudyWell(
        kind=Kind.POOL if size > 1 else Kind.ALONE,
        label=f"VS{study.pk}{name}x{size}",
        specimen=specimen,
        pool_size=size,
        aliquot_volume=study.assay.aliquot_volume if size > 1 else study.assay.individual_volume,
    )


def _spread(*kinds: list[list[StudyWell]]) -> list[list[StudyWell]]:
    """Negative pools go evenly among the positives, where carry-over would reach them."""
    spaced = [((n + 0.5) / len(groups), group) for groups in kinds for n, group in enumerate(groups)]
    return [group for _, group in sorted(spaced, key=lambda item: item[0])]


def _place(study: Study, groups: Sequence[list[StudyWell]]) -> int:
    """A positive's wells share a plate, so that its shift is measured within one run."""
    assay, wells, plates = study.assay, [], 0
    free: list[str] = []
    for group in groups:
        if len(free) < len(group):
            plates += 1
            plate = StudyPlate.objects.create(study=study, barcode=uuid.uuid4().hex, size=assay.plate_size)
            plate.barcode = f"VS{plate.pk:06d}"
            plate.save(update_fields=["barcode"])
            controls = _controls(plate, assay)
            wells += controls
            positions = map(str, plate.shape.positions(FillOrder(assay.fill_order)))
            free = [at for at in positions if all(at != control.position for control in controls)]
        for well in group:
            well.plate, well.position = plate, free.pop(0)
        wells += group
    StudyWell.objects.bulk_create(wells)
    return plates


def _controls(plate: StudyPlate, assay: Assay) -> list[StudyWell]:
    return [
        StudyWell(
            plate=plate,
            position=position,
            kind=control.kind,
            label=control.label,
            aliquot_volume=assay.individual_volume,
        )
        for position, control in assay.controls_under(assay.rules).items()
        if plate.study.analyte in analytes_in(control.label, assay.rules)
    ]


def _advice(study: Study, positives: Sequence[Positive], wells: int, plates: int) -> Advice:
    needed, weak_needed = agreement.positives_needed(), agreement.weak_needed()
    shortfalls, sizes = [], []
    if len(positives) < needed:
        shortfalls.append(
            f"{counted(len(positives), 'positive')} cannot show {agreement.LEAST_AGREEMENT:.0%} agreement, "
            f"even if the pools find all. Add {needed - len(positives)} more."
        )
    for size in study.pool_sizes:
        start = agreement.weak_from(size, study.cutoffs.pool_ct_cutoff)
        weak = sum((item.ct or 0) >= start for item in positives)
        sizes.append(SizeAdvice(size, start, weak))
        if weak < weak_needed:
            shortfalls.append(
                f"Pools of {size} need {counted(weak_needed - weak, 'more weak positive')}, "
                f"with a Ct of {start:g} or later."
            )
    if unknown := [item.barcode for item in positives if item.ct is None]:
        shortfalls.append(f"Not counted as weak, since no Ct is known: {listed(unknown, 5)}.")
    allowing_one = agreement.positives_needed(1)
    return Advice(len(positives), needed, allowing_one, weak_needed, sizes, wells, plates, shortfalls)
