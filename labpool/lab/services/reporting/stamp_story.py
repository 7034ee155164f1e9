"""The part of a specimen's story that is on PCR plates."""

from collections.abc import Iterator

from labpool.formats.documents import Event
from labpool.lab.models import Reaction, Well, WellCall
from labpool.lab.services.reporting import story_rows


class Reactions:
    def __init__(self, wells: list[Well]) -> None:
        self.wells = wells
        related = story_rows.reactions([well.pk for well in wells])
        self._by_key = {(item.stamp_id, item.well_id): item for item in related}

    def of(self, call: WellCall) -> Reaction | None:
        return self._by_key.get((call.run.stamp_id or 0, call.well_id))

    def events(self) -> Iterator[Event]:
        for item in self._by_key.values():
            stamp, what = item.stamp, f"pool {item.well.label}" if item.well.pool_id else "its own well"
            where = f"{stamp.plate.names} {item.position}"
            said = f"Stamped {what} from {stamp.source.names} into {where}"
            yield Event(stamp.made_at, stamp.made_by.username, said)
            spoilt = item if item.voided_at else stamp
            if spoilt.voided_at and spoilt.void_reason != item.well.void_reason:
                yield Event(spoilt.voided_at, "", f"Voided {what} on {where}: {spoilt.void_reason}")
