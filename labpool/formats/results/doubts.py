"""The columns in which an instrument says that it does not trust its own Ct, or the lack of one."""

import re
from collections.abc import Callable, Container, Iterable
from typing import NamedTuple

from labpool.formats import headers
from labpool.formats.records import Doubt, Reading, Word
from labpool.formats.results.values import WORDS, spelling
from labpool.formats.tables.table import Row, cell, is_mark, key, names

_Test = Callable[[str, bool], Doubt | None]  # the cell, and whether the well gave a signal


class Check(NamedTuple):
    column: int
    name: str
    test: _Test

    @property
    def is_no_amplification(self) -> bool:
        return self.test is _no_amplification_flag


Checks = tuple[Check, ...]

# A spreadsheet saves booleans in its own language.
_NO = names("false, 0, no, n, unchecked, none, falsch, faux, falso, onwaar, falskt, ложь,")
_YES = names("true, 1, yes, y, checked, wahr, vrai, verdadero, verdadeiro, vero, waar, sant, истина,")
# "uncertain\b": the LightCycler's late Cp "has higher uncertainty", and is still a signal.
_TROUBLE = re.compile(
    r"inconcl|invalid|fail|error|abort|unconfirm|indeterm|equivoc|uncertain\b|^\?|^warning|^re(?:test|peat|view)"
)
_HEDGE = re.compile(r"\b(?:very|weak(?:ly)?|faint(?:ly)?|low|late|strong(?:ly)?|presumptive(?:ly)?)\b|[(),]")


def is_set(text: str) -> bool:
    return key(text) not in _NO or is_mark(text)


def speaks_of_trouble(text: str) -> bool:
    return bool(_TROUBLE.search(spelling(text)))


def _omitted_if_set(text: str, has_signal: bool) -> Doubt | None:
    return Doubt.OMITTED if is_set(text) else None


def _omitted_unless_set(text: str, has_signal: bool) -> Doubt | None:
    return None if key(text) in _YES else Doubt.OMITTED


def doubted_if_set(text: str, has_signal: bool) -> Doubt | None:
    return Doubt.INCONCLUSIVE if is_set(text) else None


def _no_amplification_flag(text: str, has_signal: bool) -> Doubt | None:
    return doubted_if_set(text, has_signal) if has_signal else None


def _status(text: str, has_signal: bool) -> Doubt | None:
    spelt = spelling(text)
    if spelt.startswith(("omit", "exclu")):
        return Doubt.OMITTED
    return Doubt.INCONCLUSIVE if _TROUBLE.search(spelt) else None


def called(text: str) -> Word | None:
    """What a call beside a Ct says. The LightCycler 480 writes "pdcNegative"; a dash may be no call."""
    spelt = spelling(text).removeprefix("pdc")
    return WORDS.get(spelt) if spelt != "-" else None


def _is_hedged_positive(text: str) -> bool:
    """Such as "Weak positive" or "Detected (low)"."""
    return called(_HEDGE.sub("", spelling(text)).strip()) == Word.POSITIVE


def _call(text: str, has_signal: bool) -> Doubt | None:
    """The instrument's own call casts doubt when it contradicts the Ct."""
    curve = {"amp": Word.POSITIVE, "no amp": Word.NEGATIVE, "noamp": Word.NEGATIVE}
    word = curve.get(spelling(text)) or called(text)
    if word is None and not has_signal and _is_hedged_positive(text):
        return Doubt.INCONCLUSIVE
    if word is None:
        return _status(text, has_signal)
    return None if word == (Word.POSITIVE if has_signal else Word.NEGATIVE) else Doubt.INCONCLUSIVE


_CHECKS: dict[str, _Test] = {
    **dict.fromkeys(names("Omit, Omitted, Exclude, Excluded"), _omitted_if_set),
    **dict.fromkeys(names("Include, Included"), _omitted_unless_set),
    **dict.fromkeys(names("Failure, Cp Uncertain, BADROX, NOSIGNAL, BLFAIL, CTFAIL"), doubted_if_set),
    **dict.fromkeys(names("BPR, EW, BAF, CAF"), doubted_if_set),  # the last four, as the 7900HT has them
    **dict.fromkeys(names("NOAMP"), _no_amplification_flag),
    **dict.fromkeys(names("Status, Status Desc, Status Codes, Flag, Well Status, QC"), _status),
    **dict.fromkeys(names("Auto Interpretation, Sample Status, Result Status"), _status),
    **dict.fromkeys(headers.CALL | names("Amp Status, Final Call, Final Call (dRn), Final Call (dR)"), _call),
}


def find_checks(header: Row, *, skip: Container[int | None] = (), several_targets: bool = False) -> Checks:
    return tuple(
        Check(column, name, _status if several_targets and test is _call else test)
        for column, name in enumerate(header)
        if column not in skip and (test := _CHECKS.get(key(name)))
    )


def check_of_call(column: int, name: str) -> Check:
    return Check(column, name, _call)


def calls_of_whole_rows(checks: Iterable[Check]) -> list[Check]:
    """A call beside several targets names none of them, but does contradict a row with no signal."""
    calls = (check for check in checks if check.test is _status and key(check.name) in headers.CALL)
    return [check_of_call(call.column, call.name) for call in calls]


def doubt_in(row: Row, checks: Iterable[Check], has_signal: bool) -> tuple[Doubt | None, str]:
    """The gravest doubt, and the column that cast it."""
    found: dict[Doubt | None, str] = {}
    for check in checks:
        if text := cell(row, check.column):
            found.setdefault(check.test(text, has_signal), check.name)
    return next(((doubt, found[doubt]) for doubt in Doubt if doubt in found), (None, ""))


def flags_at_work(readings: Iterable[Reading]) -> dict[str, list[str]]:
    """The places that each flag puts in doubt."""
    places: dict[str, dict[str, None]] = {}
    for reading in readings:
        if reading.doubt and reading.flag:
            places.setdefault(reading.flag, {})[reading.place or reading.sample] = None
    return {flag: list(found) for flag, found in places.items()}
