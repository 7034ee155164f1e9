"""Registering specimens: scanning, pasting, and importing a file."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST, require_safe

from labpool.accounts.models import Role
from labpool.formats.records import SpecimenRow
from labpool.formats.specimens import SPECIMEN_COLUMNS, template_csv
from labpool.lab.http import file_response
from labpool.lab.models import Assay, Specimen, Upload
from labpool.lab.services.background import jobs
from labpool.lab.services.common import racks
from labpool.lab.services.files import uploads
from labpool.lab.services.intake import registration
from labpool.lab.services.reporting.documents import download
from labpool.refusals import Refusal
from labpool.web.common.lookups import chosen_assay
from labpool.web.common.permissions import needs, user_of
from labpool.web.common.questions import FileForm, answers, column_question, yes_or_no
from labpool.web.common.refusals import refusals_on
from labpool.web.intake.forms import PasteForm, ScanForm
from labpool.wording import counted, listed

PASTED = "pasted list"
PREVIEW_ROWS = 100
technicians_only = needs(Role.TECHNICIAN, "register specimens")


def _where_scanning_left_off(assay: Assay) -> dict[str, str]:
    last = assay.specimens.waiting().order_by("-id").first()
    if last and last.position and (position := racks.slot_after(assay, last.position)):
        return {"rack": last.rack, "position": position}
    return {"position": "A1"}


@technicians_only
def register(request: HttpRequest) -> HttpResponse:
    assay, assays = chosen_assay(request)
    if assay is None:
        return redirect("home")
    is_paste = "text" in request.POST
    paste = PasteForm(request.POST if is_paste else None)
    file = FileForm(request.POST, request.FILES) if request.method == "POST" and not is_paste else FileForm()
    if paste.is_valid():
        with refusals_on(paste):
            upload = uploads.store(
                user=user_of(request), name=PASTED, data=paste.cleaned_data["text"].encode()
            )
            return redirect("import_specimens", assay.pk, upload.pk)
    if file.is_valid():
        with refusals_on(file):
            upload = uploads.store_file(user=user_of(request), file=file.cleaned_data["file"])
            return redirect("import_specimens", assay.pk, upload.pk)
    recent = assay.tallies.order_by("-day").values_list("cohort", flat=True)[:300]
    context = {
        "assay": assay,
        "assays": assays,
        "scan": ScanForm(initial=_where_scanning_left_off(assay)),
        "paste": paste,
        "file": file,
        "waiting": assay.specimens.waiting().count(),
        "cohorts": sorted(set(recent) - {""}),
    }
    return render(request, "registration/register.html", context)


@require_POST
@technicians_only
def scan(request: HttpRequest, assay_id: int) -> HttpResponse:
    assay = get_object_or_404(Assay, pk=assay_id)
    texts: dict[str, Any] = {
        name: request.POST.get(name, "") for name in ("barcode", "rack", "position", "cohort")
    }
    row = SpecimenRow(urgent="urgent" in request.POST, **texts)
    try:
        done = registration.register(
            user=user_of(request), assay=assay, rows=[row], reuse=yes_or_no(request, "reuse")
        )
    except registration.NeedsReuseAnswer as refusal:
        return JsonResponse({"status": "finished", "message": str(refusal)})
    except Refusal as refusal:
        return JsonResponse({"status": "refused", "message": str(refusal)})
    if not done.ids:
        return JsonResponse({"status": "refused", "message": "It was left as it is."})
    specimen = Specimen.objects.get(pk=done.ids[0])
    answer = {
        "status": "warning" if done.warnings else "registered",
        "message": " ".join(done.warnings),
        "barcode": specimen.barcode,
        "url": specimen.get_absolute_url(),
        "place": specimen.place + (", urgent" if specimen.urgent else ""),
        "next": racks.slot_after(assay, specimen.position),
        "waiting": assay.specimens.waiting().count(),
    }
    return JsonResponse(answer)


@technicians_only
def import_specimens(request: HttpRequest, assay_id: int, upload_id: int) -> HttpResponse:
    assay, upload = get_object_or_404(Assay, pk=assay_id), get_object_or_404(Upload, pk=upload_id)
    given: dict[str, Any] = {
        "reuse": yes_or_no(request, "reuse"),
        "day_first": yes_or_no(request, "day_first"),
        "columns": answers(request, "column") or None,
    }
    context: dict[str, Any] = {"assay": assay, "upload": upload, **given}
    arguments = {"user": user_of(request), "assay": assay, "upload": upload, **given}
    try:
        if "confirm" in request.POST:
            return _confirm(request, assay, upload, arguments)
        preview = registration.import_specimens(**arguments, preview=True)
        context |= {
            "preview": preview,
            "new": preview.new[:PREVIEW_ROWS],
            "moved": preview.moved[:PREVIEW_ROWS],
        }
    except uploads.NeedsColumns as refusal:
        context["ask_columns"] = column_question(refusal.layout, SPECIMEN_COLUMNS, given["columns"] or {})
    except uploads.NeedsDateOrder as refusal:
        context["ask_dates"] = refusal.problems
    except registration.NeedsReuseAnswer as refusal:
        context["ask_reuse"] = refusal.problems
    except Refusal as refusal:
        context["problems"] = refusal.problems
        if upload.name == PASTED:
            context["paste"] = PasteForm(initial={"text": upload.read().decode(errors="replace")})
            context["paste"].fields["text"].label = "Correct the list"
    return render(request, "registration/preview.html", context)


def _confirm(request: HttpRequest, assay: Assay, upload: Upload, arguments: dict[str, Any]) -> HttpResponse:
    if jobs.should_queue(jobs.rows_in(upload)):
        return redirect(jobs.import_specimens(**arguments))
    done = registration.import_specimens(**arguments)
    moved = f" Moved {counted(len(done.moved), 'tube')}." if done.moved else ""
    messages.success(request, f"Registered {counted(len(done.new), 'specimen')} for {assay}.{moved}")
    if done.unread:
        slots = listed(done.unread, 96)
        messages.warning(request, f"Still to scan by hand, as the rack scanner could not read them: {slots}.")
    return redirect(f"{reverse('register')}?assay={assay.pk}")


@require_safe
def template(request: HttpRequest) -> HttpResponse:
    return file_response(download(template_csv(), "manifest-template", "csv"))
