"""Tags and filters that every template has."""

from collections.abc import Iterable, Mapping

from django import template
from django.conf import settings
from django.contrib.humanize.templatetags.humanize import intcomma
from django.utils.html import format_html
from django.utils.safestring import SafeString

from labpool import wording
from labpool.lab.services.setup.dyes import lacking_dyes

register = template.Library()
register.filter("intcomma", intcomma)
register.filter("counted", wording.counted)
register.filter("listed", wording.listed)
register.filter("lacking_dyes", lacking_dyes)

# A call or outcome never shows by colour alone.
SYMBOLS = {
    "positive": "+",
    "negative": "−",
    "inconclusive": "?",
    "invalid": "×",
    "retest": "↻",
    "provisional": "~",
    "pending": "…",
}


@register.filter
def symbol(value: str) -> str:
    return SYMBOLS.get(value, "")


@register.filter
def badge(value: str) -> SafeString:
    """A call or an outcome."""
    return format_html(
        '<span class="badge {}"><span aria-hidden="true">{}</span> {}</span>', value, symbol(value), value
    )


@register.filter
def percent(share: float | None, digits: int = 1) -> str:
    if share is None:
        return "–"
    return f"{share * 100:.2g}%" if 0 < share < 0.01 else f"{share:.{digits}%}"


@register.filter
def pairs(mapping: Mapping[str, str]) -> str:
    return "; ".join(f"{name}: {value}" for name, value in mapping.items())


@register.filter
def lines(texts: Iterable[str]) -> str:
    return "\n".join(texts)


@register.simple_tag
def is_practice_lab() -> bool:
    return bool(settings.PRACTICE_LAB)


@register.simple_tag
def has_watched_folder() -> bool:
    return bool(settings.WATCH_DIR)
