"""One result cell: a Ct, no signal, or a person's word."""

import re
from dataclasses import dataclass

from labpool.formats.problems import quoted
from labpool.formats.records import Word

MAX_CT = 100.0  # no run has more cycles
EARLIEST_USUAL_CT, LATEST_USUAL_CT = 5.0, 50.0

_NUMBER = re.compile(r"[0-9]{1,3}(?:[.,][0-9]{1,30})?(?:[eE]\+?0{0,2}[01])?")
# Not here: "ND" and "N/A", which people also write for "not done".
NO_SIGNAL = frozenset(
    {"undetermined", "undet", "no ct", "no cq", "no cp", "noct", "nan", "no amp", "no signal"}
)
_SPELLINGS = {
    Word.POSITIVE: "positive,pos,+,+ve,(+),++,+++,detected,target detected,reactive,present,presence,"
    "(+) positive,positiv,positif,positivo",
    Word.NEGATIVE: "negative,neg,-,−,–,-ve,(-),not detected,undetected,none detected,non reactive,"
    "target not detected,"
    "nonreactive,not reactive,absent,absence,(-) negative,negativ,négatif,negativo",
    Word.INCONCLUSIVE: "inconclusive,inc,indeterminate,equivocal,unconfirmed,borderline,+/-,±,?",
    Word.INVALID: "invalid,inv,failed,fail,error,void",
}
WORDS = {spelling: word for word, spellings in _SPELLINGS.items() for spelling in spellings.split(",")}
_JOINER = re.compile(r"\s+|(?<=[a-z])[-_](?=[a-z])")


@dataclass(frozen=True, slots=True)
class Value:
    """With neither, there was no signal. With both, the word is the call that stood beside the Ct."""

    ct: float | None = None
    word: Word | None = None

    @property
    def is_signal(self) -> bool:
        return self.ct is not None or self.word == Word.POSITIVE


def spelling(text: str) -> str:
    return _JOINER.sub(" ", text.lower()).removesuffix(".")


def parse_ct(text: str) -> float | None:
    if not _NUMBER.fullmatch(text):
        return None
    ct = float(text.replace(",", "."))
    return ct if 0 < ct <= MAX_CT else None


def is_zero(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text)) and float(text.replace(",", ".")) == 0


def parse_value(text: str) -> Value | None:
    """None if the text is nothing that we know."""
    if (ct := parse_ct(text)) is not None:
        return Value(ct)
    spelt = spelling(text)
    if spelt in NO_SIGNAL:
        return Value()
    return Value(word=WORDS[spelt]) if spelt in WORDS else None


def not_a_result(text: str) -> str:
    return (
        f"{quoted(text)} is neither a Ct nor a result. "
        "Write the Ct, or Undetermined, positive, negative, inconclusive or invalid."
    )
