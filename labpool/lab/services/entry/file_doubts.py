"""Where a file is taken, but its results wait for a supervisor. docs/reference/review.md has the rules."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

from django.db.models import Q

from labpool.formats.records import Reading
from labpool.lab.calling import Called, CallKey, is_detected, shown_against
from labpool.lab.chain.links import FileDoubt
from labpool.lab.controls import analytes_in
from labpool.lab.models import InboxItem, Upload, WellCall, WellReading
from labpool.lab.rules import Analyte
from labpool.lab.run_readings import ByWell, is_bare_word
from labpool.lab.services.common import readings as stored
from labpool.lab.services.entry.file_labels import is_a_controls_name
from labpool.lab.services.entry.runs import OpenRun
from labpool.lab.services.entry.spare_wells import SpareWells, places
from labpool.lab.services.entry.target_mapping import ignored_by_a_technician
from labpool.lab.targets import Scheme, came_up
from labpool.pooling.decoding import FLAGGED_CALLS
from labpool.wording import listed


def strays(open_run: OpenRun, scheme: Scheme, unused: ByWell) -> Iterator[FileDoubt]:
    """For a file that nothing ties to its plate. Labs do run controls that labpool was not told of."""
    lit = [
        position
        for position, found in unused.items()
        if any(
            is_detected(item, open_run.rules, scheme) and not is_a_controls_name(item.sample)
            for item in found
        )
    ]
    if lit:
        plate = open_run.plate
        yield FileDoubt(
            f"The file has a signal in {listed(lit, 6)}, where {plate} has nothing, so it may be another "
            f"{plate.plain_noun}'s.",
            whole_run=True,
        )


def known_as_anothers(open_run: OpenRun, upload: Upload) -> Iterator[FileDoubt]:
    """For a file without labels of its plate."""
    copies = InboxItem.objects.filter(upload__sha256=upload.sha256, plate__isnull=False, dismissed_at=None)
    if item := copies.exclude(plate=open_run.plate).select_related("plate").first():
        yield FileDoubt(f"The watched folder has this very file as {item}, for {item.plate}.", whole_run=True)


def astray(open_run: OpenRun, spare: SpareWells, *, is_identified: bool) -> Iterator[FileDoubt]:
    """Nobody can say whose the signal is, and running the same plate again would not tell."""
    if spare.strays:
        yield FileDoubt(
            f"The file has a signal in {places(spare.strays)}, where {open_run.plate} has nothing. If a "
            f"specimen went there by mistake, void its own {open_run.plate.well_noun} and test it again.",
            negatives=[well.pk for well in open_run.wells if not well.is_control],
            lasts=is_identified,
        )


def unnamed(open_run: OpenRun, positions: Collection[str]) -> Iterator[FileDoubt]:
    """As when a batch is laid out on a plate that is in the instrument already."""
    in_use = (well for well in open_run.wells if not well.is_control and not well.voided_at)
    if wells := [well for well in in_use if well.position in positions]:
        yield FileDoubt(
            f"The file names other samples, but gives no name to {listed(wells, 6)}. Unless it was scanned, "
            "somebody must say whether each went in.",
            unnamed=[well.pk for well in wells],
        )


def controls_alone(open_run: OpenRun, new: ByWell, calls: Mapping[CallKey, Called]) -> Iterator[FileDoubt]:
    """A few lines that pass a control which had failed are no reading of the plate."""
    in_use = [well for well in open_run.wells if not well.is_control and not well.voided_at]
    if 2 * sum(well.position in new for well in in_use) >= len(in_use):
        return
    controls = {well.pk: well.position for well in open_run.wells if well.is_control}
    earlier = WellCall.objects.filter(well__in=controls, run__plate=open_run.plate).filter(
        Q(run__discarded_at=None) | Q(source__identified=True)
    )
    if mended := dict.fromkeys(
        at
        for well_id, analyte, value in earlier.order_by("id").values_list("well", "analyte", "value")
        if value != open_run.hoped_for(at := controls[well_id])
        if analyte in analytes_in(open_run.wells.by_position[at].label, open_run.rules)
        if (called := calls.get((at, analyte))) and called.call == open_run.hoped_for(at)
    ):
        yield FileDoubt(
            f"The file passes the control in {listed(mended)}, which had failed, and has little else.",
            whole_run=not open_run.user.is_supervisor,
        )


def ignored_dyes(open_run: OpenRun, scheme: Scheme, new: ByWell, readings: ByWell) -> Iterator[FileDoubt]:
    """A second pathogen comes up in few wells, but so does the internal control where most are inhibited.
    A dye that comes up nowhere is taken for an unused channel."""
    everything = [reading for found in readings.values() for reading in found]
    for name in ignored_by_a_technician(open_run.assay, scheme, everything):
        is_in_file = any(came_up(name, found) for found in new.values())
        silent = [
            well
            for well in open_run.wells
            if not well.is_control and not well.voided_at
            if not any(came_up(name, readings.get(well.position, ())))
        ]
        if is_in_file and silent and any(came_up(name, everything)):
            yield FileDoubt(
                f"{name or 'The target with no name'} is ignored on a technician's word, and did not come up "
                f"in {listed((well.position for well in silent), 6)}. If it is the internal control, "
                "a negative there is not valid.",
                negatives=[well.pk for well in silent],
            )


def taken_back(
    open_run: OpenRun, scheme: Scheme, readings: ByWell, called: Collection[CallKey], reread: Collection[str]
) -> Iterator[FileDoubt]:
    """Signals and failures that an earlier file showed, and that are gone from the run's `readings` now."""
    positions = dict.fromkeys(
        position
        for position, analyte, is_discarded in _shown_before(open_run, scheme)
        if (position, analyte.name) in called or (position in reread and not is_discarded)
        if not shown_against(
            readings[position], open_run.wells.by_position[position].kind, analyte, open_run.rules, scheme
        )
    )
    if not positions:
        return
    message = f"The file takes back what an earlier file showed in {listed(positions)}."
    wells = [open_run.wells.by_position[position] for position in positions]
    if open_run.user.is_supervisor:
        yield FileDoubt(message)
    else:
        yield FileDoubt(message, any(well.is_control for well in wells), [well.pk for well in wells])


def _shown_before(open_run: OpenRun, scheme: Scheme) -> Iterator[tuple[str, Analyte, bool]]:
    """By a file of this run, or by one of the plate's own that was discarded. Of that only the specimens'
    signals count, since a repeat may well mend a failure."""
    wells = {well.pk: well for well in open_run.wells}
    discarded = WellReading.objects.filter(
        well__in=list(wells), source__identified=True, source__run__discarded_at__isnull=False
    )
    measured: dict[tuple[bool, int, int], list[Reading]] = defaultdict(list)
    for run_id, items in (stored.by_run(discarded) | {open_run.run.pk: open_run.stored_readings}).items():
        for source_id, well_id, reading in items:
            if not is_bare_word(reading):
                measured[run_id != open_run.run.pk, source_id, well_id].append(reading)
    for (is_discarded, _, well_id), found in measured.items():
        well = wells[well_id]
        for analyte in open_run.rules.analytes:
            shown = shown_against(found, well.kind, analyte, open_run.rules, scheme)
            if shown and (not is_discarded or (shown.call in FLAGGED_CALLS and not well.is_control)):
                yield well.position, analyte, is_discarded
