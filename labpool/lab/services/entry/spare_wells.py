"""What a file shows at positions that hold nothing. A specimen may have gone there by mistake, but labs also
put controls, standards and other assays' samples in the wells that labpool leaves free."""

from collections.abc import Collection, Iterable, Iterator

from labpool.formats.records import Reading
from labpool.lab.calling import is_detected
from labpool.lab.rules import Rules, target_key
from labpool.lab.run_readings import ByWell
from labpool.lab.services.entry.file_labels import is_a_blanks_name, is_a_controls_name, is_no_name
from labpool.lab.services.setup.dyes import USUAL_DYES
from labpool.lab.targets import Scheme
from labpool.wording import listed


def signal_among(readings: Iterable[Reading], rules: Rules, scheme: Scheme) -> Reading | None:
    """The earliest that may be an analyte's."""
    lit = (reading for reading in readings if _is_a_signal(reading, rules, scheme))
    return min(lit, key=lambda reading: reading.ct or 0, default=None)


def _is_a_signal(reading: Reading, rules: Rules, scheme: Scheme) -> bool:
    key = target_key(reading.target)
    if meaning := scheme.meanings.get(key):
        return bool(meaning.analyte) and is_detected(reading, rules, scheme)
    if reading.ct is None or reading.doubt or (key and key not in USUAL_DYES):
        return False
    # A well that nobody set up has no target, only its dye.
    return rules.earliest_ct <= reading.ct <= max(analyte.ct_cutoff for analyte in rules.analytes)


def described(position: str, name: str, signal: Reading) -> str:
    shown = f"Ct {signal.ct:.1f}" if signal.ct else "positive"
    return f"{position} ({name}, {shown})" if name else f"{position} ({shown})"


class SpareWells:
    def __init__(self, unused: ByWell, registered: Collection[str], rules: Rules, scheme: Scheme) -> None:
        """`registered` are those of the file's names that stand for the assay's specimens."""
        self.strays: dict[str, Reading] = {}  # signals that nothing accounts for
        self.others: dict[str, Reading] = {}  # those of a sample that is not labpool's, or of a blank
        self.silent: dict[str, str] = {}  # the names of samples with no signal
        for position, found in unused.items():
            name = next((item.sample for item in found if not is_no_name(item)), "")
            is_control = is_a_controls_name(name) and name not in registered
            if not (signal := signal_among(found, rules, scheme)):
                is_this_assays = any(target_key(item.target) in scheme.meanings for item in found)
                if name and is_this_assays and not is_control:
                    self.silent[position] = name
            elif not name or name in registered:
                self.strays[position] = signal
            elif not is_control or is_a_blanks_name(name):
                self.others[position] = signal

    def remarks(self) -> Iterator[str]:
        if self.others:
            yield f"Not in use, so left out, though the file has a signal there: {places(self.others)}."

    def warnings(self) -> Iterator[str]:
        if names := [f"{position} ({name})" for position, name in self.silent.items()]:
            yield f"Not in use, so left out, though the file names a sample there: {listed(names, 6)}."


def places(signals: dict[str, Reading]) -> str:
    return listed(
        (described(at, "" if is_no_name(item) else item.sample, item) for at, item in signals.items()), 6
    )
