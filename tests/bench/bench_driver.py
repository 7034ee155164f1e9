"""Scanning through the real service, and the worksheet to check it against."""

import json
from datetime import timedelta

import pytest

from labpool import clock
from labpool.lab.models import TransferRecord
from labpool.lab.services.batching import batches
from labpool.lab.services.bench import guide
from labpool.lab.services.bench.guide_warnings import WrongScan
from labpool.lab.services.reporting import documents


def scan(lab, plate, barcode, user=None, **options):
    return guide.scan(user=user or lab.technician, plate=plate, barcode=barcode, **options)


def warning(lab, plate, barcode, **options):
    before = recorded()
    with pytest.raises(WrongScan) as caught:
        scan(lab, plate, barcode, **options)
    assert recorded() == before
    return caught.value.fault, str(caught.value)


def recorded():
    standing = TransferRecord.objects.filter(undone_at=None)
    return sorted(standing.values_list("specimen__barcode", "well__plate__barcode", "well__position"))


def worksheet(batch, name="worksheet"):
    rows = json.loads(documents.batch_document(batch, name, "json").content)
    return [(row["barcode"], row["plate"], row["well"]) for row in rows]


def wells_for(batch, barcode):
    return [well for tube, _, well in worksheet(batch) if tube == barcode]


def later():
    return clock.set_to(clock.now() + timedelta(seconds=5))


def spanning(lab):
    """16 tubes with round A on one plate and round B on the next: a cancelled batch left four wells free."""
    assay = lab.assay(max_pool_size=4)
    filler = lab.batch(90, assay=assay, prefix="F", method="individual")
    batch = lab.batch(16, assay=assay, prevalence=0.01, plate=lab.plates(filler)[0].barcode)
    batches.cancel_batch(user=lab.technician, batch=filler, reason="Only here to take up room")
    return batch, *lab.plates(batch)
