"""What an assay's validation, volumes and least sensitivity allow a plan to do."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from labpool.lab.models import Assay
from labpool.lab.services.setup.dilution_record import DilutionRecord
from labpool.pooling.planning import Limits
from labpool.refusals import Problem

_SLACK = 1e-9  # 0.3 / 0.1 is a little under 3


@dataclass(frozen=True, slots=True)
class AssayLimits:
    limits: Limits
    notes: tuple[str, ...]  # each limit that is tighter than the validated pool size, explained


def _aliquots_in(volume: float, assay: Assay) -> int:
    return math.floor(volume / assay.aliquot_volume + _SLACK)


def _least_pool_size(assay: Assay) -> int:
    return max(1, math.ceil((assay.least_pool_volume or 0) / assay.aliquot_volume - _SLACK))


def _pools_per_specimen(assay: Assay) -> int | None:
    """Enough is always kept back for one retest."""
    spare = [assay.max_aliquots - 1] if assay.max_aliquots else []
    if assay.specimen_volume:
        spare.append(_aliquots_in(assay.specimen_volume - assay.individual_volume, assay))
    return min(spare, default=None)


def limits_of(assay: Assay, record: DilutionRecord | None = None) -> AssayLimits:
    largest, notes = assay.max_pool_size, []
    if assay.well_capacity and (fitting := _aliquots_in(assay.well_capacity, assay)) < largest:
        largest = fitting
        notes.append(f"A well holds {assay.well_capacity:g} µL, which limits pools to {largest}.")
    if assay.least_sensitivity:
        safe = (record or DilutionRecord(assay)).largest_sensitive_pool
        if safe is None:
            notes.append(
                "The least acceptable sensitivity limits nothing until there are Ct values to go by."
            )
        elif safe < largest:
            largest = safe
            notes.append(f"Keeping {assay.least_sensitivity:.0%} of positives limits pools to {largest}.")
    smallest, pools = _least_pool_size(assay), _pools_per_specimen(assay)
    if smallest > largest:
        notes.append(f"Extraction needs pools of at least {smallest}, so specimens are tested alone.")
        return AssayLimits(Limits(largest, 0), tuple(notes))
    if smallest > 1:
        notes.append(f"Extraction needs {assay.least_pool_volume:g} µL, so a pool has at least {smallest}.")
    if pools is not None and pools < 6:
        notes.append(f"With enough kept for a retest, a specimen can go into {pools} pools at most.")
    return AssayLimits(Limits(largest, pools, smallest), tuple(notes))


def volume_problems(assay: Assay) -> Iterator[Problem]:
    """Combinations under which the assay could not work at all."""
    alone, capacity = assay.individual_volume, assay.well_capacity
    if assay.specimen_volume and assay.specimen_volume < alone:
        yield Problem(
            f"One test takes {alone:g} µL, but a specimen has only {assay.specimen_volume:g} µL.",
            "specimen_volume",
        )
    if capacity and capacity < alone:
        yield Problem(f"One test takes {alone:g} µL, but a well holds only {capacity:g} µL.", "well_capacity")
        return
    largest = min(assay.max_pool_size, _aliquots_in(capacity, assay) if capacity else assay.max_pool_size)
    if assay.max_pool_size > 1 and _least_pool_size(assay) > largest:
        yield Problem(
            f"The largest pool, {largest} aliquots of {assay.aliquot_volume:g} µL, is less than the "
            f"{assay.least_pool_volume:g} µL that extraction needs. Raise the aliquot.",
            "aliquot_volume",
        )
