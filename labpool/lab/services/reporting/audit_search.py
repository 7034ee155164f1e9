"""Finding entries in the audit log. Every filter starts from an index, as the log holds millions."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import reduce
from operator import or_

from django.db import connection
from django.db.models import F, Max, Min, Q, QuerySet, TextField
from django.db.models.functions import Cast

from labpool.accounts.models import AuditEntry, User
from labpool.lab.models import (
    Assay,
    Delivery,
    Member,
    Order,
    Plate,
    Pool,
    SampleResult,
    Specimen,
    SpecimenHold,
    Well,
)
from labpool.lab.models.specimen import barcode_key
from labpool.lab.services.common import lab_time, stamps
from labpool.lab.services.common.plate_names import find_plate

_BATCH = re.compile(r"(?:batch\s*)?([0-9]{1,15})", re.IGNORECASE)
_MOST_SPECIMENS = 100  # with one barcode: an ear tag comes back every season
_NOTHING = Q(pk__in=[])

# One step through the index for each action. DISTINCT would read all of it.
_ACTIONS = """
WITH RECURSIVE found(name) AS (
    SELECT MIN(action) FROM accounts_auditentry
    UNION ALL
    SELECT (SELECT MIN(action) FROM accounts_auditentry WHERE action > name) FROM found WHERE name IS NOT NULL
)
SELECT name FROM found WHERE name IS NOT NULL
"""


@dataclass(frozen=True, slots=True)
class Search:
    who: int | None = None  # an account's id, or 0 for the command line and the watched folder
    action: str = ""
    subject: str = ""  # a barcode, pool label, batch number, assay or account, as typed
    subject_type: str = ""  # with `subject_id`, one record
    subject_id: int | None = None
    since: date | None = None
    until: date | None = None  # inclusive


def actions() -> list[str]:
    with connection.cursor() as cursor:
        cursor.execute(_ACTIONS)
        return [name for (name,) in cursor.fetchall()]


def entries(search: Search) -> QuerySet[AuditEntry]:
    conditions = []
    if search.who is not None:
        conditions.append(Q(user=search.who or None))
    if search.action:
        conditions.append(Q(action=search.action))
    if search.subject_type:
        conditions.append(_about(search.subject_type, [search.subject_id]))
    if search.subject:
        conditions.append(reduce(or_, _subjects_named(search.subject)))
    found = AuditEntry.objects.filter(_between(search.since, search.until), *conditions[:1])
    # As sets of ids, so that each uses its own index. SQLite would use one, and read all of its rows.
    for condition in conditions[1:]:
        found = found.filter(pk__in=AuditEntry.objects.filter(condition).values("id"))
    return found


def _between(since: date | None, until: date | None) -> Q:
    """Also as a range of ids, since pages go by id and would otherwise walk back to an old day."""
    during = Q()
    if since:
        during &= Q(at__gte=lab_time.midnight(since))
    if until:
        during &= Q(at__lt=lab_time.midnight(until + timedelta(days=1)))
    if not during:
        return during
    number = F("id") + 0  # or PostgreSQL would walk the ids to find these ends, not the dates
    ids = AuditEntry.objects.filter(during).aggregate(first=Min(number), last=Max(number))
    return during & Q(id__range=(ids["first"], ids["last"])) if ids["last"] else _NOTHING


def _about(subject_type: str, ids: Iterable[int | None]) -> Q:
    return Q(subject_type=subject_type, subject_id__in=sorted({pk for pk in ids if pk}))


def _about_plates(ids: Iterable[int]) -> Q:
    plates = stamps.with_their_pcr_plates(Plate.objects.filter(pk__in=set(ids)))
    return _about("plate", plates.values_list("id", flat=True))


def _subjects_named(text: str) -> Iterator[Q]:
    if number := _BATCH.fullmatch(text):
        yield _about("batch", [int(number[1])])
    assays = Assay.objects.filter(Q(code__iexact=text) | Q(name__iexact=text))
    yield _about("assay", assays.values_list("id", flat=True))
    yield _about("user", User.objects.filter(username__iexact=text).values_list("id", flat=True))
    if plate := find_plate(text):
        yield _about("plate", [plate.pk])
    if pool := Pool.objects.filter(label=text.upper()).first():
        yield _about("batch", [pool.batch_id])
        yield _about_plates(Well.objects.filter(pool=pool).values_list("plate_id", flat=True))
    yield from _from_other_systems(text)
    if specimens := _specimens_with(text):
        yield from _touching(specimens)


def listing(barcode: str) -> Q:
    """The entries about something else that list this tube, such as its registration among others."""
    return reduce(or_, _from_other_systems(barcode), _listing_any(_specimens_with(barcode)))


def _specimens_with(barcode: str) -> list[Specimen]:
    specimens = Specimen.objects.with_barcode(barcode).select_related("batch", "tube")
    return list(specimens.order_by("-id")[:_MOST_SPECIMENS])


def _from_other_systems(label: str) -> Iterator[Q]:
    """Orders and analysers' results, which need no tube."""
    orders = Order.objects.filter(barcode_key=barcode_key(label))
    yield _about("order", orders.values_list("id", flat=True))
    dismissed = SampleResult.objects.filter(run=None, sample__iexact=label)
    yield _about("sampleresult", dismissed.values_list("id", flat=True))


def _touching(specimens: list[Specimen]) -> Iterator[Q]:
    """Their own entries, their registration among others, and those of their batches and plates."""
    pools = list(Member.objects.filter(specimen__in=specimens).values_list("pool_id", flat=True))
    wells = list(
        Well.objects.filter(Q(specimen__in=specimens) | Q(pool__in=pools)).values_list("batch_id", "plate_id")
    )
    yield _about("specimen", [specimen.pk for specimen in specimens])
    yield _listing_any(specimens)
    yield _about("batch", [*(batch for batch, _ in wells), *(item.batch_id for item in specimens)])
    yield _about_plates([plate for _, plate in wells])
    yield _about("delivery", Delivery.objects.filter(specimen__in=specimens).values_list("id", flat=True))
    yield _about("manifest", [item.manifest_id for item in specimens])
    yield _about("subject", [item.tube.subject_id for item in specimens if item.tube])


def _listing_any(specimens: list[Specimen]) -> Q:
    """Under any barcode that they have had."""
    if not specimens:
        return _NOTHING
    own = AuditEntry.objects.filter(_about("specimen", [specimen.pk for specimen in specimens]))
    barcodes = {old["barcode"] for old in own.values_list("before", flat=True) if "barcode" in old}
    barcodes |= {specimen.barcode for specimen in specimens}
    while_waiting = [pk for specimen in specimens for pk in _while_waiting(specimen, barcodes)]
    return Q(pk__in=[*while_waiting, *_among_many(specimens, barcodes)])


def _naming(found: QuerySet[AuditEntry], side: str, barcodes: set[str]) -> list[int]:
    # SQLite keeps the JSON's escapes for letters beyond ASCII, and PostgreSQL does not.
    quoted = {json.dumps(barcode, ensure_ascii=escaped) for barcode in barcodes for escaped in (True, False)}
    named = reduce(or_, (Q(text__contains=text) for text in quoted))
    found = found.alias(text=Cast(side, TextField())).filter(named)
    return list(found.order_by().values_list("id", flat=True))


def _among_many(specimens: list[Specimen], barcodes: set[str]) -> list[int]:
    """Rare entries that can come at any time after registration."""
    since = AuditEntry.objects.filter(at__gte=min(item.registered_at for item in specimens))
    found = _naming(since.filter(action="rack emptied"), "before", barcodes)
    if held := SpecimenHold.objects.filter(specimen__in=specimens).values_list("specimen__assay", flat=True):
        holds = since.filter(_about("assay", held), action__in=["specimens held", "specimens no longer held"])
        found += _naming(holds, "after", barcodes)
    return found


def _while_waiting(specimen: Specimen, barcodes: set[str]) -> list[int]:
    """Entries that list many barcodes are read only for the time that this tube was waiting."""
    waiting = Q(at__gte=specimen.registered_at)
    if left := specimen.batch.created_at if specimen.batch else specimen.closed_at:
        waiting &= Q(at__lte=left)
    of_assay = AuditEntry.objects.filter(waiting, _about("assay", [specimen.assay_id]))
    return _naming(
        of_assay.filter(action__in=["specimens registered", "tubes moved", "tubes completed"]),
        "after",
        barcodes,
    )
