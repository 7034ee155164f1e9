"""What a file's readings show that its calls alone do not."""

from collections.abc import Iterator

from labpool.formats.results.doubts import flags_at_work
from labpool.lab import controls
from labpool.lab.rules import InternalControlKind, target_key
from labpool.lab.run_readings import ByWell
from labpool.lab.services.entry.runs import OpenRun
from labpool.lab.targets import Scheme, Use
from labpool.wording import counted, listed

HUMAN_GENES = frozenset({"rnasep", "rp", "rnp", "rpp30", "actb", "betaactin", "gapdh", "b2m", "betaglobin"})

ROTOR_WITHOUT_LABELS = (
    "This file is from a rotor, whose places are no wells, and it has none of the labels of {plate}. "
    "Name each tube after its pool's label in the instrument's software, and export it again. "
    "An assay that pools into tubes can go by the places alone."
)


def remarks(open_run: OpenRun, new: ByWell, scheme: Scheme) -> list[str]:
    return [*_flags(new, scheme, open_run.plate.well_noun), *_human_gene_in_blanks(open_run, new, scheme)]


def _flags(new: ByWell, scheme: Scheme, noun: str) -> Iterator[str]:
    """One setting of the instrument can send a whole plate for retests."""
    counting = (
        reading
        for found in new.values()
        for reading in found
        if scheme.meaning_of(reading.target).use != Use.IGNORE
    )
    for flag, places in flags_at_work(counting).items():
        if len(places) > 1:
            yield f"In the file, “{flag}” puts {counted(len(places), noun)} in doubt: {listed(places, 6)}."


def _human_gene_in_blanks(open_run: OpenRun, new: ByWell, scheme: Scheme) -> Iterator[str]:
    """An internal control counts as spiked unless the assay says otherwise, and then fails no run."""
    rules = open_run.rules
    if rules.internal_control_kind == InternalControlKind.ENDOGENOUS:
        return
    for position, found in new.items():
        for reading in found if open_run.wells.by_position[position].kind == controls.NEGATIVE else ():
            is_control = scheme.meaning_of(reading.target).use == Use.INTERNAL_CONTROL
            is_human = not HUMAN_GENES.isdisjoint(map(target_key, (reading.target, rules.internal_control)))
            if is_control and is_human and reading.ct and reading.ct <= rules.internal_control_cutoff:
                yield (
                    f"{reading.target} came up at Ct {reading.ct:g} in the negative control in {position}. "
                    "If it is a human gene that you did not add, the run is contaminated: set the assay's "
                    "internal control to endogenous, and such a run fails."
                )
