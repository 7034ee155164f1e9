"""Dates as people and spreadsheets spell them. Day and month are never guessed."""

import re
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import NamedTuple

_YEARS = range(1970, 2100)
_SPREADSHEET_DAY_ZERO = date(1899, 12, 30)
_SPREADSHEET_DAYS = range(36_526, 73_051)  # 2000 to 2099
_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3], name[:4])
}

# Hours from UTC. Not here: CST, IST, BST and AST, which each name several zones.
_ZONES = {
    **{"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "akst": -9, "akdt": -8},
    **{"hst": -10, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "sast": 2, "eat": 3},
    **{"hkt": 8, "sgt": 8, "awst": 8, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}

_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)?)?", re.ASCII)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[t ]?(\d\d)(\d\d)(\d\d)?(z|[+-]\d{4})?)?", re.ASCII)
_SERIAL = re.compile(r"(\d{5})(?:[.,](\d+))?", re.ASCII)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_TIME = re.compile(
    r"(?:,? at |,? |(?<=\d)t)(?P<hour>\d\d?)"
    r"(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?|(?= ?[ap]\.?m))"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?"
    rf"(?P<zone>z|utc|gmt|{'|'.join(_ZONES)}|(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?)?$",
    re.ASCII,
)
_OFFSET = re.compile(r"([+-])(\d\d?):?(\d\d)?$")
_PART = re.compile(r"([0-9]+)(?:st|nd|rd|th)?|([a-z]+)|[-/., 年月日]|(.)")


class Spelt(NamedTuple):
    """What a date means with its day first and with its month first; None where it cannot be read so."""

    day_first: datetime | None
    month_first: datetime | None

    @property
    def is_ambiguous(self) -> bool:
        return self.day_first != self.month_first and None not in self


def parse_date(text: str) -> Spelt:
    """Both meanings of the text. The result is naive unless the text gives an offset."""
    try:
        if moment := _unmistakable(text):
            return Spelt(moment, moment) if moment.year in _YEARS else Spelt(None, None)
        day_text, clock = _split_time(_WEEKDAY.sub("", " ".join(text[:80].lower().split())))
        day_first, month_first = _orders(day_text)
    except ValueError:
        return Spelt(None, None)
    return Spelt(_moment(day_first, clock), _moment(month_first, clock))


def is_likely_birth_date(day: date) -> bool:
    """Somewhere it is tomorrow already."""
    return date(1900, 1, 1) <= day <= datetime.now(UTC).date() + timedelta(days=1)


def parse_birth_date(text: str) -> Spelt:
    """It may lie further back than a collection, so a year of two digits could be in either century."""
    try:
        iso = _ISO.fullmatch(text)
        day_text = text[:10] if iso else _split_time(" ".join(text[:80].lower().split()))[0]
        orders = _orders(day_text)
    except ValueError:
        return Spelt(None, None)
    years = range(1900, _YEARS.stop) if re.search("[0-9]{4}", day_text) else range(0)
    return Spelt(*(_moment(order, time(), years) for order in orders))


def unknown_zone(text: str) -> str:
    """The last word, if only that keeps the text from being a date with a time."""
    rest, _, last = text.rpartition(" ")
    return last if ":" in rest and last[:1].isalpha() and any(parse_date(rest)) else ""


def _unmistakable(text: str) -> datetime | None:
    if _ISO.fullmatch(text):
        return datetime.fromisoformat(text)
    if match := _COMPACT.fullmatch(text.lower()):
        year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
        return datetime(year, month, day, hour, minute, second, tzinfo=_zone(match[7]))
    if (match := _SERIAL.fullmatch(text)) and int(match[1]) in _SPREADSHEET_DAYS:
        seconds = round(float(f"0.{match[2] or 0}") * 86_400)
        return datetime.combine(_SPREADSHEET_DAY_ZERO, time()) + timedelta(int(match[1]), seconds)
    return None


def _split_time(text: str) -> tuple[str, time]:
    match = _TIME.search(text)
    if match is None:
        return text, time()
    hour = int(match["hour"])
    if match["half"] and not (match["half"] == "p" and hour > 12):  # instruments write "14:50 PM"
        if hour > 12:
            raise ValueError(text)
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    microsecond = int((match["fraction"] or "").ljust(6, "0")[:6])
    clock = time(hour, int(match["minute"] or 0), int(match["second"] or 0), microsecond)
    return text[: match.start()], clock.replace(tzinfo=_zone(match["zone"]))


def _zone(text: str | None) -> tzinfo | None:
    if not text:
        return None
    match = _OFFSET.search(text)
    if match is None:
        return timezone(timedelta(hours=_ZONES[text])) if text in _ZONES else UTC
    offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
    return timezone(-offset if match[1] == "-" else offset)


def _orders(text: str) -> tuple[tuple[int, int, int], tuple[int, int, int]]:
    """(year, month, day) with the day first, and with the month first."""
    if len(text) == 8 and text.isdigit():
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = _PART.findall(text)
    numbers = [number for number, _, _ in parts if number]
    words = [word for _, word, _ in parts if word and word != "of"]
    if any(stray for _, _, stray in parts) or any(len(number) > 4 for number in numbers):
        raise ValueError(text)
    if len(words) == 1 and words[0] in _MONTHS and len(numbers) == 2:
        year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
        return ((_year(year), _MONTHS[words[0]], int(day)),) * 2
    if words or len(numbers) != 3:
        raise ValueError(text)
    first, second, third = numbers
    if len(first) == 4:
        return ((int(first), int(second), int(third)),) * 2
    return (_year(third), int(second), int(first)), (_year(third), int(first), int(second))


def _year(text: str) -> int:
    return 2000 + int(text) if len(text) == 2 else int(text)


def _moment(year_month_day: tuple[int, int, int], clock: time, years: range = _YEARS) -> datetime | None:
    try:
        moment = datetime.combine(date(*year_month_day), clock)
    except ValueError:
        return None
    return moment if moment.year in years else None
