"""An analyser has a tube under another subject's identifier. The caller holds `lock_tubes`."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from django.db.models import Count

from labpool.lab.models import Run, SampleResult, Specimen
from labpool.lab.services.common.prepared import has_rows
from labpool.lab.services.deriving import referring
from labpool.lab.services.deriving.refused_orders import CHECK


def refer(specimen_ids: Mapping[int, int]) -> None:
    """`specimen_ids` are by result. Only a message about one tube says whose that is."""
    named = SampleResult.objects.filter(pk__in=specimen_ids).exclude(message__subject_key="")
    rows = named.annotate(tubes=Count("message__results__sample", distinct=True)).filter(tubes=1)
    said = list(rows.values_list("id", "analyser", "message__subject_key"))
    specimens = Specimen.objects.described().in_bulk([specimen_ids[pk] for pk, _, _ in said])
    tubes: dict[str, set[int | None]] = defaultdict(set)
    for pk, analyser, key in said:
        if (specimen := specimens[specimen_ids[pk]]).is_known_as_another(key):
            tubes[analyser].add(specimen.tube_id)
    for analyser, ids in tubes.items():
        reason = f"An analyser has this tube under another subject's identifier. {CHECK}"
        referring.doubt_tubes(ids, reason, f"on the {analyser}")


def after_new_subject(specimens: Iterable[Specimen]) -> None:
    """Their results were confirmed against another subject, or none."""
    batched = [item for item in specimens if item.batch_id]
    for specimen in batched if batched and has_rows(SampleResult) else ():
        runs = Run.objects.filter(calls__well__specimen=specimen, status=Run.Status.PASSED)
        own = SampleResult.objects.filter(run__in=runs, sample__iexact=specimen.barcode)
        refer(dict.fromkeys(own.values_list("id", flat=True), specimen.pk))
