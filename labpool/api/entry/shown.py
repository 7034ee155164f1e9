"""A plate and its runs as the serializers take them. A PCR plate's wells and runs are put together from its
sources'."""

from django.db.models import Prefetch

from labpool.lab.models import Plate, ResultsImport, Run, Stamp, WellCall, WellReading
from labpool.lab.services.common import stamps


def shown_plate(plate: Plate, **more: object) -> Plate:
    onward = Stamp.objects.filter(source=plate).order_by("id").values_list("plate__barcode", flat=True)
    vars(plate).update(
        shown_wells=stamps.wells_on(plate),
        sources=list(plate.stamps.select_related("source", "origin__assay")),
        pcr_plates=list(dict.fromkeys(onward)),
        **more,
    )
    return plate


def shown_runs(plate: Plate) -> list[Run]:
    wells = {well.pk: well for well in stamps.wells_on(plate)}
    runs = stamps.whole_runs(
        plate.runs.select_related("started_by").prefetch_related(
            "supplies",
            Prefetch("calls", WellCall.objects.select_related("entered_by", "superseded_by").order_by("id")),
            Prefetch("imports", ResultsImport.objects.select_related("upload").order_by("id")),
            Prefetch("imports__readings", WellReading.objects.order_by("id")),
        )
    )
    for run in runs:
        calls = [call for part in run.parts for call in part.calls.all()]
        files = _files(run)
        for call in calls:
            call.well = wells[call.well_id]
        for reading in (reading for file in files for reading in vars(file)["shown_readings"]):
            reading.well = wells[reading.well_id]
        vars(run).update(shown_calls=calls, shown_files=files, sources=run.parts if run.stamp else [])
    return runs


def _files(run: Run) -> list[ResultsImport]:
    """A PCR plate's file is in a run for each source."""
    files: dict[int, ResultsImport] = {}
    for source in sorted(
        (item for part in run.parts for item in part.imports.all()), key=lambda item: item.pk
    ):
        first = files.setdefault(source.upload_id if run.stamp else source.pk, source)
        vars(first).setdefault("shown_readings", []).extend(source.readings.all())
    return list(files.values())
