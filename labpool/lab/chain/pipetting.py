"""Did each tube reach its wells? A transfer is scanned, confirmed, assumed, or in doubt."""

from collections.abc import Mapping
from enum import Enum, auto

from labpool.lab.chain.links import Chain, WellLink


class Cause(Enum):
    NOT_SCANNED = auto()
    LAID_OUT_LATE = auto()
    UNNAMED = auto()
    NOT_IN_THE_FILE = auto()


Doubted = Mapping[tuple[int, int], Cause]  # by well and specimen


def why_in_doubt(chain: Chain, well: WellLink) -> Cause | None:
    """For the tubes of this well that nobody scanned or confirmed.

    On a plate of which nobody has said anything, entering results vouches for them: that is the paper
    worksheet's way. A scan's absence on a guided plate outranks "pipetting is done".
    """
    plate = chain.plates[well.plate_id]
    if plate.guided:
        return Cause.NOT_SCANNED
    if well.id in chain.unnamed:
        return Cause.UNNAMED
    if well.id in chain.not_in_the_file and not _was_called_done_in_time(chain, well):
        return Cause.NOT_IN_THE_FILE
    if plate.called_done_at is None or plate.called_done_at >= (well.laid_at or chain.created_at):
        return None
    return None if _was_called_done_in_time(chain, well) else Cause.LAID_OUT_LATE


def _was_called_done_in_time(chain: Chain, well: WellLink) -> bool:
    """Pipetting that was done after the plate had been read, or stamped, is not in the reading."""
    if well.stage != "pooling" or chain.pooled_at is None:
        return False
    stamped_at = chain.plates[well.plate_id].stamped_at
    if stamped_at and stamped_at < chain.pooled_at:
        return False
    runs = (run for run in chain.runs.values() if run.plate_id == well.plate_id and not run.discard_reason)
    return all(chain.pooled_at <= run.started_at for run in runs)


def doubted_transfers(chain: Chain) -> Doubted:
    """Only into wells that have been read: until then, the tube can still go in."""
    read = {well_id for well_id, _ in chain.counted}
    return {
        (well_id, place): cause
        for well_id, places in chain.contents.items()
        if well_id in read and (cause := why_in_doubt(chain, chain.wells[well_id]))
        for place in places
        if (well_id, place) not in chain.transfers
    }


def was_passed_over(chain: Chain, place: int) -> bool:
    """The guide was used where the tube was to go, and did not see it. So it may have been empty."""
    return any(
        chain.plates[well.plate_id].guided and (well.id, place) not in chain.transfers
        for well in chain.wells_of[place]
        if well.stage == "pooling"
    )


def has_reached_its_pools(chain: Chain, place: int, *, assume: bool = True) -> bool:
    """As far as the record shows; without `assume`, as far as scans and confirmations do. A voided well
    clears nobody, so it is no matter if that was missed."""
    if chain.specimens[place].missed_pools:
        return False
    wells = [well for well in chain.wells_of[place] if well.pool_id and well.stage == "pooling"]
    called = {call.well_id for call in chain.calls if not chain.runs[call.run_id].discard_reason}

    def is_reached(well: WellLink) -> bool:
        is_assumed = assume and (chain.pooled_at is not None or well.id in called)
        return (well.id, place) in chain.transfers or (is_assumed and not why_in_doubt(chain, well))

    return all(map(is_reached, [well for well in wells if not well.void_reason] or wells))
