"""Telling a validation study's export, which must never become anybody's result."""

import re
from collections.abc import Iterable

from django.db.models import Exists, OuterRef

from labpool.formats.records import ResultsFile
from labpool.lab.models import StudyFile, StudyPlate, StudyRun, StudyWell, Upload
from labpool.refusals import Conflict

_BARCODE = re.compile(r"VS[0-9]{6}")
_LABEL = re.compile(r"VS([0-9]{1,9})([PN][0-9]{2,3})x([0-9]{1,4})", re.IGNORECASE)
_MOST_LOOKED_UP = 400


def is_label(name: str) -> bool:
    return bool(_LABEL.fullmatch(name))


def plates_named(names: Iterable[str]) -> list[StudyPlate]:
    found = sorted({barcode for name in names for barcode in _BARCODE.findall(name.upper())})
    return list(StudyPlate.objects.filter(barcode__in=found[:_MOST_LOOKED_UP]))


def plate_that_used(fingerprint: str, *, but: StudyPlate | None = None) -> StudyPlate | None:
    """Only in a run that counts. A file given to a study by mistake is free again once it is replaced."""
    later = StudyRun.objects.filter(plate=OuterRef("run__plate"), pk__gt=OuterRef("run"))
    files = StudyFile.objects.filter(
        ~Exists(later), fingerprint=fingerprint, run__problem="", run__plate__study__withdrawn_at=None
    )
    used = (files.exclude(run__plate=but) if but else files).select_related("run__plate").first()
    return used.run.plate if used else None


def whose(file: ResultsFile, upload: Upload, fingerprint: str) -> str:
    """A sentence that names the study, if the file is a study's."""
    matches = (_LABEL.fullmatch(reading.sample) for reading in file.readings)
    labels = sorted({f"VS{m[1]}{m[2].upper()}x{m[3]}" for m in matches if m})[:_MOST_LOOKED_UP]
    labelled = StudyWell.objects.filter(label__in=labels).select_related("plate")[:1]
    plates = [*plates_named([upload.name, *file.plate_names]), *(well.plate for well in labelled)]
    if plate := next(iter(plates), None) or plate_that_used(fingerprint):
        return f"This is the export of plate {plate} of validation study {plate.study_id}, and is read there."
    return ""


def refuse_a_studys(file: ResultsFile, upload: Upload, fingerprint: str) -> None:
    if sentence := whose(file, upload, fingerprint):
        raise Conflict(sentence, field="file")
