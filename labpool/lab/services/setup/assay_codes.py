"""An assay's code shares a small label with the tube's place or the plate's batch, so it must be short."""

import re
from itertools import chain, count

from django.utils.text import slugify

from labpool.lab.models import Assay

LONGEST = 12
_LONGEST_STEM = LONGEST - len("_2")
_LOOSE_ENDS = re.compile(r"(-(AND|BY|FOR|IN|OF|THE|[A-Z]))+$")  # FLU-A would misname "Flu A, B and RSV"


def code_for(name: str) -> str:
    """The name or its first words, with a number where another assay starts alike.

    The same name gives the same code, so that an assay which is set up twice is refused.
    """
    first = _shortened(slugify(name).upper()) or "ASSAY"
    existing = {code.upper(): other for code, other in Assay.objects.values_list("code", "name")}
    codes = chain([first], (f"{first[:_LONGEST_STEM]}_{number}" for number in count(2)))
    return next(code for code in codes if existing.get(code, name) == name)


def _shortened(words: str) -> str:
    if len(words) <= LONGEST:
        return words
    whole_words = words[: _LONGEST_STEM + 1].rpartition("-")[0]
    return _LOOSE_ENDS.sub("", whole_words) or words[:_LONGEST_STEM]


def on_label(code: str) -> str:
    """A long code keeps both ends, since related assays tend to differ at the last."""
    return code if len(code) <= LONGEST else f"{code[:6]}..{code[-4:]}"
