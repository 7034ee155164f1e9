"""Registering specimens: scanning, pasting, and importing a file."""

from dataclasses import replace
from typing import Any

from django.contrib import messages
from django.db.models import Count
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST, require_safe

from labpool.accounts.models import Role
from labpool.formats.barcodes import BadBarcode, clean_barcode
from labpool.formats.specimens import SPECIMEN_COLUMNS, template_csv
from labpool.formats.specimens.subject_columns import notes_of
from labpool.lab.http import file_response
from labpool.lab.models import Assay, Manifest, Specimen, Upload
from labpool.lab.services.background import jobs
from labpool.lab.services.common import racks
from labpool.lab.services.files import uploads
from labpool.lab.services.intake import rack_contents, registration
from labpool.lab.services.reporting.documents import download
from labpool.refusals import Refusal
from labpool.web.common.columns import chosen_columns, column_question
from labpool.web.common.lookups import chosen_assay
from labpool.web.common.permissions import needs, user_of
from labpool.web.common.questions import FileForm, yes_or_no
from labpool.web.common.refusals import refusals_on
from labpool.web.intake.forms.registration import AlsoForm, PasteForm, ScanForm
from labpool.wording import counted, listed

PASTED = "pasted list"
PREVIEW_ROWS = 100
MANIFESTS_SHOWN = 5
technicians_only = needs(Role.TECHNICIAN, "register specimens")


def _where_scanning_left_off(assay: Assay) -> dict[str, str]:
    last = assay.specimens.waiting().order_by("-id").first()
    if (
        last
        and last.position
        and (position := rack_contents.free_slot_after(assay, last.rack, last.position))
    ):
        return {"rack": last.rack, "position": position}
    return {"position": racks.standard_slot(assay, "A1")}


def _undoable(assay: Assay) -> list[tuple[Manifest, int]]:
    """The latest manifests with specimens that still wait, and how many."""
    waiting = assay.specimens.waiting().exclude(manifest=None).values_list("manifest")
    counts = dict(waiting.annotate(count=Count("id")).order_by("-manifest")[:MANIFESTS_SHOWN])
    return [(item, counts[item.pk]) for item in Manifest.objects.filter(pk__in=counts).order_by("-id")]


def _also(request: HttpRequest, assay: Assay) -> AlsoForm:
    return AlsoForm(request.POST, assay, list(Assay.objects.filter(is_active=True)), of_a_file=True)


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
        "first_slot": racks.standard_slot(assay, "A1"),
        "also": AlsoForm(None, assay, assays),
        "manifests": _undoable(assay),
        "paste": paste,
        "file": file,
        "waiting": assay.specimens.waiting().count(),
        "cohorts": sorted(set(recent) - {""}),
    }
    return render(request, "registration/register.html", context)


def _is_in_a_rack(text: str) -> bool:
    try:
        return Specimen.objects.with_barcode(clean_barcode(text)).unfinished().exclude(rack="").exists()
    except BadBarcode:
        return False


def _about(specimen: Specimen) -> str:
    """What the log of scans adds for a tube with several assays, or with a subject."""
    on_tube = Specimen.objects.filter(tube=specimen.tube_id or 0).exclude(status=Specimen.Status.REJECTED)
    codes = list(on_tube.order_by("id").values_list("assay__code", flat=True))
    subject = specimen.subject.details.name or specimen.subject.identifier if specimen.subject else ""
    return " · ".join(filter(None, [" + ".join(codes) if codes[1:] else "", subject, specimen.specimen_type]))


@require_POST
@technicians_only
def scan(request: HttpRequest, assay_id: int) -> HttpResponse:
    assay = get_object_or_404(Assay, pk=assay_id)
    form = ScanForm(request.POST)
    if not form.is_valid():
        faults = (f"{form[name].label}: {' '.join(map(str, errors))}" for name, errors in form.errors.items())
        return JsonResponse({"status": "refused", "message": " ".join(faults)})
    row = form.row(request.POST.get("barcode", ""))
    stays = not row.rack and _is_in_a_rack(row.barcode)  # the form offers A1 even when no rack is named
    try:
        done = registration.register(
            user=user_of(request),
            assay=assay,
            rows=[replace(row, position="") if stays else row],
            also=_also(request, assay).chosen(),
            reuse=yes_or_no(request, "reuse"),
            same_tube=yes_or_no(request, "same_tube"),
            as_ordered=True,
        )
    except registration.NeedsSameTubeAnswer as refusal:
        return JsonResponse({"status": "doubted", "message": str(refusal)})
    except registration.NeedsReuseAnswer as refusal:
        return JsonResponse({"status": "finished", "message": str(refusal)})
    except Refusal as refusal:
        return JsonResponse({"status": "refused", "message": str(refusal)})
    if not done.ids:
        return JsonResponse({"status": "refused", "message": "It was left as it is."})
    specimen = Specimen.objects.described().get(pk=done.ids[0])
    answer = {
        "status": "warning" if done.warnings else "registered",
        "message": " ".join(done.warnings),
        "barcode": specimen.barcode,
        "url": specimen.get_absolute_url(),
        "place": specimen.place + (", urgent" if specimen.urgent else ""),
        "about": _about(specimen),
        "next": row.position if stays or not row.position else racks.slot_after(assay, specimen.position),
        "waiting": assay.specimens.waiting().count(),
    }
    return JsonResponse(answer)


@technicians_only
def import_specimens(request: HttpRequest, assay_id: int, upload_id: int) -> HttpResponse:
    assay, upload = get_object_or_404(Assay, pk=assay_id), get_object_or_404(Upload, pk=upload_id)
    given: dict[str, Any] = {
        "reuse": yes_or_no(request, "reuse"),
        "same_tube": yes_or_no(request, "same_tube"),
        "only_move": bool(yes_or_no(request, "only_move")),
        "day_first": yes_or_no(request, "day_first"),
        "columns": chosen_columns(request),
    }
    context: dict[str, Any] = {"assay": assay, "upload": upload, "also": _also(request, assay), **given}
    arguments = {"user": user_of(request), "assay": assay, "upload": upload, **given}
    try:
        arguments["also"] = context["also_for"] = context["also"].chosen()
        if "confirm" in request.POST:
            return _confirm(request, assay, upload, arguments)
        preview = registration.import_specimens(**arguments, preview=True)
        context |= {
            "preview": preview,
            "new": [(row, notes_of(row)) for row in preview.new[:PREVIEW_ROWS]],
            "is_described": any(row.subject or row.submitter or row.specimen_type for row in preview.new),
            "moved": preview.moved[:PREVIEW_ROWS],
        }
    except uploads.NeedsColumns as refusal:
        context["ask_columns"] = column_question(refusal.layout, SPECIMEN_COLUMNS, given["columns"] or {})
    except uploads.NeedsDateOrder as refusal:
        context["ask_dates"] = refusal.problems
    except registration.NeedsReuseAnswer as refusal:
        context["ask_reuse"] = refusal.problems
    except registration.NeedsSameTubeAnswer as refusal:
        context["ask_same_tube"] = refusal.problems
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
    assays = listed([assay, *arguments["also"]])
    registered = f"Registered {counted(len(done.new), 'specimen')} for {assays}."
    messages.success(
        request,
        (registered if done.new and not arguments["only_move"] else "The positions are saved.") + moved,
    )
    if done.moved:
        messages.warning(
            request, "Any worksheet, retest list or worklist for the moved tubes is out of date."
        )
    if done.unread:
        slots = listed(done.unread, 96)
        messages.warning(request, f"Still to scan by hand, as the rack scanner could not read them: {slots}.")
    return redirect(f"{reverse('register')}?assay={assay.pk}")


@require_safe
def template(request: HttpRequest) -> HttpResponse:
    return file_response(download(template_csv(), "manifest-template", "csv"))
