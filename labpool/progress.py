"""How far long work has got. The work says so as it goes, which costs nothing unless a job is watching."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from enum import StrEnum
from typing import TypeVar

T = TypeVar("T")


class Stage(StrEnum):
    READING = "Reading the file"
    CHECKING = "Checking its rows"
    SAVING_TUBES = "Saving the tubes and their places"
    SAVING_SPECIMENS = "Saving the specimens"
    PLANNING = "Choosing the specimens and the pools"
    POOLING = "Saving the pools"
    LAYING_OUT = "Laying out the plates"
    FINISHING = "Saving each specimen's status"
    GATHERING = "Gathering the rows"
    WRITING = "Writing the file"
    LISTING = "Listing each pool's members"
    CLOSING = "Finishing"
    SIMULATING = "Simulating each method"


@dataclass(frozen=True)
class Report:
    doing: str
    percent: int  # each stage has an equal share, however long it takes


class _Watch:
    def __init__(self, stages: Sequence[Stage], tell: Callable[[Report], None]) -> None:
        self.stages, self._tell = stages, tell
        self.part, self.parts = 0, 1
        self._last = Report("", 0)

    def reach(self, stage: Stage, share: float) -> None:
        of_part = (self.stages.index(stage) + share) / len(self.stages)
        percent = int(100 * (self.part + of_part) / self.parts)
        doing = f"{stage} ({self.part + 1} of {self.parts})" if self.parts > 1 else stage.value
        report = Report(doing, max(percent, self._last.percent))  # a stage may come round again
        if report != self._last:
            self._last = report
            self._tell(report)

    def count(self, stage: Stage, items: Iterable[T], total: int) -> Iterator[T]:
        every = max(total // 100, 1)
        for done, item in enumerate(items):
            if done % every == 0 and done < total:
                self.reach(stage, done / total)
            yield item


_watch: ContextVar[_Watch | None] = ContextVar("watch", default=None)


@contextmanager
def watched(stages: Sequence[Stage], tell: Callable[[Report], None]) -> Iterator[None]:
    """`tell` hears of each change. Stages other than these are ignored."""
    token = _watch.set(_Watch(stages, tell))
    try:
        begin(stages[0])
        yield
    finally:
        _watch.reset(token)


def begin(stage: Stage) -> None:
    if (watch := _watch.get()) and stage in watch.stages:
        watch.reach(stage, 0)


def through(stage: Stage, items: Collection[T]) -> Iterable[T]:
    """The items, whose count measures the stage."""
    watch = _watch.get()
    return watch.count(stage, items, len(items)) if watch and stage in watch.stages else items


def in_parts(items: Collection[T]) -> Iterator[T]:
    """The items, each of which goes through all the stages."""
    for part, item in enumerate(items):
        if watch := _watch.get():
            watch.part, watch.parts = part, len(items)
        yield item
