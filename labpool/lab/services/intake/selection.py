"""Specimens chosen in a list. Their ids are written as ranges, such as `1-96,120`, to fit in an address."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby

from labpool.lab.models import Specimen
from labpool.lab.services.common.bulk import chunks
from labpool.refusals import Refusal
from labpool.wording import counted

MOST_CHOSEN = 25_000
_RANGE = re.compile(r"([0-9]{1,15})(?:-([0-9]{1,15}))?")


@dataclass(frozen=True, slots=True)
class Selection:
    ids: tuple[int, ...]

    @classmethod
    def of(cls, ids: Iterable[int]) -> "Selection":
        chosen = sorted(set(ids))
        if not 1 <= len(chosen) <= MOST_CHOSEN:
            raise Refusal(f"Choose from 1 to {MOST_CHOSEN:,} specimens.", field="specimens")
        return cls(tuple(chosen))

    @classmethod
    def parse(cls, text: str) -> "Selection":
        ids: list[int] = []
        for part in filter(None, text.split(",")):
            match = _RANGE.fullmatch(part.strip())
            if match is None:
                raise Refusal("Give specimens' ids, as in 1-96,120.", field="specimens")
            ids += range(int(match[1]), int(match[2] or match[1]) + 1)[: max(0, MOST_CHOSEN + 1 - len(ids))]
        return cls.of(ids)

    @property
    def ranges(self) -> str:
        runs = [[pk for _, pk in run] for _, run in groupby(enumerate(self.ids), lambda at: at[1] - at[0])]
        return ",".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)

    def specimens(self) -> list[Specimen]:
        found = Specimen.objects.prefetch_related("assay").order_by("id")
        return [specimen for ids in chunks(self.ids) for specimen in found.filter(pk__in=ids)]

    def __str__(self) -> str:
        return counted(len(self.ids), "chosen specimen")
