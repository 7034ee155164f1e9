"""What was learnt after a backup was made, and speaks against its record. Restoring it must not lose that."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from django.db.models import Exists, OuterRef

from labpool.accounts.models import AuditEntry
from labpool.lab.backup import lost_messages, schema
from labpool.lab.models import (
    Destination,
    LookBack,
    Placement,
    Release,
    Run,
    Specimen,
    SpecimenHold,
    SpecimenOutcome,
    Well,
)
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.deriving import lost_tubes, referring
from labpool.lab.services.deriving.lost_tubes import RESTORED, source_of
from labpool.pooling.decoding import FINAL_OUTCOMES, Outcome
from labpool.wording import listed

SPECIMEN_IDS_SKIPPED = 1_000_000
_SIGNAL = "an analyser sent a signal, a correction or a failed control that bears on it."
_WHOSE = ("barcode", "subject", "reference")


class News(NamedTuple):
    specimen_id: int
    text: str
    outcome: tuple[str, str] | None = None  # analyte and value: no news if the restored record agrees
    blocks: str = ""  # an analyte: news only if the restored record would release a result for it
    old_barcode: str = ""  # which a list that is imported again would bring back


class Later(NamedTuple):
    news: list[News]
    registered_at: dict[int, datetime]  # tells each specimen from another lab's with that id
    of_lost_tubes: dict[str, set[str]]  # by barcode, for those that were registered since
    orders: dict[int, lost_messages.Said]


def since(made_at: datetime, last_ids: Mapping[str, int]) -> Later:
    """From the data that is about to be replaced, which may be any release's."""
    last = last_ids.get(Specimen._meta.db_table, 0)
    found = [*_results(last_ids), *_corrections(last_ids), *_doubts(last_ids)]
    orders, signalled = {}, set[str]()
    if not schema.pending_migrations():  # or else it may lack their columns
        signalled = set(lost_messages.spoken_against(last_ids))
        orders = lost_messages.changed_orders(last_ids)
        found += [*_taken_back(made_at, last_ids), *_moves(made_at, last_ids), *_not_cleared()]
        found += _signals(signalled)
    news = [item for item in found if item.specimen_id <= last]
    relabelled = {item.specimen_id for item in news if item.old_barcode}
    lost = [item for item in found if item.specimen_id > last or item.specimen_id in relabelled]
    of_lost_tubes = _of_lost_tubes(list(filter(_outlives_its_tube, lost)), last_ids)
    for barcode in (barcode for barcode in signalled if not Specimen.objects.with_barcode(barcode).exists()):
        of_lost_tubes[barcode].add(_SIGNAL)
    return Later(news, _registered_at(news), of_lost_tubes, orders)


def _signals(barcodes: Collection[str]) -> Iterator[News]:
    """For each assay of the barcode's latest tube."""
    for barcode in barcodes:
        rows = list(Specimen.objects.with_barcode(barcode).order_by("id").values_list("id", "tube"))
        yield from (News(pk, _SIGNAL) for pk, tube_id in rows if tube_id == rows[-1][1])


def _outlives_its_tube(item: News) -> bool:
    """A negative, or work under way, is simply done again."""
    return not item.blocks and (item.outcome is None or item.outcome[1] != Outcome.NEGATIVE)


def _of_lost_tubes(news: Sequence[News], last_ids: Mapping[str, int]) -> dict[str, set[str]]:
    known = defaultdict[str, set[str]](set)
    for some in chunks(news):
        specimens = Specimen.objects.filter(pk__in=[item.specimen_id for item in some])
        barcodes = dict(specimens.values_list("id", "barcode"))
        for item in some:
            known[item.old_barcode or barcodes[item.specimen_id]].add(item.text)
    earlier = schema.added(AuditEntry, last_ids).filter(action=lost_tubes.ACTION)
    for noted in earlier.values_list("after", flat=True):  # by another restore since the backup
        for barcode, texts in noted.items():
            known[barcode].update(texts)
    return known


def _registered_at(news: Sequence[News]) -> dict[int, datetime]:
    found = (Specimen.objects.filter(pk__in=[item.specimen_id for item in some]) for some in chunks(news))
    return {pk: at for some in found for pk, at in some.values_list("id", "registered_at")}


def _results(last_ids: Mapping[str, int]) -> Iterator[News]:
    rows = schema.added(Release, last_ids).values_list("specimen", "analyte", "outcome", "kind")
    latest = {(pk, analyte): rest for pk, analyte, *rest in rows}
    for (pk, analyte), (outcome, kind) in latest.items():
        what = "withdrawn" if kind == Release.Kind.WITHDRAWN else f"{kind} as {outcome}"
        is_first = kind == Release.Kind.RELEASED
        yield News(pk, f"the result for {analyte} was {what}.", (analyte, outcome) if is_first else None)
    unreleased = SpecimenOutcome.objects.filter(value=Outcome.POSITIVE, release=None)
    for pk, analyte in unreleased.values_list("specimen", "analyte"):
        yield News(pk, f"the result for {analyte} was found to be positive.", (analyte, Outcome.POSITIVE))


def _corrections(last_ids: Mapping[str, int]) -> Iterator[News]:
    entries = schema.added(AuditEntry, last_ids).filter(subject_type="specimen", action="specimen corrected")
    for pk, before in entries.values_list("subject_id", "before"):
        if changed := [name for name in _WHOSE if before.get(name)]:
            yield News(pk, f"its {listed(changed)} was corrected.", old_barcode=before.get("barcode", ""))


def _doubts(last_ids: Mapping[str, int]) -> Iterator[News]:
    held = schema.added(SpecimenHold, last_ids).filter(lifted_at=None).values_list("specimen", "reason")
    doubted = (
        schema.added(LookBack, last_ids).filter(settled_at=None).values_list("release__specimen", "message")
    )
    of_a_restore = set()
    for pk, reason in held:
        if reason.startswith(RESTORED):
            of_a_restore.add(pk)
            yield News(pk, reason.removeprefix(RESTORED))
        else:
            yield News(pk, f"it was held because “{reason}”.")
    yield from (
        News(pk, f"it came into doubt: {message}") for pk, message in doubted if pk not in of_a_restore
    )


def _not_cleared() -> Iterator[News]:
    """Whatever the cause: a corrected pool or control, or a file that speaks against a call."""
    unreleased = SpecimenOutcome.objects.filter(release=None, releasable=False).exclude(hold="supervisor")
    for pk, analyte in unreleased.values_list("specimen", "analyte"):
        yield News(pk, f"the result for {analyte} could no longer be released.", blocks=analyte)


def _taken_back(made_at: datetime, last_ids: Mapping[str, int]) -> Iterator[News]:
    # A list that came and was undone since the backup has left nothing to doubt.
    closed = Specimen.objects.filter(closed_at__gt=made_at).exclude(
        pk__gt=last_ids.get(Specimen._meta.db_table, 0), manifest__undone_at__isnull=False
    )
    for pk, reason in closed.values_list("id", "closed_reason"):
        yield News(pk, f"its tube was closed because “{reason}”.")
    wells = Well.objects.filter(pk__lte=last_ids.get(Well._meta.db_table, 0))
    runs = Run.objects.filter(pk__lte=last_ids.get(Run._meta.db_table, 0), discarded_at__gt=made_at)
    for what, some in (
        ("a well of it on {} was voided.", wells.filter(voided_at__gt=made_at)),
        ("a run of {} was discarded.", wells.filter(calls__run__in=runs)),
    ):
        rows = some.values_list("specimen", "pool__members__specimen", "plate__barcode").distinct()
        yield from {News(own or member, what.format(plate)) for own, member, plate in rows if own or member}


def _moves(made_at: datetime, last_ids: Mapping[str, int]) -> Iterator[News]:
    """Within a rack, and of tubes that the restored lists may still send somebody to."""
    elsewhere = Placement.objects.filter(tube=OuterRef("tube"), rack=OuterRef("rack"), placed_at__gt=made_at)
    left = Placement.objects.filter(
        Exists(elsewhere.exclude(position=OuterRef("position"))), placed_at__lte=made_at, left_at__gt=made_at
    )
    released = Release.objects.filter(
        specimen=OuterRef("pk"), pk__lte=last_ids.get(Release._meta.db_table, 0)
    )
    moved = Specimen.objects.filter(~Exists(released), tube__in=left.values("tube"))
    for pk in moved.values_list("id", flat=True):
        yield News(pk, "its tube was found in another slot of its rack.")


def refer(later: Later) -> int:
    """Once the backup is loaded. Gives the number of specimens that a supervisor must look at."""
    restored_at, by_text = _registered_at(later.news), defaultdict[str, list[int]](list)
    own = [
        item
        for item in later.news
        if restored_at.get(item.specimen_id) == later.registered_at[item.specimen_id]
    ]
    for item in (item for some in chunks(own) for item in _not_borne_out(some)):
        by_text[item.text].append(item.specimen_id)
    for text, specimen_ids in by_text.items():
        for ids in chunks(specimen_ids):
            referring.doubt(Specimen.objects.filter(pk__in=ids), RESTORED + text, source_of(text))
    lost_tubes.note(later.of_lost_tubes)
    lost_messages.doubt_orders(later.orders)
    return len({pk for ids in by_text.values() for pk in ids})


def _not_borne_out(news: Sequence[News]) -> Iterator[News]:
    """A negative that the restored record has yet to reach is no news either."""
    final = SpecimenOutcome.objects.filter(specimen__in=[item.specimen_id for item in news])
    rows = final.filter(value__in=FINAL_OUTCOMES).values_list("specimen", "analyte", "value")
    restored = {(pk, analyte): value for pk, analyte, value in rows}
    cleared = set(final.filter(releasable=True).values_list("specimen", "analyte"))
    for item in news:
        if item.outcome:
            analyte, value = item.outcome
            if restored.get((item.specimen_id, analyte), Outcome.NEGATIVE) != value:
                yield item
        elif not item.blocks or (item.specimen_id, item.blocks) in cleared:
            yield item


def skip_specimen_ids(last_ids: Mapping[str, int]) -> None:
    """Where nothing says which were given out since. Other systems file results under them."""
    if Destination.objects.exists():
        table = Specimen._meta.db_table
        schema.continue_ids_after({table: last_ids.get(table, 0) + SPECIMEN_IDS_SKIPPED})
