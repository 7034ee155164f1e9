"""Releasing final outcomes, and the feed that tells other systems of them."""

from collections import Counter
from dataclasses import dataclass

from django.db import transaction
from django.db.models import QuerySet

from labpool import clock
from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.accounts.validation import clean_reason
from labpool.formats.documents import Standing
from labpool.lab.models import Batch, Release, SignOff, Specimen, WellCall
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.common.locking import lock_batch, lock_release_feed
from labpool.lab.services.common.plates import plates_of
from labpool.lab.services.deriving import outcomes
from labpool.pooling.decoding import PoolState
from labpool.refusals import Conflict, Forbidden


@dataclass(frozen=True, slots=True)
class Released:
    released: int  # outcomes, the corrected ones among them
    corrected: int
    signed_off: list[str]  # pools' labels
    waiting: int  # specimens that still have an unreleased outcome


def discordant_pools(batch: Batch) -> list[tuple[str, str]]:
    return [
        (item["pool"], item["analyte"]) for item in batch.attention if item["state"] == PoolState.DISCORDANT
    ]


def state_token(batch: Batch) -> str:
    """Changes with any of the batch's plates, so that a supervisor releases only what their page showed."""
    versions = plates_of(batch).values_list("version", flat=True)
    return f"{sum(versions)}-{batch.specimens.filter(closed_at__isnull=False).count()}"


@transaction.atomic
def release_batch(*, user: User, batch: Batch, note: str = "", seen: str | None = None) -> Released:
    """Releases what is final and leaves the rest. A `note` signs off the discordant pools first."""
    user.require(Role.SUPERVISOR, "release results")
    note = clean_reason(note, field="note", required=False)
    batch = lock_batch(batch)
    if batch.is_cancelled:
        raise Conflict(f"{batch} is cancelled.")
    if seen is not None and seen != state_token(batch):
        raise Conflict(
            "The results changed after this page was opened. Look through them again, then release."
        )
    own_calls = WellCall.objects.filter(well__plate__in=plates_of(batch), entered_by=user)
    if batch.assay.separate_releaser and own_calls.exists():
        raise Forbidden(
            f"You entered results of {batch}, and {batch.assay} needs a second person to release."
        )
    signed_off = _sign_off(user, batch, note) if note else []
    rows = [row for row in outcomes.stored_rows(batch).values() if row.releasable]
    corrected = sum(row.standing == Standing.WITHDRAWN for row in rows)
    if rows:
        _publish(user, sorted(rows))
        after = dict(Counter(row.value for row in rows)) | {"corrected": corrected}
        audit.record(user, "results released", batch, after=after, reason=note)
        outcomes.refresh(batch, user)
    return Released(len(rows), corrected, signed_off, batch.specimen_count - batch.counts["released"])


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
