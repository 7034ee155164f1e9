"""Adding calls to a run, whether they were typed or read from a file."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from django.db import transaction

from labpool.accounts import audit
from labpool.accounts.models import User
from labpool.accounts.validation import clean_reason
from labpool.lab.calling import CONTROL_CALLS, Called, CallKey, ControlCheck, check_controls, shown_against
from labpool.lab.chain.links import FileDoubt
from labpool.lab.models import Plate, ResultsImport, Run, Stamp, Well, WellCall, WellReading
from labpool.lab.retargeting import names_other_targets
from labpool.lab.run_readings import ByWell, Sourced, latest_by_well
from labpool.lab.services.common import readings
from labpool.lab.services.common.locking import lock_plate
from labpool.lab.services.common.request_keys import check_request_key
from labpool.lab.services.common.stamps import wells_on
from labpool.lab.services.deriving import outcomes, rereading, retractions
from labpool.lab.services.entry import uncounted_signals
from labpool.lab.services.entry.control_values import ControlReadings
from labpool.lab.services.entry.plate_wells import PlateWells
from labpool.lab.targets import scheme_for
from labpool.pooling.decoding import Call
from labpool.refusals import Conflict, Refusal
from labpool.wording import listed

MAX_RUNS = 100
ENTERED, CORRECTED = ENTRY_ACTIONS = ("calls entered", "calls corrected")
TURNED = "The controls suggest that the plate was loaded 180° round: check which corner A1 was in."


@dataclass(frozen=True, slots=True)
class Correction:
    position: str
    label: str
    analyte: str
    before: str
    after: str


@dataclass(slots=True)
class Entered:
    """What an entry did or, in a preview, would do."""

    run: int
    status: str
    problem: str = ""
    calls: dict[CallKey, Called] = field(default_factory=dict)  # all of the run's, afterwards
    added: int = 0
    corrections: list[Correction] = field(default_factory=list)
    changes: list[outcomes.Change] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    family: str = ""  # of the file
    targets: list[str] = field(default_factory=list)  # as the file names them
    left_out: dict[str, float | None] = field(
        default_factory=dict
    )  # its signals that give no call, by position
    is_identified: bool = True  # something in the file ties it to the plate
    sources: list[Run] = field(default_factory=list)  # on a PCR plate, each one's own run

    @property
    def withdrawals(self) -> list[outcomes.Change]:
        return [change for change in self.changes if change.withdrawn]


class NeedsReason(Conflict):
    """The entry changes earlier calls. `entered` shows the difference and whom it affects."""

    def __init__(self, entered: Entered, plate: Plate) -> None:
        changed = listed(
            f"{item.position}{plate.rules.about(item.analyte)} from {item.before} to {item.after}"
            for item in entered.corrections
        )
        super().__init__(
            f"This changes {changed}. Give a reason to correct the run, or enter it as a new run.",
            field="reason",
        )
        self.entered = entered


class Stale(Conflict):
    """The plate changed after the page was loaded."""


def require_open(plate: Plate) -> None:
    if plate.voided_at:
        raise Conflict(f"{plate} is voided: {plate.void_reason}")


def conclude(parts: Sequence["OpenRun"], entered: Entered, *, reason: str, preview: bool) -> Entered:
    """Decides the outcomes once all of an entry is in. A preview is rolled back."""
    user, plate, reason = parts[0].user, parts[0].plate, clean_reason(reason, required=False)
    if changed := [part for part in parts if part.save()]:
        plate.version += 1
        plate.save(update_fields=["version"])
        entered.changes = outcomes.refresh_wells(
            (well for part in changed for well in part.wells), user, reason
        )
        for part in (part for part in changed if part.may_be_misread):
            rereading.refer_run(part.run, part.assay)
        retractions.after_typing([well for part in changed for well in part.typed_as_positive])
    if preview:
        transaction.set_rollback(True)
    elif entered.corrections:
        if not reason:
            raise NeedsReason(entered, plate)
        outcomes.require_supervisor_for(entered.changes, user)
    return entered


class OpenRun:
    """One entry into one run. Make it inside a transaction: it takes the assay's lock. A PCR plate has one
    for each `stamp`, which `OpenPlate` keeps together."""

    def __init__(
        self,
        user: User,
        plate: Plate,
        *,
        new_run: bool,
        number: int | None,
        version: int | None,
        key: str = "",
        stamp: Stamp | None = None,
    ) -> None:
        assert plate.is_pcr == bool(stamp)
        self.user, self.stamp = user, stamp
        self.plate = plate = lock_plate(plate)
        require_open(plate)
        check_request_key(key)
        resent = plate.runs.filter(stamp=stamp, request_key=key).first() if key and new_run else None
        if resent:
            new_run, number = False, resent.number
        elif version is not None and version != plate.version:
            raise Stale(
                f"{plate} was changed after this page was opened, so nothing was saved. "
                "Check your entry against what is recorded now, then save again."
            )
        origin = stamp.origin if stamp else plate
        self.assay, self.rules = origin.assay, origin.rules
        self.wells = PlateWells(plate, wells_on(plate, stamp))
        self.run = self._choose_run(new_run, number, key)
        self._positions = {well.pk: well.position for well in self.wells}
        current = self.run.calls.filter(superseded_by=None)
        self.current = {(self._positions[call.well_id], call.analyte): call for call in current}
        self.entered = Entered(self.run.number, self.run.status)
        self._was_counted = self.run.status == Run.Status.PASSED

    def _choose_run(self, new_run: bool, number: int | None, key: str) -> Run:
        runs = list(self.plate.runs.filter(stamp=self.stamp))
        if number is not None:
            if new_run or not 1 <= number <= len(runs):
                raise Refusal(f"{self.plate} has no earlier run {number} to add to.", field="run")
            if runs[number - 1].discarded_at:
                raise Conflict(f"Run {number} of {self.plate} is discarded.", field="run")
            return runs[number - 1]
        if runs and not new_run and not runs[-1].discarded_at:
            return runs[-1]
        if len(runs) >= MAX_RUNS:
            raise Conflict(f"{self.plate} has been run {MAX_RUNS} times.", field="new_run")
        run = Run(
            plate=self.plate, stamp=self.stamp, number=len(runs) + 1, started_by=self.user, request_key=key
        )
        if self.stamp and self.stamp.voided_at:  # it only keeps the sources' runs in step
            run.status, run.problem = Run.Status.VOIDED, f"Voided: {self.stamp.void_reason}"
        run.save()
        return run

    def call_at(self, key: CallKey) -> Call | None:
        """Before this entry."""
        return Call(self.current[key].value) if key in self.current else None

    @cached_property
    def stored_readings(self) -> list[Sourced]:
        """Ask before this entry's are saved."""
        return readings.by_run(WellReading.objects.filter(source__run=self.run)).get(self.run.pk, [])

    @cached_property
    def earlier_readings(self) -> ByWell:
        return {self._positions[pk]: found for pk, found in latest_by_well(self.stored_readings).items()}

    @cached_property
    def half_read(self) -> dict[CallKey, Call]:
        """Where the files so far give no call yet, but already speak against the hoped-for one."""
        if not self.earlier_readings:
            return {}
        everything = [reading for found in self.earlier_readings.values() for reading in found]
        scheme = scheme_for(self.rules, readings.remembered_meanings(self.assay.pk), everything)
        return {
            (position, analyte.name): shown.call
            for position, found in self.earlier_readings.items()
            for analyte in self.rules.analytes
            if (position, analyte.name) not in self.current
            and (
                shown := shown_against(
                    found, self.wells.by_position[position].kind, analyte, self.rules, scheme
                )
            )
        }

    def hoped_for(self, position: str) -> Call:
        return CONTROL_CALLS.get(self.wells.by_position[position].kind, Call.NEGATIVE)

    def enter(self, calls: Mapping[CallKey, Called], *, reason: str, source: ResultsImport) -> Entered:
        """A whole entry into a plate that is no PCR plate."""
        self.add(calls, reason=reason, source=source)
        return conclude([self], self.entered, reason=reason, preview=False)

    def add(
        self,
        calls: Mapping[CallKey, Called],
        *,
        reason: str,
        source: ResultsImport | None = None,
        outside: Mapping[CallKey, Called] | None = None,
        reread: Collection[str] = (),
        erased: Collection[CallKey] = (),
    ) -> None:
        """Fills in `entered`. The rest is for files: `outside` are the calls for positions that are not this
        run's, `reread` the positions whose readings it replaces, and `erased` the `half_read` that it takes
        back without giving a call."""
        entered, reason = self.entered, clean_reason(reason, required=False)
        entered.calls = {key: Called(Call(call.value), call.ct) for key, call in self.current.items()}
        new = {key: called for key, called in calls.items() if self._is_news(key, called, source, reread)}
        entered.calls |= new
        entered.added = len(new.keys() - self.current.keys())
        entered.corrections = list(self._corrections(new, erased))
        self._new, self._reason, self.source, self._outside = new, reason, source, outside or {}
        self._save_calls(new, reason, source)
        self._judge()

    def save(self) -> bool:
        """Once the entry is judged for good. Says whether it changed anything."""
        entered, source = self.entered, self.source
        if source and (TURNED in entered.warnings or (self.stamp and TURNED in entered.problem)):
            source.doubts.append(FileDoubt(TURNED, whole_run=True).as_json())
            source.save(update_fields=["doubts"])
        self.run.save(update_fields=["status", "problem"])
        # Another source's calls can show that the plate was turned round.
        is_changed = bool(self._new or source) or self._was_counted != (self.run.status == Run.Status.PASSED)
        if is_changed:
            self._audit()
            uncounted_signals.look_back(self.run, self.wells, self._new)
        return is_changed

    @property
    def typed_as_positive(self) -> list[Well]:
        positions = {position for (position, _), called in self._new.items() if called.call == Call.POSITIVE}
        return [] if self.source else [self.wells.by_position[position] for position in positions]

    @property
    def may_be_misread(self) -> bool:
        """Once it is saved: it counts, and targets may have other meanings than when its calls were made."""
        has_waited = not self._was_counted and any(call.source_id for call in self.current.values())
        return self.run.status == Run.Status.PASSED and (
            has_waited or names_other_targets(self.rules, self.assay.rules)
        )

    def _is_news(
        self, key: CallKey, called: Called, source: ResultsImport | None, reread: Collection[str]
    ) -> bool:
        """A file that bears out a call is recorded too, so that the call has that file's Ct."""
        old = self.current.get(key)
        if old is None or old.value != called.call:
            return True
        return source is not None and (old.source_id is None or old.ct != called.ct or key[0] in reread)

    def _corrections(
        self, new: Mapping[CallKey, Called], erased: Collection[CallKey]
    ) -> Iterator[Correction]:
        after = {key: self.hoped_for(key[0]) for key in erased} | {
            key: item.call for key, item in new.items()
        }
        for key, call in after.items():
            position, analyte = key
            before = self.call_at(key)
            if before is None and call == self.hoped_for(position):
                before = self.half_read.get(key)
            if before not in (None, call):
                label = self.wells.by_position[position].label
                yield Correction(position, label, analyte, str(before), call.value)

    def _save_calls(self, new: Mapping[CallKey, Called], reason: str, source: ResultsImport | None) -> None:
        WellCall.objects.bulk_create(
            WellCall(
                run=self.run,
                well=self.wells.by_position[position],
                analyte=analyte,
                value=called.call.value,
                ct=called.ct,
                source=source,
                supersedes=self.current.get((position, analyte)),
                reason=reason,
                entered_by=self.user,
                by_supervisor=self.user.is_supervisor,
            )
            for (position, analyte), called in new.items()
        )

    def _judge(self) -> None:
        entered = self.entered
        calls = {key: called.call for key, called in entered.calls.items()}
        check = ControlReadings(self.run, self.wells, self.rules).checked(self.wells.controls, calls)
        status = (
            Run.Status.FAILED
            if check.failures
            else Run.Status.INCOMPLETE
            if check.missing
            else Run.Status.PASSED
        )
        sentences = list(check.failures or check.missing)
        if self._looks_turned(check):
            (entered.warnings if check.passed else sentences).append(TURNED)
        self._set_status(status, sentences)

    def _set_status(self, status: Run.Status, sentences: Sequence[str]) -> None:
        self.entered.status = self.run.status = status.value
        self.entered.problem = self.run.problem = " ".join(filter(None, sentences))

    def fail_as_turned(self) -> None:
        self._set_status(Run.Status.FAILED, [self.run.problem, TURNED])

    @cached_property
    def _opposite(self) -> dict[str, str]:
        return {well.position: str(self.plate.shape.turned(well.at)) for well in self.wells}

    def check_turned(self, others: Mapping[CallKey, Called]) -> ControlCheck:
        """How its controls would fare if the plate had been loaded 180° round."""
        controls = {self._opposite[position]: item for position, item in self.wells.controls.items()}
        shown = {**others, **self._outside, **self.entered.calls}
        return check_controls(controls, {key: called.call for key, called in shown.items()}, self.rules)

    def _looks_turned(self, check: ControlCheck) -> bool:
        """Where a plate has several sources, only all their controls together can tell."""
        if self.plate.is_tubes or (self.stamp and self.plate.stamps.filter(voided_at=None).count() > 1):
            return False
        if not self.wells.controls or not self.check_turned({}).passed:
            return False
        if check.passed:
            # Two pools happened to read like the controls. Then the other positives show in empty wells.
            stray = {at for (at, _), called in self._outside.items() if called.call == Call.POSITIVE}
            return bool(stray) and stray <= set(self._opposite.values())
        # Controls that are merely not entered yet say nothing, unless the file has wells that hold nothing.
        return bool(check.failures or self._outside)

    def _audit(self) -> None:
        entered, source, new, reason = self.entered, self.source, self._new, self._reason
        before = {item.position + self.rules.about(item.analyte): item.before for item in entered.corrections}
        after: dict[str, object] = {"run": self.run.number, "controls": self.run.status}
        if self.stamp:
            after["source"] = self.stamp.origin.barcode
        if source:
            after["file"] = source.upload.name
        after |= {
            position + self.rules.about(analyte): called.call for (position, analyte), called in new.items()
        }
        action = CORRECTED if before else ENTERED
        audit.record(self.user, action, self.plate, before=before, after=after, reason=reason)
