"""What is really there: tubes, the liquid in wells, and what an instrument makes of it."""

import math
from dataclasses import dataclass, field
from enum import Enum, auto

LAST_CYCLE = 40
FAINT = 35.4  # just after a cut-off of 35
INTERNAL_CONTROL = "VIC"
POSITIVE_CONTROL, NEGATIVE_CONTROL = CONTROLS = ("positive_control", "negative_control")


@dataclass(frozen=True, eq=False)
class Kit:
    """An assay, as its maker describes it. An analyte is positive when all its targets come up."""

    code: str
    analytes: dict[str, tuple[str, ...]]
    cutoff: float
    internal_control: str  # spiked, endogenous, or empty for none
    racks_by_row: bool

    @property
    def targets(self):
        return [target for targets in self.analytes.values() for target in targets]

    @property
    def dyes(self):
        return self.targets + [INTERNAL_CONTROL] * bool(self.internal_control)


@dataclass(eq=False)
class Tube:
    barcode: str
    loads: dict[str, float] = field(default_factory=dict)  # by analyte, the Ct that it gives alone
    inhibits: bool = False
    draws: float = math.inf  # how often it can still be pipetted from
    reactions: list = field(default_factory=list)  # that it was in

    def is_faint(self, kit, analyte):
        """Infected, but with less than the assay claims to find."""
        return self.loads.get(analyte, 0) > kit.cutoff

    @property
    def is_elusive(self):
        """Whether it is found depends on how it is tested."""
        return self.inhibits or FAINT in self.loads.values()

    def __repr__(self):
        return self.barcode


@dataclass(eq=False)
class Well:
    kind: str
    label: str
    meant: list[Tube] = field(default_factory=list)  # what the worksheets asked for
    holds: list[Tube] = field(default_factory=list)
    name: str = ""  # what the instrument is told, if not the label
    splashed: bool = False  # with a neighbour's target
    ruined: bool = False  # its targets are destroyed
    voided: bool = False

    @property
    def is_control(self):
        return self.kind in CONTROLS

    @property
    def is_misfilled(self):
        return not self.voided and set(self.meant) != set(self.holds)


class Trouble(Enum):
    """What can spoil a whole run."""

    DEAD_PROBES = auto()
    CONTAMINATED = auto()
    TURNED_ROUND = auto()


def shows_when_turned(wells):
    """A plate that is turned round passes its controls if the well opposite the positive one is infected."""
    opposite = [wells.get(_opposite(at)) for at, well in wells.items() if well.kind == POSITIVE_CONTROL]
    return not any(tube.loads or well.splashed for well in opposite if well for tube in well.holds)


@dataclass(eq=False)
class Reaction:
    """One well in one run."""

    kit: Kit
    well: Well
    cts: dict[str, float | None]
    is_sound: bool  # it would have shown what it held
    reported_positive: bool = False  # labpool was given the instrument's own call for it

    def detected(self, analyte):
        cts = [self.cts[target] for target in self.kit.analytes[analyte]]
        return [ct is not None and ct <= self.kit.cutoff for ct in cts]

    @property
    def lacks_internal_control(self):
        expected = self.kit.internal_control and self.well.kind != NEGATIVE_CONTROL
        return bool(expected) and self.cts[INTERNAL_CONTROL] is None

    def call(self, analyte):
        """As a careful person reads the curves."""
        if any(detected := self.detected(analyte)):
            return "positive" if all(detected) else "inconclusive"
        return "invalid" if self.lacks_internal_control else "negative"


def run(kit, wells, rng, trouble=None, spoilt=()):
    """Gives what the instrument reports at each position. `trouble` strikes the `spoilt` wells."""
    reactions = {}
    for position, well in wells.items():
        own = trouble if well in spoilt else None
        seen = wells.get(_opposite(position), Well("", "")) if own == Trouble.TURNED_ROUND else well
        inhibited = any(tube.inhibits for tube in seen.holds)
        cts = dict.fromkeys(kit.dyes) if inhibited else _amplify(kit, seen, rng, own)
        reactions[position] = reaction = Reaction(kit, well, cts, not (inhibited or own or well.ruined))
        for tube in well.holds:
            tube.reactions.append(reaction)
    return reactions


def _amplify(kit, well, rng, trouble):
    cts = {}
    for analyte, targets in kit.analytes.items():
        amount = sum(2 ** -tube.loads[analyte] for tube in well.holds if analyte in tube.loads)
        amount *= not well.ruined
        amount /= max(len(well.holds), 1)
        if well.kind == POSITIVE_CONTROL:
            amount += 2**-25
        if well.splashed or trouble == Trouble.CONTAMINATED:
            amount += 2**-32
        ct = -math.log2(amount) if amount and trouble != Trouble.DEAD_PROBES else None
        cts |= {target: _measured(ct, rng) for target in targets}
    if kit.internal_control:
        present = kit.internal_control == "spiked" or well.holds or well.kind == POSITIVE_CONTROL
        cts[INTERNAL_CONTROL] = _measured(27 if present and well.kind else None, rng)
    return cts


def _measured(ct, rng):
    return None if ct is None or ct > LAST_CYCLE else round(ct + rng.uniform(-0.2, 0.2), 3)


def _opposite(position):
    return f"{'HGFEDCBA'[ord(position[0]) - ord('A')]}{13 - int(position[1:])}"
