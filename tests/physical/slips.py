"""The slips that the technician makes, and what each leaves in labpool's record."""

from collections import Counter
from enum import Enum, auto


class Trace(Enum):
    LEFT = auto()  # so no wrong result may come of it
    LATER = auto()  # a wrong result may go out before it, and must then be withdrawn
    FINDING = auto()  # honest work leaves the same, so it holds nothing; the supervisor is told and checks
    NONE = auto()  # the record is the same as after honest work, so wrong results are put down to it


class Slip(Enum):
    # At the bench
    WORK_UNSEEN_BY_GUIDE = "On a guided plate, a second batch or its retests are never pipetted", Trace.LEFT
    TUBE_SKIPPED = "The guide skips a tube, and the batch is marked as pooled all the same", Trace.LEFT
    SCAN_UNDONE = "A tube's scan is undone, and it is never pipetted", Trace.LEFT
    ONLY_SCAN_UNDONE = "The same, and the rest of the plate is done from paper", Trace.LEFT
    PAPER_BESIDE_GUIDE = "On a guided plate, some tubes are pipetted without a scan", Trace.LEFT
    LATE_WORK_FORGOTTEN = "Wells are laid out on a plate that is marked as done, and never filled", Trace.LEFT
    LATE_WORK_UNMARKED = "Such wells are filled, and nobody says so", Trace.LEFT
    EMPTY_CLOSED_LATE = "The guide skips an empty tube, which is closed after 'pooled'", Trace.LEFT
    SWAP_IN_FILE = "Two tubes change wells, as the file shows, with or without their zeros", Trace.LEFT
    MISSED_ON_PAPER = "A tube is left out of a plate that is filled from paper", Trace.NONE
    FORGOTTEN_ON_PAPER = "So is a whole batch, laid out before the plate was marked as done", Trace.NONE
    EMPTY_ON_PAPER = "An empty tube is closed after 'pooled', without saying that it missed", Trace.NONE
    SCANNED_NOT_PIPETTED = "A tube is scanned and not pipetted", Trace.NONE
    SWAP_UNSEEN = "Two tubes change wells, and the file has the names that were planned", Trace.NONE
    MOVE_UNRECORDED = "Two tubes change slots in their racks, and nobody records it", Trace.NONE
    FILLED_AFTER_STAMP = "What was skipped goes into a plate after it has been stamped", Trace.LEFT
    WELLS_AFTER_STAMP = "A batch is laid out on a plate that has been stamped", Trace.LEFT
    SOURCE_RUINED = "A stamped plate had the wrong reagent, and is voided sooner or later", Trace.LATER
    POOL_SPLASHED = "A pool gets a splash of target, which none of its tubes explains", Trace.LEFT
    # At the instrument
    NEGATIVE_OVER_FIRST_DYE = "Negatives are typed over one dye's signal, before the next's file", Trace.LEFT
    NEGATIVE_OVER_FILE = "Negatives are typed over a file's positives, with the reason 'ok'", Trace.LEFT
    NEGATIVE_OVER_INHIBITION = "A negative is typed over a failed internal control", Trace.LEFT
    NEGATIVES_IN_NEW_RUN = "A file's signals are typed as negatives in a new run", Trace.LEFT
    NEGATIVES_AFTER_DISCARD = "The same, after the plate's own file was discarded", Trace.LEFT
    NEGATIVES_BEFORE_FILE = "A plate is typed as negative and released; then its file comes", Trace.LATER
    POSITIVE_AFTER_CUTOFF = "A table has 'Positive' beside a Ct after the cut-off", Trace.LEFT
    REST_NEGATIVE_TOO_SOON = "'Rest negative' is chosen after the first dye's file", Trace.LEFT
    CONTROL_CORRECTED = "A spoilt run's controls are corrected, with the reason 'ok'", Trace.LEFT
    CONTROL_RETYPED = "A spoilt run's file is typed in again as a new run, with good controls", Trace.LEFT
    CONTROL_MISTYPED = "A good run's control is typed wrongly, and then corrected", Trace.LEFT
    CONTROL_DYE_IGNORED = "The internal control's dye is to be ignored", Trace.LEFT
    OTHER_PLATES_FILE = "Another plate's export is imported, with its names", Trace.LEFT
    BLANK_FILE_OF_OTHER_PLATE = "The same, with blank names", Trace.FINDING
    EXPORT_EDITED = "The export is made again without its signals, with the reason 'ok'", Trace.LEFT
    NEGATIVES_ON_SECOND_PCR = "A file's signals are typed as negatives on another PCR plate", Trace.LEFT
    MISTYPED = "A positive well is typed as negative, and no file ever gives it", Trace.NONE
    SPOILT_RUN_TYPED_AS_GOOD = "A spoilt run is typed with good controls from the start", Trace.NONE
    FILE_LEFT_IN_INBOX = "Negatives are typed while the plate's file waits, or is dismissed", Trace.LEFT
    SPARE_WELL_FILLED = "What an infected well should hold lies in a spare one, as the file shows", Trace.LEFT

    def __init__(self, description, trace):
        self.description, self.trace = description, trace

    def __repr__(self):
        return self.name


class Temptations:
    """A day's slips. Each is made at its first chance, and now and then after that."""

    def __init__(self, slips, rng, story):
        self.slips, self.rng, self.story = list(slips), rng, story
        self.made = Counter()

    def due(self, *slips):
        return [slip for slip in self.slips if slip in slips and not self.made[slip]]

    def choose(self, possible):
        """`possible` says of each slip whether it can be made now."""
        slips = [slip for slip in self.slips if possible.get(slip)]
        if due := self.due(*slips):
            return due[0]
        return self.rng.choice(slips) if slips and self.rng.random() < 0.3 else None

    def make(self, slip):
        self.made[slip] += 1
        self.story.append(f"SLIP: {slip.description}")

    def stop(self):
        self.slips = []
