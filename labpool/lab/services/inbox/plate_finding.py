"""Which plate is an export for? This only proposes: the import checks the file against the plate again."""

from dataclasses import dataclass

from labpool.formats.errors import BadFile, UnknownLayout
from labpool.formats.results import read_results
from labpool.lab.models import Layout, Plate, Run, Stamp, Upload
from labpool.lab.services.common.plate_names import PlateNames
from labpool.lab.services.entry import file_checks, labelled_plates, same_values, study_files
from labpool.lab.services.files import uploads
from labpool.wording import listed


@dataclass(frozen=True, slots=True)
class Finding:
    note: str
    plate: Plate | None = None
    readable: bool = True
    voided: Plate | None = None  # the plate that it would have had
    misplaced: Run | None = None  # has an unlabelled copy of it, and is not of the plate that it names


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
        note = f"These results are already in run {used.run.number} of plate {used.run.plate}."
        return Finding(note, misplaced=used.run if same_values.is_misplaced(used, by_name, file) else None)
    clues = {
        "the barcode in it": _or_their_pcr_plates(names.in_names(file.plate_names)),
        "its name": by_name,
        "its labels": labelled_plates.plates_by_labels(file),
    }
    return _weigh(clues, "It has no plate's barcode, and no label in the well where labpool laid it out.")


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
    agreed = labelled_plates.likeliest(set.intersection(*clues.values()))
    if len(agreed) != 1:
        readings = "; ".join(f"by {source}, {listed(sorted(found), 4)}" for source, found in clues.items())
        return Finding(f"It points to more than one plate: {readings}.")
    plate = Plate.objects.get(barcode=agreed.pop())
    if plate.voided_at:
        return Finding(f"It is for plate {plate}, which is void.", voided=plate)
    return Finding(f"Matched by {listed(clues)}.", plate)
