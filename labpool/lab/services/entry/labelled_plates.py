"""The plates that a file's labels point to, whatever it is called."""

from django.db.models import Q

from labpool.formats.records import ResultsFile
from labpool.lab.models import Plate, Reaction, Stamp, Well
from labpool.lab.models.specimen import search_key
from labpool.lab.rules import target_key
from labpool.lab.services.entry.twin_plates import AssayTargets

MOST_LABELS = 1000  # more than any plate has
MOST_CANDIDATES = 4


def plates_by_labels(file: ResultsFile) -> set[str]:
    """The plates with the most of the file's labels where the file has them. A tube may be on several.
    Voided wells, such as a cancelled batch's, count only if no other fits."""
    return _fitting(file, Q(voided_at=None)) or _fitting(file, ~Q(voided_at=None))


def _fitting(file: ResultsFile, among: Q) -> set[str]:
    places = {(item.sample.casefold(), str(item.well or "")) for item in file.readings if item.sample}
    names = sorted({name for name, _ in places if name.isprintable()})[:MOST_LABELS]
    scores: dict[str, int] = {}
    for held in (
        Q(pool__label__in=[name.upper() for name in names]),
        Q(specimen__search_key__in=[search_key(name) for name in names]),
    ):
        wells = Well.objects.filter(held, among)
        stamped = Reaction.objects.filter(well__in=wells, voided_at=None, stamp__voided_at=None)
        for plate, label, position in [
            *wells.values_list("plate__barcode", "label", "position"),
            *stamped.values_list("stamp__plate__barcode", "well__label", "position"),
        ]:
            is_loose = position.isdecimal()  # a tube is found by its label, wherever it was put
            if is_loose or {(label.casefold(), position), (label.casefold(), "")} & places:
                scores[plate] = scores.get(plate, 0) + 1
    return {plate for plate, score in scores.items() if score == max(scores.values())}


def likeliest(barcodes: set[str]) -> set[str]:
    """A copy has the labels of its source, in the same wells. The file is from the end of that chain, and
    from a PCR plate that has not been read yet if there is one."""
    live = Stamp.objects.filter(plate__barcode__in=barcodes, voided_at=None).select_related("plate", "source")
    left = barcodes - {stamp.source.barcode for stamp in live}
    pcr = {stamp.plate for stamp in live if stamp.plate.barcode in left}
    unread = {plate.barcode for plate in pcr if not plate.runs.filter(discarded_at=None).exists()}
    return unread if unread and len(pcr) == len(left) else left


def candidates(file: ResultsFile) -> list[Plate]:
    """Its targets rule out other assays' plates of the same tubes, which may share an internal control.
    Those that are still waiting for a file come first: or else it is a repeat, if its assay is plain."""
    found = Plate.objects.filter(barcode__in=likeliest(plates_by_labels(file))).select_related("assay")
    targets, known = {target_key(reading.target) for reading in file.readings}, AssayTargets()
    fit = {
        plate: len(targets & known.known_to(plate.assay)) for plate in found.order_by("-id")[:MOST_CANDIDATES]
    }
    plates = [plate for plate in fit if fit[plate] == max(fit.values())]
    unread = [
        item for item in plates if not item.runs.filter(discarded_at=None, imports__isnull=False).exists()
    ]
    return unread or (plates if len({plate.assay_id for plate in plates}) == 1 else [])
