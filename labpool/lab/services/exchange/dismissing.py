"""Dismissing analysers' results. A signal or a failed control among them still comes before a supervisor."""

from collections.abc import Collection, Sequence

from django.db import transaction

from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.accounts.validation import clean_reason
from labpool.lab.chain.dismissals import Dismissal
from labpool.lab.chain.links import Chain, FailedControl
from labpool.lab.models import Batch, SampleResult, Specimen
from labpool.lab.models.outcome import RELEASED_STANDINGS
from labpool.lab.services.common import stamps
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.common.locking import lock_tubes
from labpool.lab.services.deriving import referring, uncounted
from labpool.lab.services.deriving.evidence import BatchRecord
from labpool.lab.services.exchange import disputes, matching, sample_results


@transaction.atomic
def dismiss(*, user: User, ids: Collection[int], reason: str) -> int:
    user.require(Role.TECHNICIAN, "dismiss an analyser's result")
    reason = clean_reason(reason)
    lock_tubes()
    found = list(sample_results.waiting().filter(pk__in=ids).select_related("message").defer("message__body"))
    for some in chunks([item for item in found if item.message.subject_key], matching.MOST_AT_ONCE):
        disputes.on_settling(matching.matches(some))
    sample_results.settle(user, found, SampleResult.State.DISMISSED)
    sample_results.reassess(found)
    for result in found:
        said = {item["target"]: item["said"] for item in result.targets}
        audit.record(user, "analyser's result dismissed", result, before=said, reason=reason)
    _follow_up(user, found, reason)
    return len(found)


def _follow_up(user: User, results: Sequence[SampleResult], reason: str) -> None:
    ids = {result.pk for result in results}
    corrections = {result.pk for result in results if result.is_correction}
    for batch in uncounted.batches_concerned(results, finished_too=True):
        record = BatchRecord(batch)
        dismissals = [item for item in record.assessment.dismissals if item.of.id in ids]
        if dismissals:  # a note on a review that was opened earlier must not accept these
            stamps.touch(list(record.chain.plates))
        for dismissal in [] if user.is_supervisor else dismissals:
            message = f"{dismissal.message} The reason given: “{reason}”."
            _refer(batch, record.chain, dismissal, message, is_correction=dismissal.of.id in corrections)


def _refer(batch: Batch, chain: Chain, dismissal: Dismissal, message: str, *, is_correction: bool) -> None:
    """What the chain cannot hold: it is out, or its calls were accepted before this came."""
    unaccepted, of = dismissal.unaccepted(chain), dismissal.of
    rows = batch.outcomes.values_list("specimen", "analyte", "id", "standing")
    stored = {(specimen_id, analyte): (pk, standing) for specimen_id, analyte, pk, standing in rows}
    out, accepted = [], []
    for key, calls in dismissal.against.items():
        specimen = chain.specimens[key[0]]
        pk, standing = stored[specimen.id, key[1]]
        if standing not in RELEASED_STANDINGS:
            accepted += [] if key in unaccepted else [specimen.id]
        elif isinstance(of, FailedControl):
            out += [pk] if any(call.run_id in of.near_run_ids for call in calls) else []
        elif (
            is_correction
            or of.label != specimen.barcode
            or Specimen.objects.filter(~uncounted.is_used_again(), pk=specimen.id).exists()
        ):
            out.append(pk)
    referring.look_back_on(batch.outcomes.filter(pk__in=out), message)
    referring.hold(Specimen.objects.filter(pk__in=accepted), message, f"result {of.id}")
