"""What several of the services' tests do at the bench."""

import csv
import io

from labpool.lab.services.batching import batches
from labpool.lab.services.deciding import review
from labpool.lab.services.reporting import documents

CONTROLS = {"G12": "positive", "H12": "negative"}


def singles(lab, count=3, *, assay=None, prefix="S", **settings):
    """Specimens tested alone: S0001 in A1, S0002 in B1 … Gives the batch and its plate."""
    batch = lab.batch(count, assay=assay or lab.assay(**settings), method="individual", prefix=prefix)
    return batch, lab.plates(batch)[0]


def grid(lab, **settings):
    """Nine specimens in three by three pools, PA01 to PB03 in A1 to F1."""
    assay = lab.assay(max_pool_size=3, **settings)
    batch = lab.batch(9, assay=assay, prevalence=0.01)
    return batch, lab.plates(batch)[0]


def batch_of_waiting(lab, assay, **options):
    return batches.make_batch(user=lab.technician, assay=assay, **options)


def pool_wells(batch, barcode):
    """The positions of the pools that hold this specimen."""
    wells = batch.wells.filter(pool__members__specimen__barcode=barcode, stage="pooling").order_by("id")
    return [well.position for well in wells]


def neighbours(lab, batch, barcode):
    """The specimens that share a pool with this one."""
    wells = batch.wells.filter(pool__members__specimen__barcode=barcode)
    return set().union(*map(lab.contents, wells)) - {barcode}


def export(cts, target="N1", *, names=None, head="", controls=(20, None)):
    """A QuantStudio export of one target. None is no signal."""
    cts = dict(zip(CONTROLS, controls, strict=False)) | cts
    lines = [
        f"{number},{well},{(names or {}).get(well, '')},{target},FAM,{ct or 'Undetermined'}"
        for number, (well, ct) in enumerate(cts.items(), 1)
    ]
    return "\n".join(
        [head, "[Results]", "Well,Well Position,Sample Name,Target Name,Reporter,CT", *lines, ""]
    )


def calls_of(entered):
    return {well: called.call for (well, _), called in entered.calls.items() if well not in CONTROLS}


def rows(batch, name):
    content = documents.batch_document(batch, name, "csv").content
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


def fresh(record):
    record.refresh_from_db()
    return record


def released(batch):
    out = batch.outcomes.filter(standing__in=["released", "corrected"])
    return set(out.values_list("specimen__barcode", flat=True))


def held(batch):
    """The barcodes under each kind of hold."""
    barcodes = {}
    for hold in review.review(fresh(batch)).holds:
        barcodes.setdefault(hold.kind, set()).update(hold.barcodes)
    return barcodes


def findings(batch):
    """The messages of each kind, run together."""
    messages = {}
    for finding in review.review(fresh(batch)).findings:
        messages[finding.kind] = f"{messages.get(finding.kind, '')} {finding.message}".strip()
    return messages
