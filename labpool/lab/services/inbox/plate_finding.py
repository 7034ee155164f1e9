"""Which plate is an export for? This only proposes: the import checks the file against the plate again."""

from dataclasses import dataclass

from django.db.models import Q

from labpool.formats.errors import BadFile, UnknownLayout
from labpool.formats.records import ResultsFile
from labpool.formats.results import read_results
from labpool.lab.models import Layout, Plate, Reaction, Stamp, Upload, Well
from labpool.lab.models.specimen import search_key
from labpool.lab.services.common.plate_names import PlateNames
from labpool.lab.services.entry import file_checks, study_files
from labpool.lab.services.files import uploads
from labpool.wording import listed

MOST_LABELS = 1000  # more than any plate has


@dataclass(frozen=True, slots=True)
class Finding:
    note: str
    plate: Plate | None = None
    readable: bool = True
    voided: Plate | None = None  # the plate that it would have had


def find(upload: Upload) -> Finding:
    names = PlateNames()
    by_name = _or_their_pcr_plates(names.in_file_name(upload.name))
    named = Plate.objects.filter(barcode__in=by_name).exclude(kind=Plate.Kind.TUBES)
    size = named.values_list("size", flat=True).first()
    try:
        file = read_results(upload.read(), layouts=uploads.layouts(Layout.Kind.RESULTS), plate_size=size)
    except UnknownLayout:
        return _weigh({"its name": by_name}, "labpool does not know its columns, and its name has no plate.")
    except BadFile as error:
        return Finding(" ".join(error.problems[:3]), readable=False)
    mark = file_checks.fingerprint(file, upload)
    if of_a_study := study_files.whose(file, upload, mark):
        return Finding(of_a_study)
    used = file_checks.uses_of(mark).first()
    if used:
        return Finding(f"These results are already in run {used.run.number} of plate {used.run.plate}.")
    clues = {
        "the barcode in it": _or_their_pcr_plates(names.in_names(file.plate_names)),
        "its name": by_name,
        "its labels": _plates_by_labels(file),
    }
    return _weigh(clues, "It has no plate's barcode, and no label that labpool knows.")


def _plates_by_labels(file: ResultsFile) -> set[str]:
    """The plates with the most of the file's labels where the file has them. A tube may be on several."""
    places = {(item.sample.casefold(), str(item.well or "")) for item in file.readings if item.sample}
    names = sorted({name for name, _ in places if name.isprintable()})[:MOST_LABELS]
    scores: dict[str, int] = {}
    for held in (
        Q(pool__label__in=[name.upper() for name in names]),
        Q(specimen__search_key__in=[search_key(name) for name in names]),
    ):
        wells = Well.objects.filter(held, voided_at=None)
        stamped = Reaction.objects.filter(well__in=wells, voided_at=None, stamp__voided_at=None)
        for plate, label, position in [
            *wells.values_list("plate__barcode", "label", "position"),
            *stamped.values_list("stamp__plate__barcode", "well__label", "position"),
        ]:
            is_loose = position.isdecimal()  # a tube is found by its label, wherever it was put
            if is_loose or {(label.casefold(), position), (label.casefold(), "")} & places:
                scores[plate] = scores.get(plate, 0) + 1
    return {plate for plate, score in scores.items() if score == max(scores.values())}


def _likeliest(barcodes: set[str]) -> set[str]:
    """A copy has the labels of its source, in the same wells. The file is from the end of that chain, and
    from a PCR plate that has not been read yet if there is one."""
    live = Stamp.objects.filter(plate__barcode__in=barcodes, voided_at=None).select_related("plate", "source")
    left = barcodes - {stamp.source.barcode for stamp in live}
    pcr = {stamp.plate for stamp in live if stamp.plate.barcode in left}
    unread = {plate.barcode for plate in pcr if not plate.runs.filter(discarded_at=None).exists()}
    return unread if unread and len(pcr) == len(left) else left


def _or_their_pcr_plates(barcodes: set[str]) -> set[str]:
    """A file that is named after several plates is from the PCR plate that they went into."""
    if len(barcodes) < 2:
        return barcodes
    sources: dict[str, set[str]] = {}
    stamps = Stamp.objects.filter(source__barcode__in=barcodes, voided_at=None)
    for plate, source in stamps.values_list("plate__barcode", "source__barcode"):
        sources.setdefault(plate, set()).add(source)
    return {plate for plate, own in sources.items() if barcodes <= own | {plate}} or barcodes


def _weigh(clues: dict[str, set[str]], otherwise: str) -> Finding:
    clues = {source: barcodes for source, barcodes in clues.items() if barcodes}
    if not clues:
        return Finding(otherwise)
    agreed = _likeliest(set.intersection(*clues.values()))
    if len(agreed) != 1:
        readings = "; ".join(f"by {source}, {listed(sorted(found), 4)}" for source, found in clues.items())
        return Finding(f"It points to more than one plate: {readings}.")
    plate = Plate.objects.get(barcode=agreed.pop())
    if plate.voided_at:
        return Finding(f"It is for plate {plate}, which is void.", voided=plate)
    return Finding(f"Matched by {listed(clues)}.", plate)
