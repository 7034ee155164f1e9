"""The rules by which an assay turns Ct values into calls. Batches and plates keep a copy."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any

DEFAULT_CT_CUTOFF = 40.0
DEFAULT_EARLIEST_CT = 5.0


def target_key(name: str) -> str:
    """Makes `RNase P`, `rnasep` and `RNASE_P` one name."""
    return re.sub(r"[\s_-]+", "", name).casefold()


@dataclass(frozen=True, slots=True)
class Analyte:
    name: str
    targets: tuple[str, ...] = ()
    min_targets: int = 1
    ct_cutoff: float = DEFAULT_CT_CUTOFF
    pool_ct_cutoff: float = DEFAULT_CT_CUTOFF
    loinc: str = field(default="", compare=False)  # it names the result, and has no say in it

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Analyte":
        """Fills in what is left out. Pools take the individual cut-off unless they have their own."""
        given = {key: value for key, value in data.items() if value is not None}
        cutoff = float(given.get("ct_cutoff", DEFAULT_CT_CUTOFF))
        return cls(
            name=given.get("name", "").strip(),
            targets=tuple(target.strip() for target in given.get("targets", ())),
            min_targets=given.get("min_targets", 1),
            ct_cutoff=cutoff,
            pool_ct_cutoff=float(given.get("pool_ct_cutoff", cutoff)),
            loinc=given.get("loinc", "").strip(),
        )

    def as_json(self) -> dict[str, Any]:
        values = asdict(self) | {"targets": list(self.targets)}
        return {name: value for name, value in values.items() if name != "loinc" or value}


class InternalControlKind(StrEnum):
    SPIKED = "spiked"  # added to every well, the negative control too
    ENDOGENOUS = "endogenous"  # the specimen's own, such as RNase P


@dataclass(frozen=True, slots=True)
class CtRange:
    """What is accepted of a target in the positive control, both ends included."""

    target: str
    least: float
    most: float

    def __contains__(self, ct: float) -> bool:
        return self.least <= ct <= self.most


def ct_ranges(ranges: Mapping[str, Sequence[float]]) -> tuple[CtRange, ...]:
    """In order, since PostgreSQL does not keep that of a JSON object."""
    return tuple(CtRange(name.strip(), *map(float, ranges[name])) for name in sorted(ranges, key=target_key))


@dataclass(frozen=True, slots=True)
class Rules:
    """A field added here needs a default that changes nothing: older copies lack it."""

    analytes: tuple[Analyte, ...]
    internal_control: str
    internal_control_cutoff: float
    earliest_ct: float
    internal_control_kind: str = InternalControlKind.SPIKED.value
    control_ranges: tuple[CtRange, ...] = ()
    moving_control: bool = False

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Rules":
        analytes = tuple(map(Analyte.from_json, data["analytes"]))
        return cls(
            **{**data, "analytes": analytes, "control_ranges": ct_ranges(data.get("control_ranges", {}))}
        )

    def as_json(self) -> dict[str, Any]:
        return asdict(self) | {
            "analytes": [analyte.as_json() for analyte in self.analytes],
            "control_ranges": {item.target: [item.least, item.most] for item in self.control_ranges},
        }

    @property
    def ranges_in_force(self) -> list[CtRange]:
        """An analyte's range has nothing left to do once each of its targets has its own."""
        ranged = {target_key(item.target) for item in self.control_ranges}
        idle = {
            target_key(analyte.name)
            for analyte in self.analytes
            if analyte.targets
            and set(map(target_key, analyte.targets)) <= ranged - {target_key(analyte.name)}
        }
        return [item for item in self.control_ranges if target_key(item.target) not in idle]

    @property
    def analyte_names(self) -> list[str]:
        return [analyte.name for analyte in self.analytes]

    @property
    def has_several_analytes(self) -> bool:
        return len(self.analytes) > 1

    def analyte_named(self, name: str) -> Analyte | None:
        return next((item for item in self.analytes if target_key(item.name) == target_key(name)), None)

    def about(self, analyte: str) -> str:
        """` for influenza A`, or nothing where the assay has one analyte."""
        return f" for {analyte}" if self.has_several_analytes else ""
