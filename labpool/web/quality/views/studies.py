"""An assay's validation studies, and a study from its worksheet to its approval."""

from typing import Any

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST, require_safe

from labpool.accounts.models import Role
from labpool.formats.results import RESULT_COLUMNS
from labpool.lab.http import file_response
from labpool.lab.models import Assay, Study, StudyPlate, Upload
from labpool.lab.services.common import supplies
from labpool.lab.services.entry.target_mapping import NeedsTargets
from labpool.lab.services.files import uploads
from labpool.lab.services.quality import studies, study_documents, study_reading, study_wording
from labpool.web.common.columns import chosen_columns, column_question
from labpool.web.common.forms import ReasonForm
from labpool.web.common.permissions import needs, require, user_of
from labpool.web.common.questions import answers, target_question
from labpool.web.common.refusals import refusals_as_messages, refusals_on
from labpool.web.common.requests import posted, whole_number
from labpool.web.common.supplies import posted_supplies
from labpool.web.quality.charts import study_chart
from labpool.web.quality.forms import ApprovalForm


def _study(pk: int) -> Study:
    return get_object_or_404(Study.objects.select_related("assay", "upload"), pk=pk)


def _plate(pk: int, number: int) -> StudyPlate:
    if plate := _study(pk).plate_numbered(number):
        return plate
    raise Http404


@require_safe
def validations(request: HttpRequest, pk: int) -> HttpResponse:
    assay = get_object_or_404(Assay, pk=pk)
    listed = Study.objects.filter(assay=assay).defer("pairs", "history").order_by("-id")
    context = {"assay": assay, "tab": "validation", "studies": listed, "standing": studies.standing_of(assay)}
    return render(request, "quality/validations.html", context)


def study_page(request: HttpRequest, pk: int) -> HttpResponse:
    study = _study(pk)
    results = studies.results_of(study)
    form = ApprovalForm(results, posted(request), initial={"pool_size": studies.largest_supported(results)})
    if request.method == "POST":
        require(request, Role.SUPERVISOR, "approve a validation study")
    if form.is_valid():
        with refusals_on(form):
            study = studies.approve(user=user_of(request), study=study, **form.cleaned_data)
            messages.success(
                request, f"Approved. New batches have pools of at most {study.assay.max_pool_size}."
            )
            return redirect(study)
    context: dict[str, Any] = {
        "study": study,
        "form": form,
        "plates": [(plate, plate.runs.last()) for plate in study.plates.all()],
        "facts": list(study_wording.facts_of(study)),
        "last_used": supplies.last_used(study.assay),
        "runs": study_wording.runs_of(study),
    }
    if results:
        report = study_wording.report_of(study, results)
        sizes = zip(results, report.sizes, map(study_chart, report.sizes), strict=True)
        context |= {"report": report, "sizes": list(sizes)}
    return render(request, "quality/study.html", context)


@require_POST
@needs(Role.TECHNICIAN, "enter results")
def read_plate(request: HttpRequest, pk: int, number: int) -> HttpResponse:
    """The files are kept at once, so that a question about them need not ask for them again."""
    plate, user = _plate(pk, number), user_of(request)
    given: dict[str, Any] = {
        "targets": answers(request, "target"),
        "columns": chosen_columns(request),
        "reason": request.POST.get("reason", ""),
        **posted_supplies(request),
    }
    with refusals_as_messages(request):
        ids = [whole_number(text) or 0 for text in request.POST.getlist("upload")]
        kept = list(Upload.objects.filter(pk__in=ids))
        kept += [uploads.store_file(user=user, file=file) for file in request.FILES.getlist("file")]
        try:
            run = study_reading.read_plate(
                user=user, plate=plate, files=[*map(uploads.in_hand, kept)], **given
            )
        except uploads.NeedsColumns as refusal:
            given["ask_columns"] = column_question(refusal.layout, RESULT_COLUMNS, given["columns"] or {})
        except NeedsTargets as refusal:
            given["ask_targets"] = target_question(refusal.choices)
        else:
            if not run.problem:
                messages.success(request, f"{plate} is read, and its controls passed.")
            return redirect(plate.study)
        context: dict[str, Any] = {"plate": plate, "assay": plate.study.assay, "uploads": kept}
        answered = [(f"target:{name}", answer) for name, answer in given["targets"].items()]
        context["kept_fields"] = [
            ("reason", given["reason"]),
            ("instrument", given.get("instrument", "")),
            *answered,
            *(("lot", lot) for lot in given.get("lots", ())),
        ]
        return render(request, "quality/questions.html", context | given)
    return redirect(plate.study)


@needs(Role.SUPERVISOR, "withdraw a validation study")
def withdraw(request: HttpRequest, pk: int) -> HttpResponse:
    study, form = _study(pk), ReasonForm(posted(request))
    if form.is_valid():
        with refusals_on(form):
            return redirect(studies.withdraw(user=user_of(request), study=study, **form.cleaned_data))
    context = {
        "title": f"Withdraw study {pk}",
        "lead": "It stays on record and counts for nothing. The assay keeps its largest pool.",
        "form": form,
        "submit": "Withdraw the study",
        "back": study.get_absolute_url(),
        "danger": True,
    }
    return render(request, "form_page.html", context)


@require_safe
def document(request: HttpRequest, pk: int, name: str) -> HttpResponse:
    study = _study(pk)
    with refusals_as_messages(request):
        return file_response(study_documents.DOCUMENTS[name](study))
    return redirect(study)


@require_safe
def setup_file(request: HttpRequest, pk: int, number: int) -> HttpResponse:
    plate = _plate(pk, number)
    with refusals_as_messages(request):
        return file_response(study_documents.setup_file(plate))
    return redirect(plate.study)
