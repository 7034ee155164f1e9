"""Releasing final outcomes, and the feed that tells other systems of them."""

from collections import Counter
from dataclasses import dataclass

from django.db import transaction
from django.db.models import QuerySet

from labpool import clock
from labpool.accounts import audit
from labpool.accounts.models import AuditEntry, Role, User
from labpool.accounts.validation import clean_reason
from labpool.formats.documents import Standing
from labpool.lab.chain.holds import HoldKind
from labpool.lab.models import Batch, OverrideNote, Release, SignOff, Specimen, WellCall
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.common.locking import lock_batch, lock_release_feed
from labpool.lab.services.common.plates import plates_read_for
from labpool.lab.services.deciding import review
from labpool.lab.services.deriving import outcomes, state
from labpool.lab.services.deriving.evidence import BatchRecord
from labpool.lab.services.entry.runs import ENTRY_ACTIONS
from labpool.pooling.decoding import PoolState
from labpool.refusals import Conflict, Forbidden


@dataclass(frozen=True, slots=True)
class Released:
    released: int  # outcomes, the corrected ones among them
    corrected: int
    signed_off: list[str]  # pools' labels
    waiting: int  # specimens that still have an unreleased outcome
    specimens: int  # those of which something went out


def discordant_pools(batch: Batch) -> list[tuple[str, str]]:
    return [
        (item["pool"], item["analyte"]) for item in batch.attention if item["state"] == PoolState.DISCORDANT
    ]


def entered_results(user: User, batch: Batch) -> bool:
    """By the audit log too, since the first dye's file may give no call of its own."""
    plates = plates_read_for(batch).values("pk")
    entries = AuditEntry.objects.filter(subject_type="plate", subject_id__in=plates, user=user)
    return (
        entries.filter(action__in=ENTRY_ACTIONS).exists()
        or WellCall.objects.filter(run__plate__in=plates, entered_by=user).exists()
    )


@transaction.atomic
def release_batch(*, user: User, batch: Batch, note: str = "", seen: str | None = None) -> Released:
    """Releases what is final and not held. A `note` first signs off the discordant pools and accepts the
    overrides and the doubtful files."""
    user.require(Role.SUPERVISOR, "release results")
    note = clean_reason(note, field="note", required=False)
    batch = lock_batch(batch)
    if batch.is_cancelled:
        raise Conflict(f"{batch} is cancelled.")
    state.require_unchanged(batch, seen, "release")
    if batch.assay.separate_releaser and entered_results(user, batch):
        raise Forbidden(
            f"You entered results of {batch}, and {batch.assay} needs a second person to release."
        )
    if not batch.is_assessed:
        outcomes.refresh(batch, None)
    if note and batch.counts.get("held"):
        _accept_contested_calls(user, batch, note)
    signed_off = _sign_off(user, batch, note) if note else []
    rows = [row for row in outcomes.stored_rows(batch).values() if row.releasable]
    corrected = sum(row.standing == Standing.WITHDRAWN for row in rows)
    if rows:
        _publish(user, sorted(rows))
        after = dict(Counter(row.value for row in rows)) | {"corrected": corrected}
        audit.record(user, "results released", batch, after=after, reason=note)
        outcomes.refresh(batch, user)
    waiting = batch.specimen_count - batch.counts["released"]
    return Released(len(rows), corrected, signed_off, waiting, len({row.specimen_id for row in rows}))


def _accept_contested_calls(user: User, batch: Batch, note: str) -> None:
    holds = [hold for hold in review.open_holds(BatchRecord(batch)) if hold.to_note]
    if not holds:
        return
    call_ids = sorted({call_id for hold in holds for call_id in hold.to_note})
    OverrideNote.objects.bulk_create(
        (OverrideNote(batch=batch, call_id=pk, note=note, noted_by=user) for pk in call_ids), batch_size=2000
    )
    for kind, what in ((HoldKind.OVERRIDDEN, "overrides"), (HoldKind.DOUBTFUL_FILE, "files")):
        if messages := [hold.message for hold in holds if hold.kind == kind]:
            audit.record(user, f"{what} accepted", batch, after={what: messages}, reason=note)
    outcomes.refresh(batch, user)


def _sign_off(user: User, batch: Batch, note: str) -> list[str]:
    discordant = discordant_pools(batch)
    if not discordant:
        return []
    ids = dict(batch.pools.values_list("label", "id"))
    SignOff.objects.bulk_create(
        SignOff(pool_id=ids[label], analyte=analyte, note=note, signed_by=user)
        for label, analyte in discordant
    )
    labels = list(dict.fromkeys(label for label, _ in discordant))
    audit.record(user, "pools signed off", batch, after={"pools": labels}, reason=note)
    outcomes.refresh(batch, user)
    return labels


def _publish(user: User, rows: list[outcomes.OutcomeRow]) -> None:
    lock_release_feed()
    now = clock.now()
    for chunk in chunks(rows):
        earlier_ids = [row.release_id for row in chunk if row.release_id]
        earlier = dict(Release.objects.filter(pk__in=earlier_ids).values_list("id", "outcome"))
        specimens = Specimen.objects.filter(pk__in={row.specimen_id for row in chunk})
        references = dict(specimens.values_list("id", "reference"))
        releases = Release.objects.bulk_create(
            Release(
                reference=references[row.specimen_id],
                specimen_id=row.specimen_id,
                analyte=row.analyte,
                kind=Release.Kind.CORRECTED.value if row.release_id else Release.Kind.RELEASED.value,
                outcome=row.value,
                reason=row.reason,
                pool_size=row.pool_size,
                replaces=earlier[row.release_id] if row.release_id else "",
                at=now,
                by_id=user.pk,
            )
            for row in chunk
        )
        outcomes.save_rows(
            [
                row._replace(standing=release.kind, release_id=release.pk, releasable=False)
                for row, release in zip(chunk, releases, strict=True)
            ]
        )


def feed(after: int = 0) -> QuerySet[Release]:
    """Everything released, corrected or withdrawn after the cursor, which is the last id seen."""
    return Release.objects.filter(pk__gt=after).select_related("specimen__assay", "by").order_by("id")
