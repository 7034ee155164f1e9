"""How many pools a tube can spare for one assay, when other assays draw on it too.

Each unfinished assay keeps enough for one test alone. What is left after that, and after all that has been
laid out, is shared equally among the assays that have yet to make their batch. Of 200 µL, with aliquots of
50 µL and two assays, each keeps 50 and so can fill one pool.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from django.db.models import Sum

from labpool.lab.models import Assay, Member, Specimen, Well
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.setup.limits import AssayLimits
from labpool.pooling.planning import Limits
from labpool.wording import counted, listed

_SLACK = 1e-6  # for rounding


def _others_by_tube(assay: Assay, chosen: Sequence[Specimen]) -> dict[int | None, list[Specimen]]:
    others = defaultdict(list)
    for tubes in chunks([specimen.tube_id for specimen in chosen]):
        found = Specimen.objects.filter(tube__in=tubes).exclude(assay=assay)
        for other in found.only("assay_id", "tube_id", "status", "closed_at"):
            if other.status != Specimen.Status.REJECTED:
                others[other.tube_id].append(other)
    return others


def _drawn(specimen_ids: Sequence[int]) -> tuple[dict[int, float], set[int]]:
    """The volume laid out for each, and those that have had their own well. A voided well may be full."""
    drawn: dict[int, float] = defaultdict(float)
    alone = set()
    for ids in chunks(specimen_ids):
        own = Well.objects.filter(specimen__in=ids).exclude(batch__step="cancelled").values_list("specimen")
        pooled = Member.objects.filter(specimen__in=ids).exclude(pool__batch__step="cancelled")
        for pk, volume in own.annotate(volume=Sum("aliquot_volume")):
            drawn[pk] += volume
            alone.add(pk)
        for pk, volume in pooled.values_list("specimen").annotate(volume=Sum("pool__wells__aliquot_volume")):
            drawn[pk] += volume or 0
    return drawn, alone


def _shares(assay: Assay, chosen: Sequence[Specimen]) -> dict[str, float]:
    """µL for this assay's pools, by the barcodes of the tubes that it shares. Below 0, a tube is short."""
    assays = Assay.objects.in_bulk() | {assay.pk: assay}
    if len(assays) == 1 or not any(item.specimen_volume for item in assays.values()):
        return {}
    others = _others_by_tube(assay, chosen)
    drawn, alone = _drawn([other.pk for of_tube in others.values() for other in of_tube])
    shares = {}
    for specimen in chosen:
        of_tube = others.get(specimen.tube_id, [])
        stated = [assays[item.assay_id].specimen_volume for item in (specimen, *of_tube)]
        if not of_tube or not any(stated):
            continue
        spare = min(filter(None, stated)) - assay.individual_volume
        for other in of_tube:
            needs_one = other.status in Specimen.UNFINISHED and not other.closed_at and other.pk not in alone
            spare -= drawn[other.pk] + needs_one * assays[other.assay_id].individual_volume
        shares[specimen.barcode] = spare / (
            1 + sum(item.status == Specimen.Status.WAITING for item in of_tube)
        )
    return shares


def within_shared_volume(allowed: AssayLimits, assay: Assay, chosen: Sequence[Specimen]) -> AssayLimits:
    shares = _shares(assay, chosen) if chosen else {}
    notes, limits = list(allowed.notes), allowed.limits
    if short := [barcode for barcode, share in shares.items() if share < -_SLACK]:
        notes.append(f"There may be too little in {listed(short, 5)} for all the assays ordered.")
    pooled = {
        item.barcode: shares[item.barcode] for item in chosen if item.barcode in shares and not item.urgent
    }
    if pooled:
        tightest = min(pooled, key=pooled.__getitem__)
        pools = max(0, math.floor(pooled[tightest] / assay.aliquot_volume + _SLACK))
        if limits.max_pools_per_specimen is None or pools < limits.max_pools_per_specimen:
            limits = (
                replace(limits, max_pools_per_specimen=pools) if pools else Limits(limits.max_pool_size, 0)
            )
            notes.append(
                f"Other assays draw on some of these tubes, such as {tightest}, which leaves enough for "
                f"{counted(pools, 'pool')} a specimen."
            )
    return AssayLimits(limits, tuple(notes))
