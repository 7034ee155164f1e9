"""What an import's preview asks about a file: its targets, its dates."""

from collections.abc import Mapping
from typing import Any

from django import forms
from django.http import HttpRequest

from labpool.formats.tables import MAX_FILE_BYTES
from labpool.lab.targets import Meaning, Use


class FileForm(forms.Form):
    file = forms.FileField(
        allow_empty_file=True,  # the reader says more about it than a form can
        widget=forms.FileInput(attrs={"data-submit": True}),
        error_messages={"required": f"Choose a file of at most {MAX_FILE_BYTES >> 20} MB."},
    )


def answers(request: HttpRequest, kind: str) -> dict[str, str]:
    """The posted fields named `kind:…`, by the rest of their names."""
    prefix = f"{kind}:"
    return {
        name.removeprefix(prefix): str(value)
        for name, value in request.POST.items()
        if name.startswith(prefix) and value
    }


def yes_or_no(request: HttpRequest, name: str) -> bool | None:
    return {"yes": True, "no": False}.get(request.POST.get(name, ""))


def _describe(name: str, meaning: Meaning) -> str:
    if meaning.use != Use.TARGET:
        return "The internal control" if meaning.use == Use.INTERNAL_CONTROL else "Nothing we use: ignore it"
    if meaning.target == name:
        return f"A target of {meaning.analyte}"
    return meaning.analyte if meaning.target == meaning.analyte else f"{meaning.target}, of {meaning.analyte}"


def target_question(choices: Mapping[str, Mapping[str, Meaning]]) -> list[tuple[str, Any]]:
    """Each name with its answers by their descriptions, so that two ways to say one thing show once."""
    return [
        (name, list({_describe(name, item): answer for answer, item in meanings.items()}.items()))
        for name, meanings in choices.items()
    ]
