"""Field definitions that several models share."""

from collections.abc import Iterable
from enum import StrEnum


def choices_of(values: Iterable[StrEnum]) -> list[tuple[str, str]]:
    return [(item.value, item.value.replace("_", " ").capitalize()) for item in values]
