"""What pooling costs an assay in missed positives: from the tests' own errors, and from dilution."""

from dataclasses import asdict, dataclass
from statistics import median_high
from typing import Any
from urllib.parse import urlencode

from django.urls import reverse

from labpool.accounts.models import Role, User
from labpool.formats.ct_list import read_ct_values
from labpool.lab.models import Assay
from labpool.lab.services.files.uploads import refusing_bad_files
from labpool.lab.services.planning.planner import estimate_prevalence, in_full_racks, refusing_bad_plans
from labpool.lab.services.setup import assays
from labpool.lab.services.setup.dilution_record import DilutionRecord
from labpool.lab.services.setup.limits import limits_of
from labpool.pooling import dilution, planning
from labpool.pooling.decoding import Clearing
from labpool.pooling.design import AnyMethod, Method, SpecialMethod
from labpool.pooling.limits import MAX_SPECIMENS, check_specimens
from labpool.pooling.options import Option
from labpool.pooling.sensitivity import Accuracy, performance
from labpool.pooling.simulation import default_batches
from labpool.progress import Stage, through
from labpool.refusals import Refusal

USUAL_SPECIMENS = 96
MOST_CT_VALUES = 10_000  # they are read with the assay, wherever it is used
PRECISE_FACTOR = 16  # a quarter of the standard error
_ROUND_SIZES = (2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 48, 64, 96, 128, 256, 512)


@dataclass(frozen=True, slots=True)
class Procedure:
    """One method under one clearing, from the first pool to the last retest."""

    method: str
    clearing: str
    rounds: int
    pool_size: int
    permitted: bool
    sensitivity: float
    specificity: float
    tests: float
    tests_per_specimen: float
    simulated_batches: int  # 0 where the figures above are exact
    sensitivity_under_dilution: float | None  # always simulated; None without Ct values


@dataclass(frozen=True)
class Comparison:
    prevalence: float
    specimens: int
    test_sensitivity: float
    test_specificity: float
    procedures: list[Procedure]


@dataclass(frozen=True, slots=True)
class DilutionCost:
    pool_size: int
    extra_cycles: float
    missed: float
    measured: bool  # at this very size, by an approved study


@dataclass(frozen=True, slots=True)
class Dilution:
    origin: str  # `uploaded` or `own`
    ct_count: int
    cutoff: float
    largest_pool_size: int | None  # that the least acceptable sensitivity allows, if one is set
    costs: list[DilutionCost]
    studies: list[int]  # the approved studies whose shifts replace the theory


def usual_specimens(assay: Assay) -> int:
    """The middle size of the assay's latest batches."""
    latest = assay.batches.order_by("-id").values_list("specimen_count", flat=True)[:9]
    return median_high(list(latest) or [USUAL_SPECIMENS])


def compare(
    record: DilutionRecord,
    *,
    prevalence: float | None = None,
    specimens: int | None = None,
    precise: bool = False,
) -> Comparison:
    """Each method's cheapest design within the assay's limits, under each clearing."""
    assay = record.assay
    prevalence = estimate_prevalence(assay).value if prevalence is None else prevalence
    specimens = usual_specimens(assay) if specimens is None else specimens
    with refusing_bad_plans():
        methods, slots = list[AnyMethod](Method), None
        if SpecialMethod.ARRAY in assay.methods:
            check_specimens(specimens)
            methods, slots = [*methods, SpecialMethod.ARRAY], in_full_racks(assay, specimens)
        limits = limits_of(assay, record).limits
        options = planning.plan(prevalence, specimens, limits, methods, slots=slots).options
        batches = min(default_batches(specimens) * (PRECISE_FACTOR if precise else 1), MAX_SPECIMENS)
        procedures = [
            _procedure(record, option, clearing, prevalence, batches)
            for option in through(Stage.SIMULATING, options)
            for clearing in (Clearing.RECONCILE, Clearing.PAPER)
        ]
    return Comparison(prevalence, specimens, assay.sensitivity, assay.specificity, procedures)


def _procedure(
    record: DilutionRecord, option: Option, clearing: Clearing, prevalence: float, batches: int
) -> Procedure:
    assay, diluted = record.assay, None
    accuracy = Accuracy(assay.sensitivity, assay.specificity)
    if record.ct_values:
        cutoff = record.simulated_cutoff(option.pool_size)
        diluted = dilution.diluted_sensitivity(
            option, prevalence, record.ct_values, cutoff, clearing, batches=batches
        )
    return Procedure(
        method=option.method.value,
        clearing=clearing.value,
        rounds=option.rounds,
        pool_size=option.pool_size,
        permitted=option.method in assay.methods or not option.rounds,
        sensitivity_under_dilution=diluted,
        **asdict(performance(option, prevalence, accuracy, clearing, batches=batches)),
    )


def simulate(*, assay: int, prevalence: float, specimens: int) -> dict[str, Any]:
    """The work of a job: `compare` on many more batches, as JSON, with the `url` of its page."""
    record = DilutionRecord(Assay.objects.get(pk=assay))
    found = compare(record, prevalence=prevalence, specimens=specimens, precise=True)
    query = urlencode({"prevalence": f"{prevalence * 100:.6g}", "specimens": specimens})
    return asdict(found) | {"url": f"{reverse('assay_sensitivity', args=[assay])}?{query}#methods"}


def dilution_of(record: DilutionRecord) -> Dilution | None:
    """None until there are Ct values to go by."""
    if not record.ct_values:
        return None
    assay, shifts = record.assay, record.shifts
    with refusing_bad_plans():
        allowed = record.largest_sensitive_pool
    costs = [
        DilutionCost(size, shifts.at(size), record.share_missed(size), size in shifts.sizes)
        for size in sorted({*_sizes_to_show(assay.max_pool_size, allowed), *shifts.sizes})
    ]
    origin, studies = "uploaded" if assay.ct_values else "own", [study.pk for study in shifts.studies]
    return Dilution(origin, len(record.ct_values), record.cutoff, allowed, costs, studies)


def _sizes_to_show(validated: int, allowed: int | None) -> list[int]:
    most = max(validated, 32)
    return sorted(size for size in {1, *_ROUND_SIZES, validated, allowed or 1} if size <= most)


def upload_ct_list(*, user: User, assay: Assay, data: bytes) -> Assay:
    user.require(Role.SUPERVISOR, "edit an assay")
    with refusing_bad_files():
        values = read_ct_values(data)
    if len(values) > MOST_CT_VALUES:
        raise Refusal(
            f"The file has {len(values):,} Ct values. Give at most {MOST_CT_VALUES:,}.", field="file"
        )
    try:
        return assays.edit_assay(user=user, assay=assay, ct_values=list(values))
    except Refusal as refusal:
        raise type(refusal)(str(refusal), field="file") from None


def remove_ct_list(*, user: User, assay: Assay) -> Assay:
    return assays.edit_assay(user=user, assay=assay, ct_values=[])
