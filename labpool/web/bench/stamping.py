"""Making a PCR plate by scanning its sources."""

import secrets
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from labpool.accounts.models import Role
from labpool.lab import quadrants
from labpool.lab.models import Stamp
from labpool.lab.services.bench import stamping
from labpool.lab.services.bench.stamping import Source
from labpool.lab.services.common.plate_names import find_plate
from labpool.lab.services.common.request_keys import MAX_REQUEST_KEY
from labpool.lab.services.inbox import inbox
from labpool.refusals import Refusal
from labpool.web.common.forms import scan_input
from labpool.web.common.permissions import needs, user_of
from labpool.web.common.requests import posted

COPY, FOUR = "copy", "four"


def _scanned(label: str, help_text: str = "") -> forms.CharField:
    return forms.CharField(
        label=label, help_text=help_text, required=False, max_length=100, widget=scan_input()
    )


class StampForm(forms.Form):
    layout = forms.ChoiceField(
        choices=[(COPY, "A copy of one plate"), (FOUR, "Up to four plates of 96 wells into one of 384")],
        widget=forms.RadioSelect,
    )
    source = _scanned("The plate to copy")
    alias = _scanned("The PCR plate's own barcode", "Leave it empty if it has none: you can print a label.")
    request_key = forms.CharField(widget=forms.HiddenInput, max_length=MAX_REQUEST_KEY)

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        for number in quadrants.QUADRANTS:
            label = f"Quadrant {number}: its A1 goes to {quadrants.corner(number)}"
            self.fields[f"quadrant{number}"] = _scanned(label)

    @property
    def quadrant_fields(self) -> list[forms.BoundField]:
        return [self[f"quadrant{number}"] for number in quadrants.QUADRANTS]

    def sources(self) -> dict[str, Source]:
        """By the field that each was scanned into."""
        given = self.cleaned_data
        if given["layout"] == COPY:
            return {"source": Source(given["source"])} if given["source"] else {}
        named = ((f"quadrant{number}", number) for number in quadrants.QUADRANTS)
        return {name: Source(given[name], number) for name, number in named if given[name]}

    def arguments(self) -> dict[str, Any]:
        given = self.cleaned_data
        copied = find_plate(given["source"])
        size = 384 if given["layout"] == FOUR or (copied and copied.size == 384) else 96
        sources = list(self.sources().values())
        return {
            "size": size,
            "sources": sources,
            "alias": given["alias"],
            "request_key": given["request_key"],
        }

    def show(self, refusal: Refusal) -> None:
        names = list(self.sources())
        for problem in refusal.problems:
            field = names[problem.row - 1] if problem.row else "alias" if problem.field == "alias" else None
            self.add_error(field, problem.message)


@needs(Role.TECHNICIAN, "make a PCR plate")
def new_pcr_plate(request: HttpRequest) -> HttpResponse:
    last = Stamp.objects.order_by("id").last()
    initial = {"layout": FOUR if last and last.quadrant else COPY, "request_key": secrets.token_hex(16)}
    form, warnings = StampForm(posted(request), initial=initial), list[str]()
    if form.is_valid():
        given = {"user": user_of(request), **form.arguments()}
        try:
            warnings = stamping.make_pcr_plate(**given, preview=True).warnings
            if set(warnings) <= set(request.POST.getlist("seen")):
                plate = stamping.make_pcr_plate(**given).plate
                inbox.look_again()
                messages.success(request, f"Made PCR plate {plate.names}. Stamp it as it is shown here.")
                return redirect(plate)
        except Refusal as refusal:
            form.show(refusal)
    return render(request, "bench/stamp.html", {"form": form, "warnings": warnings})
