"""A signal under a specimen's barcode or a pool's label, in a well that labpool did not lay out for it.

It is no call, whether or not its file is imported. Hold no lock when calling these.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from django.db import transaction
from django.db.models import Q, QuerySet

from labpool.formats.records import Reading
from labpool.lab.models import Assay, Plate, Pool, Specimen, SpecimenOutcome, Upload, Well
from labpool.lab.models.specimen import barcode_key, search_key
from labpool.lab.run_readings import by_position
from labpool.lab.services.common import stamps
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.common.locking import lock_tubes
from labpool.lab.services.common.readings import remembered_meanings
from labpool.lab.services.deriving import referring
from labpool.lab.services.entry.spare_wells import described, signal_among
from labpool.lab.targets import scheme_for
from labpool.pooling.decoding import Outcome

_REMARK = re.compile(r"[ _].*")  # as in "S17 rpt"


class _Named(NamedTuple):
    assay_id: int
    specimens: QuerySet[Specimen]
    wells: QuerySet[Well]  # all that have had this name


def refer(upload: Upload, readings: Sequence[Reading], plate: Plate | None, *, fits: bool) -> None:
    """A file that `fits` its plate is weighed against what is on that plate already."""
    if plate and plate.is_tubes:  # a tube is found by its label, wherever it was put
        return
    on_plate = stamps.wells_on(plate) if plate else []
    own = {(barcode_key(well.label), well.position) for well in on_plate}
    named = [item for item in readings if item.well and item.sample and item.sample.isprintable()]
    astray = [item for item in named if (barcode_key(item.sample), str(item.well)) not in own]
    for position, signal, whose in _signals(astray, named):
        places = Q(position=position) | Q(reactions__position=position)
        is_explained = SpecimenOutcome.objects.filter(specimen__in=whose.specimens, value=Outcome.POSITIVE)
        if whose.wells.filter(places).exists() or is_explained.exists():
            continue
        is_pool = whose.wells.filter(pool__isnull=False).exists()
        inside = Q(specimen__in=whose.specimens) | Q(pool__members__specimen__in=whose.specimens)
        is_here = Well.objects.filter(inside, pk__in=[well.pk for well in on_plate]).exists()
        if not (is_here and (fits or is_pool)):
            _doubt(whose.specimens, upload, position, signal)


def _signals(
    astray: Sequence[Reading], everything: Sequence[Reading]
) -> Iterator[tuple[str, Reading, _Named]]:
    """By the rules of each assay that has something of that name."""
    lit = {at: found for at, found in by_position(astray).items() if any(i.ct or i.word for i in found)}
    known = _look_up({found[0].sample for found in lit.values()})
    for assay in Assay.objects.filter(pk__in={item.assay_id for some in known.values() for item in some}):
        scheme = scheme_for(assay.rules, remembered_meanings(assay.pk), everything)
        for position, found in lit.items():
            own = [item for item in known[found[0].sample] if item.assay_id == assay.pk]
            if own and (signal := signal_among(found, assay.rules, scheme)):
                yield position, signal, own[-1]


def _look_up(names: set[str]) -> dict[str, list[_Named]]:
    """The latest come last."""
    spelt = {name: (name, _REMARK.sub("", name)) for name in names}
    by_key = defaultdict(list)
    for some in chunks([text for both in spelt.values() for text in both]):
        found = Specimen.objects.filter(search_key__in=[search_key(text) for text in some]).order_by("id")
        for item in found.exclude(status=Specimen.Status.REJECTED):
            wells = Well.objects.filter(specimen__in=Specimen.objects.with_barcode(item.barcode))
            by_key[item.barcode_key].append(_Named(item.assay_id, Specimen.objects.filter(pk=item.pk), wells))
        for pool in Pool.objects.filter(label__in=[text.upper() for text in some]).select_related("batch"):
            members = Specimen.objects.filter(pk__in=pool.members.values("specimen"))
            by_key[barcode_key(pool.label)].append(_Named(pool.batch.assay_id, members, pool.wells.all()))
    return {
        name: by_key[barcode_key(whole)] or by_key[barcode_key(bare)] for name, (whole, bare) in spelt.items()
    }


def _source(upload: Upload, position: str) -> str:
    return f"{position} of file {upload.sha256[:8]}"


@transaction.atomic
def _doubt(specimens: QuerySet[Specimen], upload: Upload, position: str, signal: Reading) -> None:
    lock_tubes()
    reason = (
        f"{upload.name} has a signal in {described(position, signal.sample, signal)}, where that was not "
        "laid out. If it is a true result, test again or type the right call."
    )
    referring.doubt(specimens, reason, _source(upload, position))


def settle(upload: Upload, plate: Plate) -> None:
    """Once the file is imported: it may have come before the layout that it fits."""
    held = referring.standing().filter(traced__endswith=_source(upload, ""))
    for well in stamps.wells_on(plate) if held.exists() else ():
        inside = Q(specimen=well.specimen_id or 0) | Q(specimen__memberships__pool=well.pool_id or 0)
        if not well.voided_at and (own := held.filter(inside, traced=_source(upload, well.position))):
            with transaction.atomic():
                lock_tubes()
                referring.drop(own, f"{upload.name} was imported, and has it in that well")
