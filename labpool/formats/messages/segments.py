"""The shape that HL7 and ASTM share: lines of fields, which hold repeats of components."""

import re
from collections.abc import Callable
from dataclasses import dataclass

NULL = '""'  # "there is no value", as against "nothing is said"


@dataclass(frozen=True, slots=True)
class Delimiters:
    field: str
    component: str
    repeat: str
    escape: str
    subcomponent: str = ""  # ASTM has none


@dataclass(frozen=True, slots=True)
class Segment:
    """`fields[n]` is field n, as its standard counts. Text is split first, and unescaped last."""

    name: str
    fields: tuple[str, ...]
    delimiters: Delimiters
    unescape: Callable[[str], str]

    def get(self, field: int, component: int = 1, subcomponent: int = 1, *, repeat: int = 0) -> str:
        return self._within(_nth(self._repeats(field), repeat), component, subcomponent)

    def each(self, field: int, component: int = 1) -> list[str]:
        """That component of each repeat."""
        return [self._within(repeat, component, 1) for repeat in self._repeats(field)]

    def components(self, field: int) -> list[str]:
        parts = self._repeats(field)[0].split(self.delimiters.component)
        return [self._within(part, 1, 1) for part in parts]

    def _repeats(self, field: int) -> list[str]:
        return _nth(self.fields, field).split(self.delimiters.repeat)

    def _within(self, repeat: str, component: int, subcomponent: int) -> str:
        text = _nth(repeat.split(self.delimiters.component), component - 1)
        if self.delimiters.subcomponent:
            text = _nth(text.split(self.delimiters.subcomponent), subcomponent - 1)
        text = text.strip()
        return "" if text == NULL else self.unescape(text)


def _nth(items: tuple[str, ...] | list[str], index: int) -> str:
    return items[index] if index < len(items) else ""


def are_usable(signs: str) -> bool:
    """As a message's delimiters."""
    return len(set(signs)) == len(signs) and all("!" <= sign <= "~" and not sign.isalnum() for sign in signs)


def unescaper(delimiters: Delimiters, other: Callable[[str], str | None]) -> Callable[[str], str]:
    """`other` reads the sequences that stand for no delimiter. What nobody knows is left as it was."""
    signs = {
        "F": delimiters.field,
        "S": delimiters.component,
        "R": delimiters.repeat,
        "E": delimiters.escape,
        "T": delimiters.subcomponent,
    }
    mark = re.escape(delimiters.escape)
    sequence = re.compile(f"{mark}([^{mark}]{{1,200}}){mark}")

    def meaning(found: re.Match[str]) -> str:
        text = signs.get(found[1]) or other(found[1])
        return found[0] if text is None else text

    return lambda text: sequence.sub(meaning, text) if delimiters.escape in text else text
