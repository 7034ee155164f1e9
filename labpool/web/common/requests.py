"""Reading what a request holds."""

from typing import Any

from django.http import HttpRequest


def is_htmx(request: HttpRequest) -> bool:
    return bool(getattr(request, "htmx", False))


def posted(request: HttpRequest) -> Any:
    """The data to bind a form to: None when the page is only being opened."""
    return request.POST if request.method == "POST" else None


def whole_number(text: str | None) -> int | None:
    return int(text) if text and text.isascii() and text.isdigit() and len(text) < 16 else None
