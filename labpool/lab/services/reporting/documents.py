"""The lab's records as files. One set of rows feeds CSV, XLSX and JSON."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone

from labpool import clock
from labpool.formats.documents import (
    Heading,
    MapWell,
    Paper,
    PlateMap,
    Reported,
    ResultRow,
    SpecimenFacts,
    Standing,
)
from labpool.formats.records import SubjectDetails
from labpool.formats.writers.tables import Cell, safe_filename, to_csv, to_xlsx
from labpool.lab.models import Assay, Batch, Lab, Plate, Specimen, SpecimenOutcome, Well
from labpool.lab.models.batch import frozen_control_kind
from labpool.lab.reasons import pooled_negative_note, without_pool_size
from labpool.lab.services.batching import retests, strokes, transfers
from labpool.lab.services.common import lab_time, stamps
from labpool.lab.services.common.plates import plates_of, wells_of
from labpool.lab.services.common.prepared import prepared
from labpool.lab.services.reporting import story
from labpool.lab.services.setup.dyes import targets_of
from labpool.pooling.design import Retesting, SpecialMethod
from labpool.progress import Stage, through
from labpool.refusals import Conflict, Refusal

BATCH_DOCUMENTS = ("worksheet", "retests", "results")
MEDIA_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "json": "application/json",
    "pdf": "application/pdf",
}


@dataclass(frozen=True, slots=True)
class Download:
    content: bytes
    filename: str
    media_type: str


def download(content: bytes, stem: str, extension: str, media_type: str = "") -> Download:
    return Download(content, f"{safe_filename(stem)}.{extension}", media_type or MEDIA_TYPES[extension])


def table(headers: Sequence[str], rows: Iterable[Sequence[Cell]], stem: str, extension: str) -> Download:
    if extension == "json":
        content = json.dumps(
            [dict(zip(headers, row, strict=True)) for row in rows], ensure_ascii=False
        ).encode()
    else:
        content = to_csv(headers, rows) if extension == "csv" else to_xlsx(headers, rows, title=stem)
    return download(content, stem, extension)


def iso(moment: datetime | None) -> str:
    return timezone.localtime(moment).isoformat(timespec="seconds") if moment else ""


def heading(assay: Assay, batches: Iterable[int], on: Iterable[Plate]) -> Heading:
    lab = Lab.get()
    plates = list(on)
    barcodes = tuple(plate.barcode for plate in plates)
    return Heading(
        str(lab),
        assay.name,
        tuple(batches),
        barcodes,
        timezone.localtime(clock.now()),
        Paper(lab.paper),
        aliases=tuple((plate.barcode, plate.alias) for plate in plates if plate.alias),
        in_tubes=bool(plates) and all(plate.is_tubes for plate in plates),
    )


def letterhead(assay: str = "", batches: Iterable[int] = ()) -> Heading:
    """For what leaves the lab."""
    lab, now = Lab.get(), timezone.localtime(clock.now())
    return Heading(str(lab), assay, tuple(batches), (), now, Paper(lab.paper), lab.address)


def plate_maps(shown: QuerySet[Plate]) -> list[PlateMap]:
    wells: dict[int, list[MapWell]] = {plate.pk: [] for plate in shown}
    for well in Well.objects.filter(plate__in=shown).select_related("pool").order_by("id"):
        members = well.pool.size if well.pool else 1
        volume = round(members * well.aliquot_volume, 2)
        wells[well.plate_id].append(
            MapWell(well.at, well.kind, well.label, members, volume, bool(well.voided_at))
        )
    return [
        _pcr_map(plate) if plate.is_pcr else PlateMap(plate.barcode, plate.shape, wells[plate.pk])
        for plate in shown
    ]


def _pcr_map(plate: Plate) -> PlateMap:
    """Without volumes: those are the sources'."""
    wells = stamps.wells_on(plate)
    own = list(dict.fromkeys(well.stamp for well in wells if well.stamp))
    targets = {stamp.origin: tuple(targets_of(stamp.origin.rules)) for stamp in own}
    drawn = [
        MapWell(
            well.at,
            well.kind,
            well.label,
            well.pool.size if well.pool else 1,
            None,
            bool(well.voided_at),
            targets[well.plate],
        )
        for well in wells
    ]
    sources = dict.fromkeys(
        f"Quadrant {stamp.quadrant}, from {stamp.corner}: {stamp.source.names}"
        if stamp.source.size < plate.size
        else f"A copy of {stamp.source.names}"
        for stamp in own
    )
    return PlateMap(plate.barcode, plate.shape, drawn, "  ·  ".join(sources))


def plate_map(shown: QuerySet[Plate], stem: str) -> Download:
    # ReportLab is imported where it is used, here and below, to keep start-up quick.
    from labpool.formats.writers.plate_map import plate_map_pdf

    stamped = Plate.objects.filter(stamped__plate__in=shown)
    origins = [*shown.select_related("assay"), *stamped.select_related("assay")]
    batches = Well.objects.filter(plate__in=origins, batch__isnull=False).values_list("batch", flat=True)
    head = heading(shown[0].assay, sorted(set(batches)), shown)
    head = replace(head, assay=", ".join(dict.fromkeys(plate.assay.name for plate in origins)))
    return download(plate_map_pdf(head, plate_maps(shown)), f"{stem}-map", "pdf")


def map_of(plate: Plate) -> Download:
    return plate_map(Plate.objects.filter(pk=plate.pk), plate.barcode)


def plate_worksheet(plate: Plate) -> Download:
    """Everything that goes onto one plate, whichever batches it comes from."""
    from labpool.formats.writers.worksheet import worksheet_pdf

    if plate.is_pcr:
        return map_of(plate)
    steps = transfers.steps_into(plate.wells.all(), plate.assay)
    head = heading(plate.assay, sorted({step.well.batch_id or 0 for step in steps}), [plate])
    maps = plate_maps(Plate.objects.filter(pk=plate.pk))
    content = worksheet_pdf(
        head,
        [step.as_transfer() for step in steps],
        maps,
        title="Worksheet" if plate.is_tubes else "Plate worksheet",
        strokes=[item.stroke for item in strokes.strokes_onto(plate)],
        rack=plate.assay.rack_shape,
    )
    return download(content, f"{plate}-worksheet", "pdf")


def batch_document(batch: Batch, name: str, extension: str) -> Download:
    """`name` is one of `BATCH_DOCUMENTS`, and `extension` one of `MEDIA_TYPES`."""
    if name not in BATCH_DOCUMENTS or extension not in MEDIA_TYPES:
        raise Refusal(f"A batch has no {name}.{extension}.")
    if batch.is_cancelled:
        raise Conflict(f"{batch} is cancelled, so it has no {name}.")
    write = {"worksheet": _worksheet, "retests": _retests, "results": _results}[name]
    return write(batch, f"batch-{batch.pk}-{name}", extension)


def _worksheet(batch: Batch, stem: str, extension: str) -> Download:
    listed, drawn = transfers.transfers_of(batch), [item.stroke for item in strokes.strokes_of(batch)]
    if extension != "pdf":
        headers = ["barcode", "rack", "position", "pool", "plate", "well", "volume_ul"]
        rows: list[tuple[Cell, ...]] = [
            (t.barcode, t.rack, t.position, t.pool, t.plate, str(t.well), t.volume) for t in listed
        ]
        if batch.method == SpecialMethod.ARRAY:
            headers.append("stroke")
            rows = [(*row, number) for row, number in zip(rows, strokes.numbered(listed, drawn), strict=True)]
        return table(headers, through(Stage.WRITING, rows), stem, extension)
    from labpool.formats.writers.worksheet import worksheet_pdf

    shown = plates_of(batch, Well.Stage.POOLING)
    head, rack = heading(batch.assay, [batch.pk], shown), batch.assay.rack_shape
    return download(worksheet_pdf(head, listed, plate_maps(shown), strokes=drawn, rack=rack), stem, "pdf")


def _retests(batch: Batch, stem: str, extension: str) -> Download:
    listed = retests.retest_list(batch)
    if extension != "pdf":
        headers = ["barcode", "rack", "position", "reason", "plate", "well", "volume_ul"]
        if batch.retesting == Retesting.SPLIT:
            headers.append("pool")
        rows = (
            (r.barcode, r.rack, r.position, r.reason, r.plate, r.well, r.volume, r.pool)
            for r in through(Stage.WRITING, listed)
        )
        return table(headers, (row[: len(headers)] for row in rows), stem, extension)
    from labpool.formats.writers.retest_list import retest_list_pdf

    shown = plates_of(batch)
    if laid_out := {row.plate for row in listed if row.plate}:
        shown = shown.filter(barcode__in=laid_out)
    return download(retest_list_pdf(heading(batch.assay, [batch.pk], shown), listed), stem, "pdf")


def result_rows(outcomes: QuerySet[SpecimenOutcome]) -> list[ResultRow]:
    return as_rows(_to_show(outcomes))


def _to_show(outcomes: QuerySet[SpecimenOutcome]) -> QuerySet[Any]:
    with_kinds = outcomes.annotate(control_kind=frozen_control_kind("batch"))
    return with_kinds.select_related("specimen", "release__by").order_by("specimen", "id")


@prepared
def outcomes_of(specimen_id: int) -> QuerySet[Any]:
    return _to_show(SpecimenOutcome.objects.filter(specimen=specimen_id))


def as_rows(outcomes: Iterable[Any]) -> list[ResultRow]:
    """For what `outcomes_of` gives."""
    return [_result_row(item, item.control_kind) for item in outcomes]


def results_by_specimen(outcomes: QuerySet[SpecimenOutcome]) -> dict[int, list[ResultRow]]:
    found: dict[int, list[ResultRow]] = {}
    for item in _to_show(outcomes):
        found.setdefault(item.specimen_id, []).append(_result_row(item, item.control_kind))
    return found


def facts_of(specimen: Specimen) -> SpecimenFacts:
    return SpecimenFacts(
        barcode=specimen.barcode,
        subject=specimen.subject.details if specimen.subject else SubjectDetails(),
        submitter=specimen.submitter,
        specimen_type=specimen.specimen_type,
        reference=specimen.reference,
        cohort=specimen.cohort,
        collected_at=lab_time.local(specimen.collected_at),
        registered_at=lab_time.local(specimen.registered_at),
    )


def _result_row(outcome: SpecimenOutcome, internal_control_kind: str | None) -> ResultRow:
    specimen, last = outcome.specimen, outcome.release
    release = last if outcome.is_released else None
    return ResultRow(
        barcode=specimen.barcode,
        analyte=outcome.analyte,
        outcome=outcome.value,
        reason=outcome.reason,
        status=Standing(outcome.standing),
        released_at=lab_time.local(release.at) if release else None,
        released_by=(release.by.full_name or release.by.username) if release else "",
        pool_size=outcome.pool_size,
        note=pooled_negative_note(outcome.pool_size, internal_control_kind),
        replaces=release.replaces if release else last.outcome if last else "",
        reference=specimen.reference,
        cohort=specimen.cohort,
        collected_at=lab_time.local(specimen.collected_at),
        registered_at=lab_time.local(specimen.registered_at),
    )


def with_one_note(rows: Sequence[ResultRow]) -> list[ResultRow]:
    """A printed report gives the pool's size in each row, so all its rows can share a note."""
    return [replace(row, note=without_pool_size(row.note)) if row.note else row for row in rows]


RESULT_COLUMNS = (
    *("barcode", "analyte", "outcome", "reason", "released_at", "status", "released_by", "replaces"),
    *("pool_size", "note", "reference", "cohort", "collected_at", "registered_at", "assay", "batch", "lab"),
)


def _results(batch: Batch, stem: str, extension: str) -> Download:
    head = heading(batch.assay, [batch.pk], plates_of(batch))
    if extension == "pdf":
        from labpool.formats.writers.report import batch_report_pdf

        results = results_by_specimen(batch.outcomes.all())
        specimens = [
            Reported(facts_of(specimen), with_one_note(results[specimen.pk]))
            for specimen in Specimen.objects.filter(batch=batch).described().order_by("id")
            if specimen.pk in results
        ]
        return download(batch_report_pdf(head, specimens), stem, "pdf")
    listed = result_rows(batch.outcomes.all())
    rows = (
        (
            *(r.barcode, r.analyte, r.outcome, r.reason, iso(r.released_at), r.status.value, r.released_by),
            *(
                r.replaces,
                r.pool_size,
                r.note,
                r.reference,
                r.cohort,
                iso(r.collected_at),
                iso(r.registered_at),
            ),
            *(batch.assay.code, batch.pk, head.lab),
        )
        for r in through(Stage.WRITING, listed)
    )
    return table(RESULT_COLUMNS, rows, stem, extension)


def specimen_report(specimen: Specimen) -> Download:
    from labpool.formats.writers.report import rejection_pdf, specimen_report_pdf

    if specimen.status == Specimen.Status.WAITING:
        raise Conflict(f"{specimen.barcode} is in no batch, so it has no result to report.")
    head, facts = letterhead(specimen.assay.name, filter(None, [specimen.batch_id])), facts_of(specimen)
    if specimen.batch_id:
        content = specimen_report_pdf(head, facts, with_one_note(result_rows(specimen.outcomes.all())))
    else:
        content = rejection_pdf(head, facts, lab_time.local(specimen.closed_at), specimen.closed_reason)
    return download(content, f"{specimen.barcode}-report", "pdf")


def specimen_trace(specimen: Specimen) -> Download:
    from labpool.formats.writers.report import specimen_trace_pdf

    on = dict.fromkeys(well.plate for well in wells_of(specimen))
    head = heading(specimen.assay, filter(None, [specimen.batch_id]), on)
    content = specimen_trace_pdf(head, specimen.barcode, story.events(specimen))
    return download(content, f"{specimen.barcode}-trace", "pdf")
