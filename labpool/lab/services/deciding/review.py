"""What a supervisor signs for: a batch's runs, positives, holds and findings."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime

from django.db.models import Prefetch

from labpool.lab.calling import CONTROL_CALLS
from labpool.lab.chain.findings import Finding
from labpool.lab.chain.holds import HoldKind
from labpool.lab.chain.links import CallLink, Chain
from labpool.lab.controls import analytes_in
from labpool.lab.models import Batch, ResultsImport, Run, Upload, WellReading
from labpool.lab.models.batch import shorten_label
from labpool.lab.models.outcome import RELEASED_STANDINGS
from labpool.lab.run_readings import is_bare_word, latest_by_well
from labpool.lab.services.common import readings, supplies
from labpool.lab.services.common.supplies import Supplies
from labpool.lab.services.deciding import (
    alias_findings,
    analyser_findings,
    cancelled_findings,
    control_findings,
    lot_findings,
    order_findings,
    place_findings,
    rule_findings,
    tube_findings,
    type_findings,
    voided_findings,
)
from labpool.lab.services.deriving import state
from labpool.lab.services.deriving.evidence import BatchRecord
from labpool.pooling.decoding import Outcome

_FLAGGED = (Outcome.POSITIVE, Outcome.INCONCLUSIVE)


@dataclass(frozen=True, slots=True)
class OpenHold:
    kind: HoldKind
    message: str
    barcodes: list[str]
    specimens: list[int]  # their ids
    to_note: frozenset[int]  # the calls that a supervisor's note would accept
    is_for_dismissal: bool

    @property
    def tubes(self) -> list[tuple[int, str]]:
        return list(zip(self.specimens, self.barcodes, strict=True))


@dataclass(frozen=True, slots=True)
class ControlCall:
    position: str
    kind: str
    analyte: str
    call: str
    ct: float | None
    by_hand: bool
    overridden: bool
    targets: dict[str, float | None]  # the Ct of each, as the files gave them

    @property
    def is_right(self) -> bool:
        return self.call == CONTROL_CALLS[self.kind]


@dataclass(frozen=True, slots=True)
class ReviewedRun:
    plate: str
    source: str  # on a PCR plate: the pooled plate whose wells and controls these are
    number: int
    status: str
    problem: str
    started_at: datetime
    entered_by: list[str]
    files: list[Upload]
    by_hand: int  # wells
    controls: list[ControlCall]
    overrides: list[str]
    supplies: Supplies


@dataclass(frozen=True, slots=True)
class Tested:
    label: str  # of the pool; empty for the specimen's own well
    call: str
    ct: float | None
    by_hand: bool


@dataclass(frozen=True, slots=True)
class Positive:
    specimen: int
    barcode: str
    analyte: str
    outcome: str
    is_released: bool
    is_held: bool
    alone: list[Tested]
    pools: list[Tested]


@dataclass(frozen=True, slots=True)
class Review:
    state: str  # to send back as `seen`
    holds: list[OpenHold]
    findings: list[Finding]
    runs: list[ReviewedRun]
    positives: list[Positive]  # the inconclusive too
    record: BatchRecord | None = None  # what it was made from; a cancelled batch has none


def review(batch: Batch) -> Review:
    # The state is read first: should results arrive in between, it is stale and a release is refused.
    seen = state.token(batch)
    if batch.is_cancelled:
        return Review(seen, [], [], [], [])
    record = BatchRecord(batch)
    return Review(seen, open_holds(record), findings_of(record), _runs(record), _positives(record), record)


def findings_of(record: BatchRecord) -> list[Finding]:
    return [
        *control_findings.find(record.batch.assay_id, record.chain),
        *rule_findings.find(record.batch, record.chain),
        *alias_findings.find(record.chain),
        *analyser_findings.find(record.chain),
        *order_findings.find(record.batch),
        *type_findings.find(record.batch),
        *tube_findings.find(record.batch, record.chain),
        *place_findings.find(record.batch, record.chain),
        *lot_findings.find(record.chain),
        *cancelled_findings.find(record.batch),
        *voided_findings.find(record.batch),
        *record.assessment.findings,
    ]


def _released(record: BatchRecord, **only: object) -> set[tuple[int, str]]:
    out = record.batch.outcomes.filter(standing__in=RELEASED_STANDINGS, **only)
    return {(record.specimen_place[pk], analyte) for pk, analyte in out.values_list("specimen", "analyte")}


def open_holds(record: BatchRecord) -> list[OpenHold]:
    """Those that keep something back."""
    holds = record.assessment.holds
    released = _released(record) if holds else set()
    found = []
    for hold in holds:
        places = sorted({place for place, _ in hold.outcomes - released})
        if specimens := [record.specimens[place] for place in places]:
            barcodes, ids = [item.barcode for item in specimens], [item.id for item in specimens]
            found.append(
                OpenHold(hold.kind, hold.message, barcodes, ids, hold.to_note, hold.is_for_dismissal)
            )
    return found


def _runs(record: BatchRecord) -> list[ReviewedRun]:
    chain, overrides = record.chain, record.assessment.overrides
    calls: dict[int, list[CallLink]] = defaultdict(list)
    for call in chain.current_calls:
        calls[call.run_id].append(call)
    authors: dict[int, list[str]] = defaultdict(list)
    for call in chain.calls:
        authors[call.run_id].append(call.by)
    controls = {well.id for well in chain.wells.values() if well.batch_id is None}
    control_readings = readings.by_run(WellReading.objects.filter(well__in=controls))
    overriding = {override.call.id for override in overrides}
    files = Prefetch("imports", ResultsImport.objects.select_related("upload", "imported_by").order_by("id"))
    stored = (
        Run.objects.filter(pk__in=chain.runs).select_related("started_by").prefetch_related(files, "supplies")
    )
    runs = []
    for run in stored.order_by("plate", "number", "id"):
        read, sources = latest_by_well(control_readings.get(run.pk, [])), run.imports.all()
        importers = [source.imported_by.username for source in sources if source.imported_by]
        shown = [
            ControlCall(
                position=chain.position_of(call),
                kind=chain.wells[call.well_id].kind,
                analyte=call.analyte,
                call=call.value,
                ct=call.ct,
                by_hand=call.source_id is None,
                overridden=call.id in overriding,
                targets={
                    item.target: item.ct for item in read.get(call.well_id, []) if not is_bare_word(item)
                },
            )
            for call in sorted(calls[run.pk], key=lambda call: call.well_id)
            if call.well_id in controls
            and call.analyte in analytes_in(chain.wells[call.well_id].label, chain.rules)
        ]
        runs.append(
            ReviewedRun(
                plate=chain.runs[run.pk].read_on,
                source=chain.plates[chain.runs[run.pk].plate_id].barcode if run.stamp_id else "",
                number=run.number,
                status=run.status,
                problem=run.problem,
                started_at=run.started_at,
                entered_by=list(dict.fromkeys([run.started_by.username, *importers, *authors[run.pk]])),
                files=[source.upload for source in sources],
                by_hand=len({call.well_id for call in calls[run.pk] if call.source_id is None}),
                supplies=supplies.of_run(run),
                controls=shown,
                overrides=[override.message for override in overrides if override.call.run_id == run.pk],
            )
        )
    return runs


def _tests(chain: Chain, place: int, analyte: str) -> list[Tested]:
    return [
        Tested(shorten_label(well.label) if well.pool_id else "", call.value, call.ct, call.source_id is None)
        for well in chain.wells_of[place]
        for call in chain.counted.get((well.id, analyte), ())
    ]


def _positives(record: BatchRecord) -> list[Positive]:
    flagged = sorted(
        (place, analyte)
        for analyte, decision in record.decisions.items()
        for place, verdict in enumerate(decision.verdicts)
        if verdict.outcome in _FLAGGED
    )
    released = _released(record, value__in=_FLAGGED) if flagged else set()
    positives = []
    for key in flagged:
        specimen, tests = record.specimens[key[0]], _tests(record.chain, *key)
        positives.append(
            Positive(
                specimen=specimen.id,
                barcode=specimen.barcode,
                analyte=key[1],
                outcome=record.chain.verdict(key).outcome.value,
                is_released=key in released,
                is_held=key not in released and record.assessment.hold_on(key) is not None,
                alone=[test for test in tests if not test.label],
                pools=[test for test in tests if test.label],
            )
        )
    return positives
