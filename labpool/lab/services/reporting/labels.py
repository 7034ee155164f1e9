"""Labels for specimens, pool tubes and plates."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from django.db.models import Q, QuerySet

from labpool.formats.errors import CannotWrite
from labpool.lab.models import Assay, Batch, Lab, Plate, Specimen, Well
from labpool.lab.services.batching import transfers
from labpool.lab.services.common import racks
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.common.plates import plates_of
from labpool.lab.services.intake.selection import Selection
from labpool.lab.services.reporting.documents import Download, download
from labpool.lab.services.reporting.machine_files import refusing_unwritable
from labpool.lab.services.setup.assay_codes import on_label
from labpool.refusals import Conflict, Refusal
from labpool.wording import listed

Labelled = Specimen | Assay | Batch | Plate | Selection
LABELS_A_FILE = 2000
SYMBOLOGIES = {"code128": "Code 128", "datamatrix": "Data Matrix"}
RESOLUTIONS = (203, 300, 600)


class Kind(StrEnum):
    SPECIMENS = "specimens"
    POOLS = "pools"
    PLATES = "plates"


@dataclass(frozen=True, slots=True)
class Text:
    barcode: str
    details: str


@dataclass(frozen=True, slots=True)
class Printing:
    stock: str = ""  # a sheet or a roll; by default a sheet of the lab's paper
    symbology: str = "code128"
    dpi: int = 203  # rolls only
    skip: int = 0  # sheets only


def stocks() -> tuple[dict[str, str], dict[str, str]]:
    """The names of the sheets and of the rolls."""
    # The writers bring ReportLab, so they are imported where they are used, to keep start-up quick.
    from labpool.formats.writers.labels import LABEL_ROLLS, LABEL_SHEETS

    sheets = {key: sheet.name for key, sheet in LABEL_SHEETS.items()}
    return sheets, {key: roll.name for key, roll in LABEL_ROLLS.items()}


def default_stock() -> str:
    return "letter-30" if Lab.get().paper == "letter" else "a4-21"


def kinds_for(labelled: Labelled) -> list[Kind]:
    """The first is the default."""
    if isinstance(labelled, Plate) and labelled.is_pcr:
        return [Kind.PLATES]
    if isinstance(labelled, Plate) and labelled.is_tubes:
        return [Kind.POOLS, Kind.PLATES, Kind.SPECIMENS]
    if isinstance(labelled, Plate):
        return [Kind.PLATES, Kind.POOLS, Kind.SPECIMENS]
    return list(Kind) if isinstance(labelled, Batch) else [Kind.SPECIMENS]


def texts_for(labelled: Labelled, kind: Kind) -> list[Text]:
    if kind not in kinds_for(labelled):
        if isinstance(labelled, Plate):
            raise Refusal("A PCR plate has only its own label.", field="kind")
        raise Refusal("Labels for pools and plates need a batch or a plate.", field="kind")
    if isinstance(labelled, Batch) and labelled.is_cancelled:
        raise Conflict(f"{labelled} is cancelled, so it has no labels.")
    if isinstance(labelled, Selection):
        return _tube_texts(labelled.specimens())
    if kind == Kind.SPECIMENS:
        code = on_label((labelled if isinstance(labelled, Assay) else labelled.assay).code)
        return [Text(item.barcode, f"{code} {item.place}".strip()) for item in _specimens(labelled)]
    assert isinstance(labelled, Batch | Plate)
    if kind == Kind.POOLS:
        return _pool_texts(labelled)
    if isinstance(labelled, Plate) and labelled.is_pcr:
        sources = dict.fromkeys(stamp.source for stamp in labelled.stamps.select_related("source"))
        return [Text(labelled.barcode, f"PCR of {listed(sources, 2)}")]
    if isinstance(labelled, Plate):
        return _plate_texts(Plate.objects.filter(pk=labelled.pk), labelled.assay)
    return _plate_texts(plates_of(labelled).filter(voided_at=None), labelled.assay)


def _pool_texts(labelled: Batch | Plate) -> list[Text]:
    """In a set of tubes, the controls and the specimens that are tested alone have tubes to label too."""
    own = labelled.wells.filter(voided_at=None)
    sets = own.filter(plate__kind=Plate.Kind.TUBES, plate__voided_at=None).values("plate")
    pools = own.filter(kind=Well.Kind.POOL, plate__kind=Plate.Kind.PLATE).select_related("plate")
    tubes = Well.objects.filter(Q(pk__in=own.values("pk")) | Q(batch=None), plate__in=sets)
    return [
        *(Text(well.label, f"{well.plate} {well.position}") for well in pools.order_by("id")),
        *(
            Text(tube.tube_label, f"Tube {tube.position}, {tube.label if tube.is_control else tube.plate}")
            for tube in sorted(tubes.select_related("plate"), key=lambda tube: (tube.plate_id, tube.at))
        ),
    ]


def _tube_texts(specimens: Sequence[Specimen]) -> list[Text]:
    """A label a tube, however many of its specimens were chosen."""
    codes = defaultdict(list)
    for item in specimens:
        codes[item.tube_id].append(on_label(item.assay.code))
    tubes = list({item.tube_id: item for item in specimens}.values())
    ordered = racks.in_rack_order(tubes, tubes[0].assay) if tubes else []
    return [Text(item.barcode, " ".join([*codes[item.tube_id], item.place]).strip()) for item in ordered]


def _specimens(labelled: Specimen | Assay | Batch | Plate) -> list[Specimen]:
    if isinstance(labelled, Specimen):
        return [labelled]
    if isinstance(labelled, Plate):
        steps = transfers.steps_into(labelled.wells.all(), labelled.assay)
        return list(dict.fromkeys(step.specimen for step in steps))
    chosen = labelled.specimens.only("barcode", "rack", "position", "assay_id", "batch_id")
    if isinstance(labelled, Assay):
        return racks.in_rack_order(chosen.filter(status=Specimen.Status.WAITING), labelled)
    return racks.in_rack_order(chosen, labelled.assay)


def _plate_texts(shown: QuerySet[Plate], assay: Assay) -> list[Text]:
    batches: dict[int, list[int]] = defaultdict(list)
    wells = Well.objects.filter(plate__in=shown, batch__isnull=False, voided_at=None)
    for plate_id, batch_id in wells.values_list("plate", "batch").distinct().order_by("batch"):
        batches[plate_id].append(batch_id)
    return [Text(plate.barcode, _plate_details(assay, batches[plate.pk])) for plate in shown]


def _plate_details(assay: Assay, batch_ids: Sequence[int]) -> str:
    if not batch_ids:
        return on_label(assay.code)
    return f"{on_label(assay.code)} {'batches' if len(batch_ids) > 1 else 'batch'} {listed(batch_ids, 3)}"


def _part_of(texts: list[Text], part: int | None) -> list[Text]:
    parts = list(chunks(texts, LABELS_A_FILE))
    if part is None and len(parts) == 1:
        return texts
    if part is None or not 1 <= part <= len(parts):
        raise Refusal(
            f"A file holds {LABELS_A_FILE:,} labels and there are {len(texts):,}. "
            f"Choose a part from 1 to {len(parts)}.",
            field="part",
        )
    return list(parts[part - 1])


def label_file(labelled: Labelled, kind: Kind, printing: Printing, part: int | None = None) -> Download:
    """More than `LABELS_A_FILE` labels come in parts, which count from 1."""
    sheets, rolls = stocks()
    if printing.stock and printing.stock not in sheets | rolls:
        raise Refusal(f"Choose a sheet ({', '.join(sheets)}) or a roll ({', '.join(rolls)}).", field="stock")
    texts = texts_for(labelled, kind)
    if not texts:
        raise Conflict(
            f"{labelled} has no {'waiting ' if isinstance(labelled, Assay) else ''}{kind} to label."
        )
    texts = _part_of(texts, part)
    stem = f"{labelled} {kind} labels {part or ''}".strip().replace(" ", "-")
    with refusing_unwritable():
        try:
            return _write(texts, printing, stem)
        except CannotWrite:  # a small label may still have room for the barcode alone
            return _write([Text(text.barcode, "") for text in texts], printing, stem)


def _write(texts: Sequence[Text], printing: Printing, stem: str) -> Download:
    from labpool.formats.writers.labels import LABEL_ROLLS, Label, Symbology, labels_pdf, labels_zpl

    labels = [Label(text.barcode, (text.details,)) for text in texts]
    stock, symbology = printing.stock or default_stock(), Symbology(printing.symbology)
    if stock in LABEL_ROLLS:
        content = labels_zpl(labels, roll=stock, symbology=symbology, dpi=printing.dpi)
        return download(content, stem, "zpl", "text/plain; charset=utf-8")
    return download(labels_pdf(labels, sheet=stock, symbology=symbology, skip=printing.skip), stem, "pdf")
