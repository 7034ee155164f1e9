"""QuantStudio, ViiA 7, Design & Analysis, Diomni, 7500, StepOne and 7900HT.

All write "Undetermined" for no signal, and leave the Ct blank for a well that is unused or omitted.
"""

from labpool.formats.results.family import Blank, Family, Heading
from labpool.formats.tables.table import names

_OWN_COLUMNS = names(
    "Task, Reporter, Quencher, Omit, Amp Status, Detector, Detector Name, Ct Threshold, Ct Mean, Ct SD,"
    "Cq Confidence, Cq Conf"
)


def _is_theirs(heading: Heading) -> bool:
    return (
        bool(heading.keys & _OWN_COLUMNS)
        or {"well", "wellposition"} <= heading.keys
        or heading.mentions("block type", "[results]", "applied biosystems", "sds 2.")
    )


def _is_design_and_analysis(heading: Heading) -> bool:
    return _is_theirs(heading) and "cq" in heading.keys


def _is_7900(heading: Heading) -> bool:
    return _is_theirs(heading) and heading.mentions("sds 2.", "7900ht")


def _is_quantstudio(heading: Heading) -> bool:
    return _is_theirs(heading) and ("wellposition" in heading.keys or heading.mentions("quantstudio", "viia"))


FAMILIES = (
    Family("Design & Analysis or Diomni", _is_design_and_analysis, Blank.NOT_ANALYSED),
    Family("Applied Biosystems 7900HT", _is_7900, Blank.NOT_ANALYSED),
    Family("QuantStudio or ViiA 7", _is_quantstudio, Blank.NOT_ANALYSED),
    Family("Applied Biosystems 7500 or StepOne", _is_theirs, Blank.NOT_ANALYSED),
)
