"""A plate or a set of tubes, and what has been done with it."""

from dataclasses import dataclass, field

from tests.physical.world import Kit, Well


@dataclass(eq=False)
class Plate:
    barcode: str
    kit: Kit
    wells: dict[str, Well] = field(default_factory=dict)
    batches: list[int] = field(default_factory=list)
    jobs: list = field(default_factory=list)  # still to pipette
    filled: bool = False  # some job has been dealt with
    uses_guide: bool | None = None  # the technician's choice, made at its first job
    scanned: bool = False  # labpool has seen a scan
    marked_done: bool = False
    reactions: dict | None = None  # of its latest run
    to_enter: list = field(default_factory=list)  # what is still to be typed or imported
    way: str = ""  # in which its results are entered
    new_run: bool = False  # the next entry starts one
    has_false_entry: bool = False
    betrayed_by: str = ""  # the kind of finding that is the only trace of its false entry

    is_tubes: bool = False
    sources: list["Plate"] = field(default_factory=list)  # of a PCR plate
    stamped_into: "Plate | None" = None
    after_stamp: list = field(default_factory=list)
    dropped: bool = False  # a PCR plate, which leaves its sources good

    @property
    def path(self):
        return f"plates/{self.barcode}/"

    @property
    def is_on_bench(self):
        return self.reactions is None and not self.stamped_into and not self.sources

    @property
    def is_void(self):
        return self.dropped or all(well.voided or well.is_control for well in self.wells.values())

    def concerns(self, tubes):
        return any(tube in tubes for well in self.wells.values() for tube in well.meant)


@dataclass(eq=False)
class Job:
    """Wells that were laid out together."""

    plate: Plate
    positions: list[str]
    batch: int | None  # none for retests
    is_late: bool  # its plate had been marked as done
