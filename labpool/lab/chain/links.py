"""A batch's record as plain values. Its specimens and pools are known by their places, from 0."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple

from labpool.lab.quadrants import place_as_read
from labpool.lab.rules import Rules
from labpool.lab.run_readings import Sourced
from labpool.lab.targets import Meaning
from labpool.pooling.decoding import Decision, Outcome, Verdict, Why

OutcomeKey = tuple[int, str]  # a specimen's place, and the analyte
CLEARED = (Outcome.NEGATIVE, Outcome.PROVISIONAL)  # a provisional result is a negative in waiting
FROM_CALLS = (*CLEARED, Outcome.POSITIVE, Outcome.INCONCLUSIVE)


class SpecimenLink(NamedTuple):
    id: int
    barcode: str
    cohort: str
    status: str
    closed_reason: str
    missed_pools: bool


class PoolLink(NamedTuple):
    label: str
    size: int


class WellLink(NamedTuple):
    id: int
    plate_id: int
    position: str
    kind: str
    label: str
    batch_id: int | None  # None for a control
    pool_id: int | None
    specimen_id: int | None
    stage: str
    void_reason: str
    awaits_call: bool
    laid_at: datetime | None


class PlateLink(NamedTuple):
    barcode: str
    guided: bool  # the guide recorded a scan here, even if that was undone
    called_done_at: datetime | None  # when a batch on it was first marked as pooled
    stamped_at: datetime | None  # when it was first stamped into a PCR plate


class RunLink(NamedTuple):
    id: int
    plate_id: int  # whose wells it read
    number: int
    status: str
    problem: str
    started_at: datetime
    discard_reason: str
    read_on: str  # the barcode of that plate, or of a PCR plate that came from it
    stamp_id: int | None
    quadrant: int | None

    def place_of(self, position: str) -> str:
        """Where a well stood when it was read."""
        return place_as_read(position, self.quadrant)


class Lit(NamedTuple):
    """A positive on a PCR plate, whichever source and batch it came from."""

    position: str
    label: str
    analyte: str
    ct: float


class FileDoubt(NamedTuple):
    """What spoke against a file when it was imported. One that puts no call in doubt is only a finding."""

    message: str
    whole_run: bool = False  # all of its run's calls are in doubt
    negatives: Sequence[int] = ()  # or else the negatives of these wells
    lasts: bool = False  # in every run, as it is about what the wells hold
    unnamed: Sequence[int] = ()  # wells that may never have been filled

    @classmethod
    def from_json(cls, data: str | Mapping[str, Any]) -> "FileDoubt":
        return cls(data) if isinstance(data, str) else cls(**data)

    def as_json(self) -> str | dict[str, Any]:
        return self._asdict() if self.whole_run or self.negatives or self.unnamed else self.message


class FileLink(NamedTuple):
    id: int
    run_id: int
    name: str
    identified: bool | None  # whether anything in it ties it to its plate; None if nobody looked
    doubts: Sequence[FileDoubt]
    targets: Sequence[str]
    upload_id: int
    sha256: str


class SeenFile(NamedTuple):
    """A file that was given for a plate, on its page or through the watched folder."""

    plate_id: int  # whose wells it read
    read_on: str
    name: str
    upload_id: int  # rises with time
    sha256: str
    identified: bool
    fits: bool  # or else it would be refused
    shown: Mapping[tuple[int, str], str]  # by well and analyte: what is not negative, and failed controls
    strays: Sequence[str]  # the positions of signals where the plate has nothing
    unnamed: Sequence[int] = ()  # wells that may never have been filled
    read_alone: Sequence[int] = ()  # specimens' own wells that it gives every call of

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "SeenFile":
        return cls(**{**data, "shown": {(well, analyte): call for well, analyte, call in data["shown"]}})

    def as_json(self) -> dict[str, Any]:
        return self._asdict() | {"shown": [[*key, call] for key, call in self.shown.items()]}


class CallLink(NamedTuple):
    id: int
    run_id: int
    well_id: int
    analyte: str
    value: str
    ct: float | None
    source_id: int | None  # None if it was entered by hand
    supersedes_id: int | None
    reason: str
    entered_at: datetime
    by: str
    by_supervisor: bool


class Uncounted(NamedTuple):
    """An analyser's result that is, or may be, a signal, and that is no call."""

    id: int
    label: str  # a pool's, or a specimen's barcode
    bears_on: Sequence[str]  # that label; or, for a cancelled batch's pool, its members' barcodes
    analyser: str
    analytes: Set[str]
    received_at: datetime
    dismissal: str  # a sentence on who dismissed it

    @property
    def is_waiting(self) -> bool:
        return not self.dismissal


class FailedControl(NamedTuple):
    """An analyser's result for a control that would not pass, and that is no call."""

    id: int
    label: str
    analyser: str
    run_ids: Set[int]  # those that it may belong to
    near_run_ids: Set[int]  # those of them that were made at about its time
    dismissal: str  # a sentence on who dismissed it

    @property
    def is_waiting(self) -> bool:
        return not self.dismissal


@dataclass(frozen=True)
class Chain:
    rules: Rules
    created_at: datetime
    pooled_at: datetime | None
    specimens: Sequence[SpecimenLink]
    pools: Sequence[PoolLink]
    plates: Mapping[int, PlateLink]
    wells: Mapping[int, WellLink]  # all on those plates: other batches' and the controls too
    contents: Mapping[int, Sequence[int]]  # the specimens that each of the batch's own wells should hold
    transfers: Mapping[tuple[int, int], bool]  # (well, specimen) -> scanned, or else confirmed
    runs: Mapping[int, RunLink]
    spoilt: Set[tuple[int | None, int]]  # (stamp, well): voided on that PCR plate only
    lit: Mapping[tuple[str, int], Sequence[Lit]]  # by PCR plate and run number
    files: Sequence[FileLink]
    seen_files: Sequence[SeenFile]  # imported or not
    calls: Sequence[CallLink]  # in the order entered, the superseded too
    readings: Mapping[int, Sequence[Sourced]]  # by run; only for plates where a person gave a call too
    uncounted: Sequence[Uncounted]
    failed_controls: Sequence[FailedControl]
    meanings: Mapping[str, Meaning]  # of the files' target names
    noted: Set[int]  # contested calls that a supervisor has accepted for this batch
    held: Sequence[tuple[int, str]]  # specimens that a supervisor holds, with each reason
    awaiting: Set[int]  # the batch's wells that lack a call
    decisions: Mapping[str, Decision]

    def outcome_keys(self) -> Iterator[OutcomeKey]:
        return ((place, analyte) for analyte in self.decisions for place in range(len(self.specimens)))

    def verdict(self, key: OutcomeKey) -> Verdict:
        return self.decisions[key[1]].verdicts[key[0]]

    @cached_property
    def current_calls(self) -> list[CallLink]:
        superseded = {call.supersedes_id for call in self.calls}
        return [call for call in self.calls if call.id not in superseded]

    @cached_property
    def unnamed(self) -> Set[int]:
        """Wells that a file left without a name, while it had the others' labels."""
        imported = (doubt.unnamed for file in self.files for doubt in file.doubts)
        return set().union(*imported, *(file.unnamed for file in self.seen_files))

    @cached_property
    def not_in_the_file(self) -> Set[int]:
        """The batch's wells on a plate whose files read earlier wells, and none of these."""
        read = [self.wells[key[0]] for key, calls in self.counted.items() if any(c.source_id for c in calls)]
        loads = {(well.plate_id, well.batch_id, well.stage) for well in read}
        first = {well.plate_id: well.id for well in sorted(read, reverse=True) if well.batch_id}
        return {
            well.id
            for well in map(self.wells.__getitem__, self.contents)
            if first.get(well.plate_id, well.id) < well.id
            and (well.plate_id, well.batch_id, well.stage) not in loads
        }

    def is_voided(self, call: CallLink) -> bool:
        is_spoilt = (self.runs[call.run_id].stamp_id, call.well_id) in self.spoilt
        return is_spoilt or bool(self.wells[call.well_id].void_reason)

    @cached_property
    def counted(self) -> Mapping[tuple[int, str], Sequence[CallLink]]:
        """The calls that count, by well and analyte."""
        counted: dict[tuple[int, str], list[CallLink]] = defaultdict(list)
        for call in self.current_calls:
            if self.runs[call.run_id].status == "passed" and not self.is_voided(call):
                counted[call.well_id, call.analyte].append(call)
        return dict(counted)

    @cached_property
    def wells_of(self) -> Sequence[Sequence[WellLink]]:
        """Each specimen's wells: its pools' and its own."""
        wells: list[list[WellLink]] = [[] for _ in self.specimens]
        for well_id, places in self.contents.items():
            for place in places:
                wells[place].append(self.wells[well_id])
        return wells

    def calls_under(self, key: OutcomeKey) -> list[CallLink]:
        """What the outcome rests on: its own wells' calls if it was tested alone, and else its pools'."""
        place, analyte = key
        alone = self.verdict(key).why in (Why.TESTED_ALONE, Why.HELD_FOR_POOL)
        wells = (well for well in self.wells_of[place] if bool(well.specimen_id) == alone)
        return [call for well in wells for call in self.counted.get((well.id, analyte), ())]

    def name_of_run(self, run_id: int) -> str:
        run = self.runs[run_id]
        return f"run {run.number} of {run.read_on}"

    def name_of_file(self, file: FileLink) -> str:
        return f"{file.name}, in {self.name_of_run(file.run_id)}"

    def position_of(self, call: CallLink) -> str:
        """On the plate that was read."""
        return self.runs[call.run_id].place_of(self.wells[call.well_id].position)

    def name_of_well(self, call: CallLink) -> str:
        return f"{self.position_of(call)} ({self.wells[call.well_id].label})"
