"""A validation study's printouts, and its plates' set-up files."""

from dataclasses import replace

from labpool.formats.documents import Heading, MapWell, PlateMap
from labpool.formats.study_documents import Filling
from labpool.lab.models import Study, StudyPlate, StudyWell
from labpool.lab.services.quality import studies
from labpool.lab.services.quality.study_wording import report_of
from labpool.lab.services.reporting import machine_files
from labpool.lab.services.reporting.documents import Download, download, heading, table
from labpool.refusals import Conflict


def _heading(study: Study) -> Heading:
    return replace(heading(study.assay, [], []), plates=tuple(plate.barcode for plate in study.plates.all()))


def _plates(study: Study) -> list[StudyPlate]:
    if not (plates := list(study.plates.prefetch_related("wells"))):
        raise Conflict(f"{study} was done elsewhere, so it has no plates.")
    return plates


def layout_of(plate: StudyPlate) -> PlateMap:
    wells = [
        MapWell(
            well.at, well.kind, well.label, well.pool_size, round(well.pool_size * well.aliquot_volume, 2)
        )
        for well in plate.wells.all()
    ]
    return PlateMap(plate.barcode, plate.shape, wells)


def worksheet(study: Study) -> Download:
    # ReportLab is imported where it is used, here and below, to keep start-up quick.
    from labpool.formats.writers.study import study_worksheet_pdf

    def filling(well: StudyWell) -> Filling:
        source = well.label if well.is_control else well.specimen
        negatives = well.pool_size - bool(source)
        return Filling(well.plate.barcode, well.position, well.label, source, well.aliquot_volume, negatives)

    wells = [
        well for plate in _plates(study) for well in sorted(plate.wells.all(), key=lambda w: w.is_control)
    ]
    content = study_worksheet_pdf(
        _heading(study), f"Worksheet of validation study {study.pk}", [*map(filling, wells)]
    )
    return download(content, f"study-{study.pk}-worksheet", "pdf")


def plate_map(study: Study) -> Download:
    from labpool.formats.writers.plate_map import plate_map_pdf

    content = plate_map_pdf(_heading(study), [layout_of(plate) for plate in _plates(study)])
    return download(content, f"study-{study.pk}-map", "pdf")


def setup_file(plate: StudyPlate, instrument: str = "") -> Download:
    study = plate.study
    return machine_files.setup_file_of(layout_of(plate), study.assay, study.rules, instrument)


def _require_results(study: Study) -> None:
    if not study.pairs:
        raise Conflict(f"{study} has no findings until each of its plates has a run that passed.")


def report(study: Study) -> Download:
    from labpool.formats.writers.study import study_report_pdf

    _require_results(study)
    content = study_report_pdf(_heading(study), report_of(study, studies.results_of(study)))
    return download(content, f"study-{study.pk}-report", "pdf")


def measurements(study: Study) -> Download:
    """Those that count, in the columns of a study done elsewhere."""
    _require_results(study)
    rows = (
        (pair.specimen, pair.pool_size, pair.individual_ct or "negative", pair.pooled_ct or "Undetermined")
        for pair in studies.pairs_of(study)
        if not pair.left_out
    )
    return table(("specimen", "pool_size", "individual_ct", "pooled_ct"), rows, f"study-{study.pk}", "csv")


DOCUMENTS = {
    "worksheet.pdf": worksheet,
    "map.pdf": plate_map,
    "report.pdf": report,
    "table.csv": measurements,
}
