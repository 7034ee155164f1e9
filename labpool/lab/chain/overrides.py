"""Where a person's word stands against what the record showed."""

from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass

from labpool.formats.records import Reading
from labpool.lab.calling import CONTROL_CALLS, shown_against
from labpool.lab.chain.links import CallLink, Chain
from labpool.lab.controls import analytes_in
from labpool.lab.run_readings import Sourced, is_bare_word, latest_by_well
from labpool.lab.targets import Scheme, scheme_for
from labpool.pooling.decoding import Call


@dataclass(frozen=True, slots=True)
class Override:
    call: CallLink
    message: str
    of_control: bool  # it made a run pass, so all of that run's calls rest on it
    is_settled: bool  # a supervisor made it, or accepted it with a note

    def bears_on(self, call: CallLink) -> bool:
        return call.run_id == self.call.run_id if self.of_control else call == self.call


@dataclass(frozen=True, slots=True)
class _RunShowed:
    scheme: Scheme
    everything: Mapping[int, Sequence[Reading]]  # by well
    measured: Mapping[int, Sequence[Reading]]  # what a later table of words must not hide


def _is_measured_in(files: Set[int], item: Sourced) -> bool:
    return item.source_id in files and not is_bare_word(item.reading)


def find(chain: Chain) -> list[Override]:
    return list(_Finder(chain).overrides())


class _Finder:
    def __init__(self, chain: Chain) -> None:
        self.chain = chain
        self.calls = {call.id: call for call in chain.calls}
        self.showed: dict[int, _RunShowed] = {}
        self.worded: set[tuple[int, int]] = set()  # (file, well)
        self.with_cts: set[int] = set()  # files
        # Discarding takes back another plate's file. One that names this plate still shows what it showed.
        own_files = {file.id for file in chain.files if file.identified}
        for run_id, stored in chain.readings.items():
            is_discarded = bool(chain.runs[run_id].discard_reason)
            readings = [item for item in stored if not is_discarded or _is_measured_in(own_files, item)]
            measured = [item for item in readings if not is_bare_word(item.reading)]
            scheme = scheme_for(chain.rules, chain.meanings, [item.reading for item in readings])
            self.showed[run_id] = _RunShowed(scheme, latest_by_well(readings), latest_by_well(measured))
            self.with_cts |= {item.source_id for item in readings if item.reading.ct is not None}
            self.worded |= {(item.source_id, item.well_id) for item in readings if is_bare_word(item.reading)}

    def overrides(self) -> Iterator[Override]:
        chain = self.chain
        for (well_id, analyte), calls in chain.counted.items():
            is_control = chain.wells[well_id].kind in CONTROL_CALLS
            if not is_control and well_id not in chain.contents:
                continue
            if is_control and analyte not in analytes_in(chain.wells[well_id].label, chain.rules):
                continue
            for call in filter(self._is_a_persons_word, calls):
                if before := self._failed_control(call) if is_control else self._hidden_signal(call):
                    settled = call.by_supervisor or call.id in chain.noted
                    yield Override(call, self._message(call, before, is_control), is_control, settled)

    def _is_a_persons_word(self, call: CallLink) -> bool:
        return call.source_id is None or (call.source_id, call.well_id) in self.worded

    def _runs_against(self, call: CallLink) -> list[int]:
        """A file with Ct values is a run of its own, though it says "Negative" where it has none."""
        return [call.run_id] if call.source_id in self.with_cts else list(self.showed)

    def _failed_control(self, call: CallLink) -> str | None:
        """In an earlier run too: nothing tells a repeat that is typed from the failed run typed again."""
        for run_id in sorted((pk for pk in self._runs_against(call) if pk <= call.run_id), reverse=True):
            if shown := self._shown_in(run_id, call, words_too=run_id == call.run_id):
                return shown
        earlier = call
        while earlier.supersedes_id:
            earlier = self.calls[earlier.supersedes_id]
            if earlier.value != call.value:
                return f"it had been {earlier.value}"
        return None

    def _hidden_signal(self, call: CallLink) -> str | None:
        """In any run of the plate: starting another by hand does not undo what a file showed."""
        if call.value != Call.NEGATIVE:
            return None
        shown = (self._shown_in(run_id, call) for run_id in self._runs_against(call))
        return next(filter(None, shown), None) or self._dismissed_signal(call)

    def _dismissed_signal(self, call: CallLink) -> str | None:
        if call.source_id is not None:
            return None
        label = self.chain.wells[call.well_id].label
        for said in self.chain.uncounted:
            is_of_it = said.label == label and call.analyte in said.analytes
            if is_of_it and not said.is_waiting and said.received_at <= call.entered_at:
                return f"the {said.analyser} gave a result that was not negative, which was dismissed"
        return None

    def _shown_in(self, run_id: int, call: CallLink, *, words_too: bool = True) -> str | None:
        showed, rules = self.showed.get(run_id), self.chain.rules
        analyte = rules.analyte_named(call.analyte)
        if showed is None or analyte is None:
            return None
        kind = self.chain.wells[call.well_id].kind
        views = (
            [showed.measured, showed.everything]
            if words_too and call.source_id is None
            else [showed.measured]
        )
        for readings in (view.get(call.well_id, ()) for view in views):
            if called := shown_against(readings, kind, analyte, rules, showed.scheme):
                ct = f" (Ct {called.ct:.1f})" if called.ct else ""
                run = "" if run_id == call.run_id else f" of {self._run_beside(run_id, call)}"
                return f"the file{run} showed {called.call}{ct}"
        return None

    def _run_beside(self, run_id: int, call: CallLink) -> str:
        run, own = self.chain.runs[run_id], self.chain.runs[call.run_id]
        return f"run {run.number}" if run.read_on == own.read_on else self.chain.name_of_run(run_id)

    def _message(self, call: CallLink, before: str, is_control: bool) -> str:
        chain = self.chain
        return (
            f"In {chain.name_of_run(call.run_id)}, {call.by} entered {chain.name_of_well(call)} as "
            f"{call.value}{chain.rules.about(call.analyte)}, where {before}."
            + (" The run passes only because of that." if is_control else "")
            + (f" The reason given: “{call.reason}”" if call.reason else "")
        )
