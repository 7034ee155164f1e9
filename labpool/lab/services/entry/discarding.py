"""Taking back a run that should never have been entered. Unlike voiding, it leaves the wells good."""

from django.db import transaction

from labpool import clock
from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.accounts.validation import clean_reason
from labpool.lab.models import InboxItem, Plate, ResultsImport, Run
from labpool.lab.services.common import stamps
from labpool.lab.services.common.locking import lock_plate
from labpool.lab.services.deriving import outcomes
from labpool.lab.services.entry import same_values, uncounted_signals
from labpool.refusals import Conflict, Refusal


@transaction.atomic
def discard_run(
    *, user: User, plate: Plate, number: int, reason: str, version: int | None = None, preview: bool = False
) -> list[outcomes.Change]:
    """The run stays on record. Its calls stop counting, and its files are free for their true plate."""
    user.require(Role.TECHNICIAN, "discard a run")
    reason = clean_reason(reason)
    plate = lock_plate(plate)
    parts = plate.runs.filter(number=number)
    run = next(iter(stamps.whole_runs(parts)), None)
    if run is None:
        raise Refusal(f"{plate} has no run {number}.", field="run")
    if run.status == Run.Status.DISCARDED:
        raise Conflict(f"Run {number} of {plate} is already discarded: {run.discard_reason}")
    if version is not None and version != plate.version:
        raise Conflict(f"{plate} was changed after this page was opened. Look at it again.")
    before = {"run": number, "controls": run.status}
    parts.update(
        status=Run.Status.DISCARDED,
        problem=f"Discarded: {reason}",
        discard_reason=reason,
        discarded_at=clock.now(),
        discarded_by=user,
    )
    plate.version += 1
    plate.save(update_fields=["version"])
    files = ResultsImport.objects.filter(run__in=parts).values("upload__sha256")
    InboxItem.objects.filter(upload__sha256__in=files, plate=plate).update(
        plate=None, note=f"Its run on {plate.plain_noun} {plate} was discarded."
    )
    audit.record(user, "run discarded", plate, before=before, after={"run": number}, reason=reason)
    changes = outcomes.refresh_wells(stamps.wells_on(plate), user, reason)
    same_values.after_discard(run)
    if not user.is_supervisor and run.status == Run.Status.PASSED:
        uncounted_signals.after_discarding(parts, reason)
    outcomes.keep_unless_preview(changes, user, preview=preview)
    return changes
