"""Numbers that are no Ct: copies, absorbances and ratios. As a late Ct, 62 copies would be negative."""

import re
from collections.abc import Iterable, Sequence

from labpool.formats.errors import BadFile
from labpool.formats.problems import quoted
from labpool.formats.results.values import EARLIEST_USUAL_CT, LATEST_USUAL_CT

_NUMBER = re.compile(r"-?[0-9]*[.,]?[0-9]+")
_CT = re.compile(r"(?<![a-z])(?:c[tqp]|c\(t\)|crt|cycles?)(?![a-z/])", re.IGNORECASE)
_UNIT = re.compile(
    r"(?<![a-z])(?:cop(?:y|ies)|cps?(?= ?/)|iu|[a-z]+ ?/ ?[mµu]l|od|o\.d|abs|absorbance|elisa"
    r"|a4[0-9]{2}|ratio|s/co|s/p|coi|rfu|rlu|conc|concentration|quantity|qty|viral load|tit(?:re|er)|log)"
    r"(?![a-z])|%",
    re.IGNORECASE,
)
_AMOUNT = re.compile(r"[<>]?=? ?[0-9][0-9., ]*(?:e\+?[0-9]+ ?)?[a-zµ].*", re.IGNORECASE)
_ADVICE = "Give each well's Ct, or a word such as positive or negative."

Cells = Sequence[tuple[int, str]]  # each with its row


def names_ct(text: str) -> bool:
    return bool(_CT.search(text)) and not _UNIT.search(text)


def names_unit(text: str) -> bool:
    return bool(_UNIT.search(text))


def is_amount(text: str) -> bool:
    """Such as "640 Copies / mL" or "< 40 IU/mL"."""
    return bool(_AMOUNT.fullmatch(text)) and names_unit(text)


def parse_number(text: str) -> float | None:
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def check_bare_numbers(
    cells: Cells, names: Iterable[str], titles: Iterable[str] = (), *, is_chosen: bool = False
) -> None:
    """Refuses numbers that nothing calls a Ct, unless they look like one.

    `names` are the column's or the grid's own. Where the user chose the column, most have to look so.
    """
    numbers = [(row, text, value) for row, text in cells if (value := parse_number(text)) is not None]
    names = list(names)
    if not numbers or any(map(names_ct, names)):
        return
    if unit := next(filter(names_unit, [*names, *titles]), None):
        raise not_cts(numbers[0][0], numbers[0][1], unit)
    odd = [(row, text) for row, text, value in numbers if not EARLIEST_USUAL_CT <= value <= LATEST_USUAL_CT]
    if len(odd) > (len(numbers) / 2 if is_chosen else 0):
        raise BadFile(
            f"Row {odd[0][0]}: {quoted(odd[0][1])} does not look like a Ct, and nothing says that it is one. "
            f'It may be an absorbance, a ratio or an amount. {_ADVICE} If these are Cts, head them "Ct".'
        )


def not_cts(row: int, number: str, unit: str) -> BadFile:
    return BadFile(
        f"Row {row}: {quoted(number)} is no Ct. {quoted(unit.expandtabs(1))} says that it is an amount, "
        f"an absorbance or a ratio. {_ADVICE}"
    )
