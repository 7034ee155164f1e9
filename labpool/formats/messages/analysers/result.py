"""What an analyser says of one target in one sample, and what its words mean."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from labpool.formats.problems import quoted
from labpool.formats.records import Word
from labpool.wording import listed

MAX_CT = 100.0

_SPELLINGS = {
    Word.POSITIVE: "positive,pos,detected,reactive,titer,< titer min,> titer max,detected very low,"
    "detected low,detected medium,detected high,trace detected,detecte,positif",
    Word.NEGATIVE: "negative,neg,not detected,target not detected,non-reactive,nonreactive,non reactive,"
    "non detecte,negatif",
    Word.INCONCLUSIVE: "indeterminate,inconclusive,equivocal,indetermine,"
    "presumptive positive,presumptive pos",
    Word.INVALID: "invalid,error,failed,no result,erreur,invalide,non valide,pas de resultat",
}
_WORDS = {spelling: word for word, spellings in _SPELLINGS.items() for spelling in spellings.split(",")}
_NUMBER = r"[0-9]{1,12}(?:[.,][0-9]{1,12})?"
_QUANTITY = re.compile(rf"[<>]?=? ?({_NUMBER})(?:e[+-]?[0-9]{{1,3}})?")
_FINAL = {"F", "C", "R"}  # final, corrected, and sent before
_WITHDRAWN = {"W", "D"}  # wrong, and deleted
_OF_A_WHOLE_TEST = {"C", "P", "I", "X"}  # corrected, preliminary, pending, and not done


@dataclass(frozen=True, slots=True)
class AnalyserResult:
    sample: str
    test: str
    target: str
    said: str  # in the analyser's own words
    word: Word | None  # None where there is a `problem`
    problem: str = ""
    ct: float | None = None
    is_control: bool = False
    tested_at: str = ""  # as written; it tells a second test from the first one sent again
    is_correction: bool = False
    has_comment: bool = False


@dataclass(frozen=True, slots=True)
class Statement:
    """One of the things that a message says of a result. `word` is None where it is not understood."""

    text: str
    word: Word | None


def stated(text: str) -> Statement:
    plain = unicodedata.normalize("NFKD", text[:100].casefold())
    plain = "".join(letter for letter in plain if not unicodedata.combining(letter))
    return Statement(text, _WORDS.get(" ".join(plain.split())))


def measured(text: str) -> Statement:
    """For a field that may hold a concentration. One below the measuring range was still detected."""
    quantity = _QUANTITY.fullmatch(text.lower())
    if quantity and float(quantity[1].replace(",", ".")) > 0:
        return Statement(text, Word.POSITIVE)
    return stated(text)


def ct_of(text: str) -> float | None:
    """Analysers write 0 or -1 for none."""
    ct = float(text.replace(",", ".")) if re.fullmatch(_NUMBER, text) else 0
    return ct if 0 < ct <= MAX_CT else None


@dataclass(frozen=True, slots=True)
class Sample:
    name: str
    test: str
    is_control: bool
    status: str = ""  # of the test, beside each result's own
    flags: tuple[str, ...] = ()  # on any of its results
    has_comment: bool = False

    def result(
        self,
        target: str,
        statements: Iterable[Statement],
        statuses: Iterable[str],
        *,
        ct: float | None = None,
        tested_at: str = "",
    ) -> AnalyserResult:
        said = [statement for statement in statements if statement.text]
        if said and all(statement.word != Word.POSITIVE for statement in said):
            said += [stated(flag) for flag in self.flags]
        statuses = set(statuses)
        statuses |= {self.status} & _OF_A_WHOLE_TEST if statuses else set()
        word, problem = _judge(said, statuses)
        if not self.name:
            word, problem = None, "The result names no sample."
        return AnalyserResult(
            sample=self.name,
            test=self.test,
            target=target or self.test,
            said=said[0].text if said else "",
            word=word,
            problem=problem,
            ct=ct if word == Word.POSITIVE else None,
            is_control=self.is_control,
            tested_at=tested_at,
            is_correction=bool(statuses & {"C", *_WITHDRAWN}),
            has_comment=self.has_comment,
        )


def _judge(said: list[Statement], statuses: set[str]) -> tuple[Word | None, str]:
    """A negative needs every statement to be understood, and to agree."""
    words = {statement.word for statement in said}
    if statuses & _WITHDRAWN:
        return None, "The analyser takes this result back, so a call that rests on it must be corrected."
    if "C" in statuses and Word.INVALID in words and Word.POSITIVE not in words:
        # As a further invalid test, it would leave the earlier result standing.
        return None, "It corrects an earlier result to invalid."
    if "X" in statuses or Word.INVALID in words:
        return (Word.INCONCLUSIVE if Word.POSITIVE in words else Word.INVALID), ""
    if not said:
        return None, "The analyser gives no result."
    if not statuses or not statuses <= _FINAL:
        return None, f"The result is not final: its status is {quoted(' '.join(sorted(statuses - _FINAL)))}."
    if said[0].word is None or (None in words and Word.POSITIVE not in words):
        unknown = next(statement.text for statement in said if statement.word is None)
        return None, f"labpool does not know what {quoted(unknown)} means."
    if len(words - {None}) > 1:
        return None, f"The analyser says both {listed(dict.fromkeys(quoted(item.text) for item in said), 4)}."
    return said[0].word, ""
