"""What went out after a backup was made. Its receivers still have it when that backup is restored."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from labpool.lab.backup import schema
from labpool.lab.models import Destination, Release, Specimen, SpecimenOutcome
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.deriving import referring
from labpool.pooling.decoding import Outcome

SPECIMEN_IDS_SKIPPED = 1_000_000
_NOT_FINAL = (Outcome.PENDING, Outcome.RETEST, Outcome.PROVISIONAL)


class Later(NamedTuple):
    specimen_id: int
    registered_at: datetime  # tells it from another lab's specimen with that id
    analyte: str
    outcome: str
    kind: str


def since(last_ids: dict[str, int]) -> list[Later]:
    """From the data that is about to be replaced, about specimens that the backup has too. Every release
    of labpool has these columns."""
    later = Release.objects.filter(
        pk__gt=last_ids.get(Release._meta.db_table, 0),
        specimen__lte=last_ids.get(Specimen._meta.db_table, 0),
    )
    rows = later.order_by("id").values_list(
        "specimen", "specimen__registered_at", "analyte", "outcome", "kind"
    )
    return list({(item.specimen_id, item.analyte): item for item in map(Later._make, rows)}.values())


def refer(later: list[Later]) -> int:
    """Once the backup is loaded. Gives the number of specimens that a supervisor must look at."""
    by_news: dict[str, list[int]] = defaultdict(list)
    for item in (item for chunk in chunks(later) for item in _that_matter(chunk)):
        what = "withdrawn" if item.kind == Release.Kind.WITHDRAWN else f"released as {item.outcome}"
        by_news[f"{item.analyte} was {what}"].append(item.specimen_id)
    for news, specimen_ids in by_news.items():
        reason = f"A backup was restored. After it had been made, the result for {news}."
        for ids in chunks(specimen_ids):
            held = referring.hold(Specimen.objects.filter(pk__in=ids), reason, news)
            referring.look_back_on(SpecimenOutcome.objects.filter(specimen__in=held), reason)
    return len({pk for ids in by_news.values() for pk in ids})


def _that_matter(later: Sequence[Later]) -> Iterator[Later]:
    """Not a first release that the restored record bears out, nor a negative that it has yet to reach."""
    ids = [item.specimen_id for item in later]
    known = set(Specimen.objects.filter(pk__in=ids).values_list("id", "registered_at"))
    final = SpecimenOutcome.objects.filter(specimen__in=ids).exclude(value__in=_NOT_FINAL)
    restored = {(pk, name): value for pk, name, value in final.values_list("specimen", "analyte", "value")}
    for item in later:
        value = restored.get((item.specimen_id, item.analyte), Outcome.NEGATIVE)
        is_borne_out = item.kind == Release.Kind.RELEASED and value == item.outcome
        if (item.specimen_id, item.registered_at) in known and not is_borne_out:
            yield item


def skip_specimen_ids(last_ids: dict[str, int]) -> None:
    """Where nothing says which were given out since. Other systems file results under them."""
    if Destination.objects.exists():
        table = Specimen._meta.db_table
        schema.continue_ids_after({table: last_ids.get(table, 0) + SPECIMEN_IDS_SKIPPED})
