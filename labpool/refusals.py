"""How a service says no. A refusal changes nothing, and pages, REST and commands all show the same words."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Problem:
    message: str
    field: str = ""
    row: int | None = None

    def __str__(self) -> str:
        return f"Row {self.row}: {self.message}" if self.row else self.message


class Refusal(Exception):
    """The input is wrong."""

    def __init__(self, *problems: Problem | str, field: str = "") -> None:
        self.problems = [Problem(item, field) if isinstance(item, str) else item for item in problems]
        super().__init__(" ".join(map(str, self.problems)))


class Conflict(Refusal):
    """The input is sound, but does not fit what has been recorded."""


class Forbidden(Refusal):
    """This user may not do it."""
