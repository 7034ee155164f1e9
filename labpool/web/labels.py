"""The one page for printing labels."""

from typing import Any, cast

from django import forms
from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import path
from django.views.decorators.http import require_safe

from labpool.lab.http import file_response
from labpool.lab.models import Assay, Batch, Plate, Specimen
from labpool.lab.services.reporting import labels
from labpool.lab.services.reporting.labels import LABELS_A_FILE, Kind, Printing, Subject
from labpool.refusals import Refusal
from labpool.web.support import refusals_on, user_of, whole_number

SUBJECTS: dict[str, type[Subject]] = {"specimen": Specimen, "assay": Assay, "batch": Batch, "plate": Plate}
KIND_NAMES = {Kind.SPECIMENS: "Specimens", Kind.POOLS: "Pool tubes", Kind.PLATES: "Plates"}
REMEMBERED = ("kind", "stock", "symbology", "dpi")
SECONDS_REMEMBERED = 365 * 24 * 3600


class LabelForm(forms.Form):
    kind = forms.ChoiceField(label="Labels for", widget=forms.RadioSelect)
    part = forms.TypedChoiceField(coerce=int, required=False, empty_value=None)
    stock = forms.ChoiceField(label="Print on")
    symbology = forms.ChoiceField(
        label="Barcode",
        choices=list(labels.SYMBOLOGIES.items()),
        widget=forms.RadioSelect,
        help_text="Any scanner reads Code 128. Data Matrix fits small labels, but needs a 2D scanner.",
    )
    skip = forms.IntegerField(
        label="Places already used on the first sheet",
        min_value=0,
        required=False,
        widget=forms.NumberInput(attrs={"class": "short"}),
        help_text="Print at actual size, not “fit to page”.",
    )
    dpi = forms.TypedChoiceField(
        label="The printer's resolution",
        choices=[(dpi, f"{dpi} dpi") for dpi in labels.RESOLUTIONS],
        coerce=int,
        required=False,
    )

    def __init__(self, data: Any, counts: dict[Kind, int], initial: dict[str, str]) -> None:
        super().__init__(data, initial=initial)
        sheets, rolls = labels.stocks()
        self._offer("stock", [("Sheets (PDF)", [*sheets.items()]), ("Zebra rolls (ZPL)", [*rolls.items()])])
        self._offer("kind", [(kind, f"{KIND_NAMES[kind]} ({count:,})") for kind, count in counts.items()])
        most = max(counts.values())
        starts = enumerate(range(0, most, LABELS_A_FILE), 1)
        self._offer(
            "part", [(n, f"Labels {at + 1:,} to {min(at + LABELS_A_FILE, most):,}") for n, at in starts]
        )
        if most <= LABELS_A_FILE:
            del self.fields["part"]

    def _offer(self, name: str, choices: Any) -> None:
        field = self.fields[name]
        assert isinstance(field, forms.ChoiceField)
        field.choices = choices


def _subject(request: HttpRequest) -> tuple[str, Subject]:
    name = next((name for name in SUBJECTS if name in request.GET), None)
    if name is None:
        raise Http404
    if name == "plate":
        return name, get_object_or_404(Plate, barcode=request.GET[name].upper())
    return name, cast(Subject, get_object_or_404(SUBJECTS[name], pk=whole_number(request.GET[name])))


def _cookie(request: HttpRequest) -> str:
    """In the browser, since the printer belongs to the bench; by user, since the bench is shared."""
    return f"{settings.SESSION_COOKIE_NAME}_labels_{user_of(request).pk}"


def _last_choice(request: HttpRequest, subject: Subject, kinds: list[Kind]) -> dict[str, str]:
    last = dict(zip(REMEMBERED, request.COOKIES.get(_cookie(request), "").split(":"), strict=False))
    if last.get("kind") not in kinds or isinstance(subject, Plate):
        last["kind"] = kinds[0]
    return {"stock": labels.default_stock(), "symbology": Printing().symbology} | last


def _file(request: HttpRequest, subject: Subject, chosen: dict[str, Any]) -> HttpResponse:
    dpi = chosen["dpi"] or Printing().dpi
    printing = Printing(chosen["stock"], chosen["symbology"], dpi, chosen["skip"] or 0)
    response = file_response(labels.label_file(subject, Kind(chosen["kind"]), printing, chosen.get("part")))
    response.set_cookie(
        _cookie(request),
        ":".join(str(chosen[name]) for name in REMEMBERED),
        max_age=SECONDS_REMEMBERED,
        httponly=True,
        samesite="Lax",
        secure=request.is_secure(),
    )
    return response


@require_safe
def label_page(request: HttpRequest) -> HttpResponse:
    name, subject = _subject(request)
    context: dict[str, Any] = {"subject": subject, "name": name, "value": request.GET[name]}
    try:
        counts = {kind: len(labels.texts_for(subject, kind)) for kind in labels.kinds_for(subject)}
    except Refusal as refusal:
        return render(request, "labels/labels.html", context | {"why_none": str(refusal)})
    if counts := {kind: count for kind, count in counts.items() if count}:
        asked = request.GET if "stock" in request.GET else None
        context["form"] = form = LabelForm(asked, counts, _last_choice(request, subject, list(counts)))
        if form.is_valid():
            with refusals_on(form):
                return _file(request, subject, form.cleaned_data)
    return render(request, "labels/labels.html", context)


urlpatterns = [path("labels/", label_page, name="labels")]
