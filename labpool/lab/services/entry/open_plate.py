"""One entry into one plate. On a PCR plate it goes into a run for each source, which is judged by itself."""

from collections.abc import Sequence

from labpool.accounts.models import User
from labpool.lab.models import Plate, Run
from labpool.lab.services.common import stamps, supplies
from labpool.lab.services.common.locking import lock_plate
from labpool.lab.services.entry.plate_wells import PlateWells
from labpool.lab.services.entry.runs import Entered, OpenRun, conclude, require_open


class OpenPlate:
    """Make it inside a transaction, `add` to each of its `parts`, then `finish`."""

    def __init__(
        self, user: User, plate: Plate, *, new_run: bool, number: int | None, version: int | None, key: str
    ) -> None:
        self.user = user
        self.plate = plate = lock_plate(plate) if plate.is_pcr else plate
        require_open(plate)
        self._all = [
            OpenRun(user, plate, new_run=new_run, number=number, version=version, key=key, stamp=stamp)
            for stamp in (plate.stamps.select_related("source", "origin__assay") if plate.is_pcr else [None])
        ]
        self.parts = [part for part in self._all if not (part.stamp and part.stamp.voided_at)]
        self.wells = PlateWells(plate, [well for part in self._all for well in part.wells])

    def part_at(self, position: str) -> OpenRun:
        return next(part for part in self._all if position in part.wells.by_position)

    def add_supplies(self, instrument: str, lots: Sequence[str]) -> None:
        for part in self._all:
            supplies.add(self.user, part.run, instrument, lots)

    def finish(self, *, reason: str, preview: bool) -> Entered:
        _fail_all_if_turned(self.parts)
        done = [part.entered for part in self.parts]
        entered = Entered(
            done[0].run,
            *stamps.status_of([part.run for part in self._all]),
            calls={key: called for item in done for key, called in item.calls.items()},
            added=sum(item.added for item in done),
            corrections=[correction for item in done for correction in item.corrections],
            warnings=list(dict.fromkeys(warning for item in done for warning in item.warnings)),
            sources=[part.run for part in self._all if part.stamp],
        )
        return conclude(self.parts, entered, reason=reason, preview=preview)


def _fail_all_if_turned(parts: Sequence[OpenRun]) -> None:
    """Turned round, one source's controls lie where another has pools, and those may read like them by
    chance. Its run would then pass with another plate's results."""
    failed = [part for part in parts if part.run.status == Run.Status.FAILED]
    if len(parts) < 2 or not failed:
        return
    everything = {key: called for part in parts for key, called in part.entered.calls.items()}
    turned = {part: part.check_turned(everything) for part in parts}
    if any(turned[part].passed for part in failed) and not any(check.failures for check in turned.values()):
        for part in parts:
            part.fail_as_turned()
