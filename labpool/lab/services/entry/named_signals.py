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
from labpool.lab.models import Assay, Plate, Pool, Run, Specimen, SpecimenOutcome, Upload, Well, WellCall
from labpool.lab.models.specimen import barcode_key, search_key
from labpool.lab.rules import target_key
from labpool.lab.services.common import stamps
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.common.locking import lock_tubes
from labpool.lab.services.common.readings import remembered_meanings
from labpool.lab.services.deriving import referring
from labpool.lab.services.entry.spare_wells import described, signal_among
from labpool.lab.services.entry.twin_plates import AssayTargets
from labpool.lab.targets import scheme_for
from labpool.pooling.decoding import FLAGGED_CALLS, Outcome

_REMARK = re.compile(r"[ _].*")  # as in "S17 rpt"


class _Named(NamedTuple):
    assay_id: int
    specimens: QuerySet[Specimen]
    wells: QuerySet[Well]  # all that have had this name
    pool_id: int | None = None


class _Signal(NamedTuple):
    position: str  # empty if the file gives none
    reading: Reading
    assay: Assay
    analyte: str  # empty for a bare dye
    whose: _Named


def refer(upload: Upload, readings: Sequence[Reading], plate: Plate | None, *, fits: bool) -> None:
    """A file that `fits` its plate is weighed against what is on that plate already."""
    named = [item for item in readings if item.sample and item.sample.isprintable()]
    if not named or (plate and plate.is_tubes):  # a tube is found by its label, wherever it was put
        return
    on_plate, targets = stamps.wells_on(plate) if plate else [], AssayTargets()
    own = {(barcode_key(well.label), at) for well in on_plate for at in (well.position, "")}
    assays = Assay.objects.filter(pk__in={well.plate.assay_id for well in on_plate})
    expected = {key for assay in assays for key in targets.known_to(assay)}
    astray = [
        item
        for item in named
        if (barcode_key(item.sample), str(item.well or "")) not in own
        or target_key(item.target) not in expected
    ]
    for signal in _signals(astray, named, targets):
        if _was_laid_out(signal, targets) or _is_on_record(signal):
            continue
        specimens = signal.whose.specimens
        inside = Q(specimen__in=specimens) | Q(pool__members__specimen__in=specimens)
        is_here = Well.objects.filter(inside, pk__in=[well.pk for well in on_plate]).exists()
        if not (is_here and (fits or signal.whose.pool_id)):
            _doubt(upload, signal)


def _signals(astray: Sequence[Reading], named: Sequence[Reading], targets: AssayTargets) -> Iterator[_Signal]:
    """By the rules of each assay that has something of that name."""
    lit = [item for item in astray if item.ct or item.word]
    known = _look_up({item.sample for item in lit})
    for assay in Assay.objects.filter(pk__in={item.assay_id for some in known.values() for item in some}):
        scheme = scheme_for(assay.rules, remembered_meanings(assay.pk), named)
        # An assay that names no target takes any, but its earlier files show which is its own.
        is_strange = scheme.assumed and target_key(scheme.assumed) not in targets.known_to(assay)
        if is_strange and targets.read_lately(assay):
            continue
        for reading in lit:
            own = [item for item in known[reading.sample] if item.assay_id == assay.pk]
            if own and signal_among([reading], assay.rules, scheme):
                meaning = scheme.meanings.get(target_key(reading.target))
                yield _Signal(
                    str(reading.well or ""), reading, assay, meaning.analyte if meaning else "", own[-1]
                )


def _was_laid_out(signal: _Signal, targets: AssayTargets) -> bool:
    """For its own assay, or for another whose file this may be."""
    at, wells = signal.position, signal.whose.wells
    stamped = Q(reactions__position=at, reactions__voided_at=None, reactions__stamp__voided_at=None)
    wells = wells.filter(Q(position=at) | stamped) if at else wells
    key = target_key(signal.reading.target)
    return any(
        assay == signal.assay or key in targets.known_to(assay) or key not in targets.known_to(signal.assay)
        for assay in Assay.objects.filter(pk__in=wells.values("plate__assay"))
    )


def _is_on_record(signal: _Signal) -> bool:
    """It only bears out a positive, or a pool whose members are tested further anyway."""
    about = {"analyte": signal.analyte} if signal.analyte else {}
    positive = SpecimenOutcome.objects.filter(specimen__in=signal.whose.specimens, value=Outcome.POSITIVE)
    calls = WellCall.objects.filter(well__pool=signal.whose.pool_id or 0, well__voided_at=None)
    flagged = calls.filter(value__in=FLAGGED_CALLS, superseded_by=None, run__status=Run.Status.PASSED)
    return positive.filter(**about).exists() or flagged.filter(**about).exists()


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
            by_key[barcode_key(pool.label)].append(
                _Named(pool.batch.assay_id, members, pool.wells.all(), pool.pk)
            )
    return {
        name: by_key[barcode_key(whole)] or by_key[barcode_key(bare)] for name, (whole, bare) in spelt.items()
    }


def _source(upload: Upload, position: str) -> str:
    return (position or "a well") + _of_file(upload)


def _of_file(upload: Upload) -> str:
    return f" of file {upload.sha256[:8]}"


@transaction.atomic
def _doubt(upload: Upload, signal: _Signal) -> None:
    lock_tubes()
    reading = signal.reading
    well = described(signal.position or "a well", reading.sample, reading)
    of_target = f" of {reading.target}" if reading.target else ""
    reason = (
        f"{upload.name} has a signal{of_target} in {well}, where that was not laid out. "
        "If it is a true result, test again or type the right call."
    )
    referring.doubt(signal.whose.specimens, reason, _source(upload, signal.position))


def settle(upload: Upload, plate: Plate) -> None:
    """Once the file is imported: it may have come before the layout that it fits."""
    held = referring.standing().filter(traced__endswith=_of_file(upload))
    for well in stamps.wells_on(plate) if held.exists() else ():
        inside = Q(specimen=well.specimen_id or 0) | Q(specimen__memberships__pool=well.pool_id or 0)
        if not well.voided_at and (own := held.filter(inside, traced=_source(upload, well.position))):
            with transaction.atomic():
                lock_tubes()
                referring.drop(own, f"{upload.name} was imported, and has it in that well")
