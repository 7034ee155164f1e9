"""Where a file that was given for a plate, and never imported, speaks against that plate's calls."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from labpool.lab.chain.holds import Contest, HoldKind
from labpool.lab.chain.links import CallLink, Chain, SeenFile
from labpool.lab.run_readings import is_bare_word
from labpool.pooling.decoding import FLAGGED_CALLS, Call
from labpool.wording import listed


@dataclass(frozen=True, slots=True)
class Contradiction:
    file: SeenFile
    shows: str
    call_ids: frozenset[int]  # those that it puts in doubt; with none it is only a finding

    @property
    def message(self) -> str:
        return f"{self._given}, and has not been imported. It shows {self.shows}."

    @property
    def lasting_message(self) -> str:
        """Still true once the file is imported."""
        return f"{self._given} after the release. It shows {self.shows}."

    @property
    def _given(self) -> str:
        return f"{self.file.name} was given for {self.file.read_on}"


def find(chain: Chain) -> Iterator[Contradiction]:
    imported = {(chain.runs[file.run_id].plate_id, file.sha256) for file in chain.files}
    for file in chain.seen_files:
        if (file.plate_id, file.sha256) not in imported and (calls := _calls_against(chain, file)):
            uploads = _measuring_uploads(chain)
            ids = (
                call.id for call in calls if _outweighs(chain, file, call, uploads.get(call.source_id or 0))
            )
            yield Contradiction(file, _shows(chain, file, calls), frozenset(ids))


def contests(chain: Chain, found: Sequence[Contradiction]) -> list[Contest]:
    open_ids = ((item.message, item.call_ids.difference(chain.noted)) for item in found)
    return [Contest(HoldKind.DOUBTFUL_FILE, message, ids, ids) for message, ids in open_ids if ids]


def _failed_controls(chain: Chain, file: SeenFile) -> list[str]:
    wells = (chain.wells[well_id] for well_id, _ in file.shown)
    return list(dict.fromkeys(well.kind.replace("_", " ") for well in wells if well.batch_id is None))


def _is_spoilt(chain: Chain, file: SeenFile) -> bool:
    return not file.fits or bool(_failed_controls(chain, file))


def _calls_against(chain: Chain, file: SeenFile) -> list[CallLink]:
    is_spoilt = _is_spoilt(chain, file)
    return [
        call
        for key, calls in chain.counted.items()
        if key[0] in chain.contents and chain.wells[key[0]].plate_id == file.plate_id
        for call in calls
        if is_spoilt
        or (call.value == Call.NEGATIVE and (key in file.shown or file.strays))
        or _lacks_its_signal(file, call)
    ]


def _lacks_its_signal(file: SeenFile, call: CallLink) -> bool:
    is_silent = call.value == Call.POSITIVE and (call.well_id, call.analyte) not in file.shown
    return is_silent and call.well_id in file.read_alone


def _measuring_uploads(chain: Chain) -> dict[int, int]:
    """By imported file. A table of words is only somebody's word."""
    readings = [item for stored in chain.readings.values() for item in stored]
    worded = {item.source_id for item in readings if is_bare_word(item.reading)}
    worded -= {item.source_id for item in readings if item.reading.ct is not None}
    return {file.id: file.upload_id for file in chain.files if file.id not in worded}


def _outweighs(chain: Chain, file: SeenFile, call: CallLink, upload_id: int | None) -> bool:
    """A later export may be the repeat of a run that failed, or the right file after a wrong one."""
    if upload_id is None or upload_id < file.upload_id:
        return True
    has_signal = bool(file.strays) or file.shown.get((call.well_id, call.analyte)) in FLAGGED_CALLS
    return has_signal and file.identified and not _is_spoilt(chain, file)


def _shows(chain: Chain, file: SeenFile, calls: Sequence[CallLink]) -> str:
    shows = [f"a failed {control}" for control in _failed_controls(chain, file)]
    if not file.fits:
        shows.append("labels that are out of place")
    if file.strays:
        shows.append(f"a stray signal in {listed(file.strays, 4)}")
    shows += dict.fromkeys(
        f"{chain.name_of_well(call)} as {shown}{chain.rules.about(call.analyte)}"
        for call in calls
        if call.value == Call.NEGATIVE and (shown := file.shown.get((call.well_id, call.analyte)))
    )
    shows += dict.fromkeys(
        f"{chain.name_of_well(call)} as negative{chain.rules.about(call.analyte)}"
        for call in calls
        if _lacks_its_signal(file, call)
    )
    return listed(shows, 6)
