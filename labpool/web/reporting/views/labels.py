"""The one page for printing labels."""

from typing import Any, cast

from django.conf import settings
from django.db.models import Model
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_safe

from labpool.lab.http import file_response
from labpool.lab.models import Assay, Batch, Plate, Specimen
from labpool.lab.services.intake.selection import Selection
from labpool.lab.services.reporting import labels
from labpool.lab.services.reporting.labels import Kind, Labelled, Printing
from labpool.refusals import Refusal
from labpool.web.common.lookups import plate_or_404
from labpool.web.common.permissions import user_of
from labpool.web.common.refusals import refusals_on
from labpool.web.common.requests import whole_number
from labpool.web.reporting.forms import LabelForm

MODELS: dict[str, type[Model]] = {"specimen": Specimen, "assay": Assay, "batch": Batch, "plate": Plate}
REMEMBERED = ("kind", "stock", "symbology", "dpi")
SECONDS_REMEMBERED = 365 * 24 * 3600


def _labelled(request: HttpRequest) -> tuple[str, Labelled]:
    if "specimens" in request.GET:
        try:
            return "specimens", Selection.parse(request.GET["specimens"])
        except Refusal:
            raise Http404 from None
    name = next((name for name in MODELS if name in request.GET), None)
    if name is None:
        raise Http404
    if name == "plate":
        return name, plate_or_404(request.GET[name])
    return name, cast(Labelled, get_object_or_404(MODELS[name], pk=whole_number(request.GET[name])))


def _cookie(request: HttpRequest) -> str:
    """In the browser, since the printer belongs to the bench; by user, since the bench is shared."""
    return f"{settings.SESSION_COOKIE_NAME}_labels_{user_of(request).pk}"


def _last_choice(request: HttpRequest, labelled: Labelled, kinds: list[Kind]) -> dict[str, str]:
    last = dict(zip(REMEMBERED, request.COOKIES.get(_cookie(request), "").split(":"), strict=False))
    if last.get("kind") not in kinds or isinstance(labelled, Plate):
        last["kind"] = kinds[0]
    if request.GET.get("kind") in kinds:
        last["kind"] = request.GET["kind"]
    return {"stock": labels.default_stock(), "symbology": Printing().symbology} | last


def _file(request: HttpRequest, labelled: Labelled, chosen: dict[str, Any]) -> HttpResponse:
    dpi = chosen["dpi"] or Printing().dpi
    printing = Printing(chosen["stock"], chosen["symbology"], dpi, chosen["skip"] or 0)
    response = file_response(labels.label_file(labelled, Kind(chosen["kind"]), printing, chosen.get("part")))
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
    name, labelled = _labelled(request)
    context: dict[str, Any] = {"labelled": labelled, "name": name, "value": request.GET[name]}
    try:
        counts = {kind: len(labels.texts_for(labelled, kind)) for kind in labels.kinds_for(labelled)}
    except Refusal as refusal:
        return render(request, "labels/labels.html", context | {"why_none": str(refusal)})
    if counts := {kind: count for kind, count in counts.items() if count}:
        asked = request.GET if "stock" in request.GET else None
        context["form"] = form = LabelForm(asked, counts, _last_choice(request, labelled, list(counts)))
        if form.is_valid():
            with refusals_on(form):
                return _file(request, labelled, form.cleaned_data)
    return render(request, "labels/labels.html", context)
