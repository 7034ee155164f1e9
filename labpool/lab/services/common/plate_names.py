"""Finding a plate by labpool's barcode or by the one that it came with, in any letter case."""

import re
from collections.abc import Iterable, Iterator
from pathlib import PurePath

from django.db.models import Q

from labpool.accounts.validation import is_storable
from labpool.formats.barcodes import BadBarcode, clean_barcode
from labpool.lab.models import Plate

# Letters and digits only: a wrong keyboard layout changes punctuation. A barcode with a leading zero
# has six digits, so it is found even with a date run on after it.
BARCODE_PATTERN = r"PL(?:0[0-9]{5}|[1-9][0-9]{5,11})"
MOST_LOOKED_UP = 2000
# A shorter alias may be a well, a dye or a count by chance. A file is full of numbers, so those need more.
SHORTEST_IN_A_NAME, SHORTEST_IN_A_FILE, SHORTEST_NUMBER_IN_A_FILE = 4, 6, 8
_WORD = re.compile(r"[^\W_]+")
_NOT_IN_FILE_NAMES = set(' /\\:*?"<>|')


def alias_key(alias: str) -> str:
    return alias.casefold()


def find_plate(text: str) -> Plate | None:
    """The one look-up behind every address, scan and form. It takes the text as a scanner gives it."""
    try:
        name = clean_barcode(text)
    except BadBarcode:
        return None
    if not is_storable(name):
        return None
    named = Q(barcode=name.upper()) | Q(alias_key=alias_key(name))
    return Plate.objects.select_related("assay").filter(named).first()


class PlateNames:
    """Finds the lab's plates in other text. Each answer is a set of labpool's barcodes."""

    def __init__(self) -> None:
        rows = Plate.objects.exclude(alias_key=None).values_list("alias_key", "barcode")
        self._aliases: dict[str, str] = {key: barcode for key, barcode in rows if key}

    def called(self, names: Iterable[str]) -> set[str]:
        """Those that one of these names is, and nothing more."""
        keys = [alias_key(name.strip()) for name in names]
        ours = {key.upper() for key in keys if re.fullmatch(BARCODE_PATTERN, key.upper())}
        return _existing(ours) | {self._aliases[key] for key in keys if key in self._aliases}

    def in_names(self, names: Iterable[str]) -> set[str]:
        names = list(names)
        return self.called(names) | self._occurring("\n".join(names), SHORTEST_IN_A_NAME, SHORTEST_IN_A_NAME)

    def in_file_name(self, name: str) -> set[str]:
        return self.in_names([PurePath(name).stem, name])

    def in_contents(self, text: str) -> set[str]:
        return self._occurring(text, SHORTEST_IN_A_FILE, SHORTEST_NUMBER_IN_A_FILE)

    def _occurring(self, text: str, shortest: int, shortest_number: int) -> set[str]:
        text, found = alias_key(text), set()
        for key in self._likely_in(text):
            if len(key.lstrip("0")) >= (shortest_number if key.isdecimal() else shortest):
                # Taken out, so that it is not found again as a shorter alias or as one of labpool's.
                text, count = re.subn(_pattern(key), "\n", text)
                found |= {self._aliases[key]} if count else set()
        return found | _existing(set(re.findall(BARCODE_PATTERN, text.upper())))

    def _likely_in(self, text: str) -> Iterator[str]:
        """The aliases whose words are all in the text, the longest first."""
        words = {word.lstrip("0") for word in set(_WORD.findall(text))} if self._aliases else set()
        for key in sorted(self._aliases, key=len, reverse=True):
            if all(word.lstrip("0") in words for word in _WORD.findall(key)):
                yield key


def _pattern(key: str) -> str:
    if key.isdecimal():  # not a part of a Ct, and perhaps without its zeros
        return rf"(?<![^\W_])(?<![0-9]\.)0*{key.lstrip('0')}(?![^\W_])"
    spelt = "".join(r"[\W_]" if sign in _NOT_IN_FILE_NAMES else re.escape(sign) for sign in key)
    return rf"(?<![^\W_]){spelt}(?![^\W_])"


def _existing(barcodes: set[str]) -> set[str]:
    looked_up = sorted(barcodes)[:MOST_LOOKED_UP]
    return set(Plate.objects.filter(barcode__in=looked_up).values_list("barcode", flat=True))
