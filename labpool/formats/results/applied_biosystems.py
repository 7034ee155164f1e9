"""QuantStudio, ViiA 7, Design & Analysis, Diomni, 7000, 7500, StepOne and 7900HT.

All write "Undetermined" for no signal, and leave the Ct blank for a well that is unused or omitted. Only in
the short Ct export of the 7000 does a row with no signal simply end before its Ct.
"""

from labpool.formats.results.family import Blank, Family, TableTop
from labpool.formats.tables.table import key, names

_OWN_COLUMNS = names(
    "Task, Reporter, Quencher, Amp Status, Detector, Detector Name, Ct Threshold, Cq Confidence, Cq Conf"
)
# One of these alone may be anybody's.
_USUAL_COLUMNS = names("Omit, Ct Mean, Ct SD, Target Name, NOAMP")
_CT_EXPORT = names("Well, Sample Name, Start, End, Ct")
_7000 = "Applied Biosystems 7000"


def _is_theirs(top: TableTop) -> bool:
    return (
        bool(top.keys & _OWN_COLUMNS)
        or len(top.keys & _USUAL_COLUMNS) > 1
        or {"well", "wellposition"} <= top.keys
        or top.mentions("block type", "[results]", "[well call]", "applied biosystems", "sds 2.")
    )


def _is_design_and_analysis(top: TableTop) -> bool:
    return _is_theirs(top) and "cq" in top.keys


def _is_7900(top: TableTop) -> bool:
    return _is_theirs(top) and top.mentions("sds 2.", "7900ht")


def _is_quantstudio(top: TableTop) -> bool:
    return _is_theirs(top) and ("wellposition" in top.keys or top.mentions("quantstudio", "viia"))


def _is_7000(top: TableTop) -> bool:
    return top.mentions("applied biosystems 7000", "prism 7000")


def _is_ct_export(top: TableTop) -> bool:
    others = top.keys - _CT_EXPORT - {""}
    return top.keys >= _CT_EXPORT and (not others or bool(_detector_above(top)))


def _detector_above(top: TableTop) -> str:
    """The table stands under "Detector, Reporter, …" and one line for its detector."""
    if len(top.titles) < 2:
        return ""
    labels, values = (line.split("\t") for line in top.titles[-2:])
    return dict(zip(map(key, labels), values, strict=False)).get("detector", "")


FAMILIES = (
    Family(
        _7000,
        _is_ct_export,
        Blank.NO_SIGNAL,
        default_target=_detector_above,
        plate_size=96,
        omits_empty_ct=True,
    ),
    Family(_7000, _is_7000, Blank.NOT_ANALYSED, plate_size=96),
    Family("Design & Analysis or Diomni", _is_design_and_analysis, Blank.NOT_ANALYSED),
    Family("Applied Biosystems 7900HT", _is_7900, Blank.NOT_ANALYSED),
    Family("QuantStudio or ViiA 7", _is_quantstudio, Blank.NOT_ANALYSED),
    Family("Applied Biosystems 7500 or StepOne", _is_theirs, Blank.NOT_ANALYSED),
)
