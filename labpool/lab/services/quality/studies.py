"""A validation study's findings, its approval, and where that leaves the assay."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from django.db import transaction
from django.utils import timezone

from labpool import clock
from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.accounts.validation import clean_reason
from labpool.formats.study_table import Pair
from labpool.lab.models import Assay, Study
from labpool.lab.services.common.locking import lock_assay
from labpool.lab.services.setup import assays
from labpool.lab.services.setup.dilution_record import positive_ct_values
from labpool.lab.services.setup.validated import studies_in_force
from labpool.lab.stats import agreement
from labpool.lab.stats.agreement import Conclusion, SizeResult
from labpool.refusals import Conflict, Refusal
from labpool.wording import listed


def start(
    user: User, assay: Assay, analyte: str, sizes: Sequence[int], description: str, **values: Any
) -> Study:
    """The caller holds the lock."""
    rules = assay.rules
    named = rules.analyte_named(analyte) if analyte else None
    if analyte and named is None:
        raise Refusal(f"The analyte must be one of {listed(rules.analyte_names)}.", field="analyte")
    return Study.objects.create(
        assay=assay,
        analyte=named.name if named else "" if rules.has_several_analytes else rules.analyte_names[0],
        frozen_rules=rules.as_json(),
        pool_sizes=list(sizes),
        description=clean_reason(description, field="description", required=False),
        created_by=user,
        **values,
    )


def record(user: User, action: str, study: Study, *, reason: str = "", **after: Any) -> None:
    facts = {"assay": study.assay.code, "pool_sizes": study.pool_sizes}
    audit.record(user, action, study, after=facts | after, reason=reason)


def lock_study(study: Study) -> Study:
    assay = lock_assay(study.assay_id)
    fresh = Study.objects.get(pk=study.pk)
    fresh.assay = assay
    return fresh


def pairs_of(study: Study) -> list[Pair]:
    return [Pair(**pair) for pair in study.pairs]


def history_of(study: Study) -> list[float]:
    return study.history if study.approved_at else positive_ct_values(study.assay, study.analyte)


def results_of(study: Study) -> list[SizeResult]:
    """Empty until every plate has a run that passed."""
    if not (pairs := pairs_of(study)):
        return []
    history, cutoff = history_of(study), study.cutoffs.pool_ct_cutoff
    return [agreement.analyse(pairs, size, cutoff, history) for size in study.pool_sizes]


def largest_supported(results: Sequence[SizeResult]) -> int | None:
    return max(
        (item.pool_size for item in results if not objections_to(results, item.pool_size)), default=None
    )


def objections_to(results: Sequence[SizeResult], pool_size: int) -> list[SizeResult]:
    """Approving a size allows the smaller ones too, so one of those that failed speaks against it."""
    return [
        item
        for item in results
        if (item.pool_size == pool_size and item.verdict != Conclusion.SUPPORTED)
        or (item.pool_size < pool_size and item.verdict in (Conclusion.FALLS_SHORT, Conclusion.IN_DOUBT))
    ]


@transaction.atomic
def approve(*, user: User, study: Study, pool_size: int, note: str = "") -> Study:
    """The lab decides. A size that the figures do not support takes a note, which the report prints."""
    user.require(Role.SUPERVISOR, "approve a validation study")
    study = lock_study(study)
    if study.state != Study.State.READ:
        raise Conflict(f"{study} cannot be approved: it is {study.get_state_display().lower()}.")
    note, results = clean_reason(note, field="note", required=False), results_of(study)
    if not any(item.pool_size == pool_size and item.found for item in results):
        raise Refusal(f"{study} found no positive in a pool of {pool_size}.", field="pool_size")
    if (against := objections_to(results, pool_size)) and not note:
        verdicts = listed(f"pools of {item.pool_size}: {item.verdict.words.lower()}" for item in against)
        raise Refusal(
            f"The study does not support this size ({verdicts}). To approve it all the same, give a note.",
            field="note",
        )
    study.history = history_of(study)
    study.shifts = {str(item.pool_size): item.shift.value for item in results if item.shift}
    study.state, study.approved_size, study.approval_note = Study.State.APPROVED, pool_size, note
    study.approved_at, study.approved_by = clock.now(), user
    study.save()
    largest = min(item.approved_size or 1 for item in studies_in_force(study.assay))
    record(user, "study approved", study, reason=note, approved_size=pool_size, max_pool_size=largest)
    try:
        study.assay = assays.edit_assay(user=user, assay=study.assay, max_pool_size=largest)
    except Refusal as refusal:
        raise Conflict(f"The assay cannot work with pools of at most {largest}. {refusal}") from None
    return study


@transaction.atomic
def withdraw(*, user: User, study: Study, reason: str) -> Study:
    """It stays on record. The assay keeps its largest pool, and says so if no study then covers that."""
    user.require(Role.SUPERVISOR, "withdraw a validation study")
    study = lock_study(study)
    if study.withdrawn_at:
        raise Conflict(f"{study} is withdrawn already.")
    study.state, study.withdrawn_at = Study.State.WITHDRAWN, clock.now()
    study.withdrawn_reason = clean_reason(reason)
    study.save()
    record(user, "study withdrawn", study, reason=study.withdrawn_reason)
    return study


@dataclass(frozen=True, slots=True)
class Validated:
    """Whether the assay's largest pool rests on a study."""

    studies: list[Study]
    summary: str
    gaps: list[str]


def standing_of(assay: Assay) -> Validated:
    studies = studies_in_force(assay)
    if not studies:
        if assay.max_pool_size == 1:
            return Validated([], "This assay does not pool, so it needs no validation study.", [])
        return Validated(
            [], f"No validation study is on record for pools of up to {assay.max_pool_size}.", []
        )
    summary = " ".join(
        f"Pools of up to {study.approved_size} were approved"
        f"{assay.rules.about(study.analyte or 'the panel')} "
        f"on {timezone.localdate(study.approved_at):%Y-%m-%d} (study {study.pk})."
        for study in studies
    )
    return Validated(studies, summary, list(_gaps(assay, studies)))


def _gaps(assay: Assay, studies: Sequence[Study]) -> Iterator[str]:
    rules = assay.rules
    for study in studies:
        if assay.max_pool_size > (study.approved_size or 1):
            yield f"The assay allows pools of {assay.max_pool_size}, beyond what study {study.pk} approved."
        now, then = study.studied(rules), study.cutoffs
        if now and (now.ct_cutoff, now.pool_ct_cutoff) != (then.ct_cutoff, then.pool_ct_cutoff):
            yield f"The Ct cut-offs have changed since study {study.pk}."
    covered = {study.analyte for study in studies}
    uncovered = [name for name in rules.analyte_names if name not in covered]
    if rules.has_several_analytes and uncovered and "" not in covered:
        yield f"No study covers {listed(uncovered)}."
