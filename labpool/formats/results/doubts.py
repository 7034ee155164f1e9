"""The columns in which an instrument says that it does not trust its own Ct, or the lack of one."""

import re
from collections.abc import Callable, Iterable

from labpool.formats import headers
from labpool.formats.records import Doubt, Word
from labpool.formats.results.values import WORDS, spelling
from labpool.formats.tables.table import Row, cell, key, names

_Check = Callable[[str, bool], Doubt | None]  # the cell, and whether the well gave a signal
Checks = tuple[tuple[int, _Check], ...]

# A spreadsheet saves booleans in its own language.
_NO = names("false, 0, no, n, unchecked, none, falsch, faux, falso, onwaar, falskt, ложь,")
_YES = names("true, 1, yes, y, checked, wahr, vrai, verdadero, verdadeiro, vero, waar, sant, истина,")
# "uncertain\b": the LightCycler's late Cp "has higher uncertainty", and is still a signal.
_TROUBLE = re.compile(r"inconcl|invalid|fail|error|abort|unconfirm|indeterm|equivoc|uncertain\b|^\?")


def _omitted_if_set(text: str, has_signal: bool) -> Doubt | None:
    return None if key(text) in _NO else Doubt.OMITTED


def _omitted_unless_set(text: str, has_signal: bool) -> Doubt | None:
    return None if key(text) in _YES else Doubt.OMITTED


def _doubted_if_set(text: str, has_signal: bool) -> Doubt | None:
    return None if key(text) in _NO else Doubt.INCONCLUSIVE


def _no_amplification_flag(text: str, has_signal: bool) -> Doubt | None:
    return _doubted_if_set(text, has_signal) if has_signal else None


def _status(text: str, has_signal: bool) -> Doubt | None:
    spelt = spelling(text)
    if spelt.startswith(("omit", "exclu")):
        return Doubt.OMITTED
    return Doubt.INCONCLUSIVE if _TROUBLE.search(spelt) else None


def _call(text: str, has_signal: bool) -> Doubt | None:
    """The instrument's own call casts doubt when it contradicts the Ct."""
    spelt = spelling(text).removeprefix("pdc")  # the LightCycler 480 writes "pdcNegative"
    word = {"amp": Word.POSITIVE, "no amp": Word.NEGATIVE, "noamp": Word.NEGATIVE}.get(spelt)
    word = word or (WORDS.get(spelt) if spelt != "-" else None)
    if word is None:
        return _status(text, has_signal)
    return None if word == (Word.POSITIVE if has_signal else Word.NEGATIVE) else Doubt.INCONCLUSIVE


_CHECKS: dict[str, _Check] = {
    **dict.fromkeys(names("Omit, Omitted, Exclude, Excluded"), _omitted_if_set),
    **dict.fromkeys(names("Include, Included"), _omitted_unless_set),
    **dict.fromkeys(names("Failure, Cp Uncertain, BADROX, NOSIGNAL, BLFAIL, CTFAIL"), _doubted_if_set),
    **dict.fromkeys(names("BPR, EW, BAF, CAF"), _doubted_if_set),  # the last four, as the 7900HT has them
    **dict.fromkeys(names("NOAMP"), _no_amplification_flag),
    **dict.fromkeys(names("Status, Status Desc, Status Codes, Flag, Well Status, QC"), _status),
    **dict.fromkeys(headers.CALL | names("Amp Status, Final Call, Final Call (dRn), Final Call (dR)"), _call),
}


def find_checks(keys: Iterable[str]) -> Checks:
    return tuple((column, _CHECKS[name]) for column, name in enumerate(keys) if name in _CHECKS)


def doubt_in(row: Row, checks: Checks, has_signal: bool) -> Doubt | None:
    doubts = {check(text, has_signal) for column, check in checks if (text := cell(row, column))}
    return next((doubt for doubt in (Doubt.OMITTED, Doubt.INCONCLUSIVE) if doubt in doubts), None)
