from uuid import UUID

from django.contrib.auth.decorators import login_not_required
from django.db import Error
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST, require_safe
from django_htmx.http import HttpResponseClientRefresh

from labpool.lab.http import file_response
from labpool.lab.models import Job
from labpool.lab.services.background import job_progress, job_runs, jobs
from labpool.web.common.permissions import user_of
from labpool.web.common.refusals import refusals_as_messages
from labpool.web.common.requests import is_htmx

ANSWERS = {"yes": True, "no": False}


@require_safe
def job_page(request: HttpRequest, job_id: UUID) -> HttpResponse:
    job = job_runs.follow_up(get_object_or_404(Job, pk=job_id))
    if is_htmx(request) and job.is_finished:
        return HttpResponseClientRefresh()
    if job.state == Job.State.DONE and (onward := _page_of_result(job)):
        return HttpResponseRedirect(onward)
    ahead = Job.objects.filter(state__in=Job.UNFINISHED, queued_at__lt=job.queued_at).count()
    context = {
        "job": job,
        "ahead": ahead,
        "back": _page_of_origin(job),
        "progress": job_progress.progress_of(job),
    }
    return render(request, "jobs/progress.html" if is_htmx(request) else "jobs/job.html", context)


def _page_of_result(job: Job) -> str | None:
    if job.kind == Job.Kind.MAKE_BATCH:
        return reverse("home") if "batches" in job.result else reverse("batch", args=[job.result["id"]])
    if job.kind == Job.Kind.SIMULATE:
        address, mark, fragment = job.result["url"].partition("#")
        return f"{address}{'&' if '?' in address else '?'}job={job.pk}{mark}{fragment}"
    return None


def _page_of_origin(job: Job) -> str:
    if job.kind == Job.Kind.IMPORT_SPECIMENS:
        return f"{reverse('register')}?assay={job.arguments['assay']}"
    if job.kind == Job.Kind.MAKE_BATCH:
        return f"{reverse('new_batch')}?assay={job.arguments['assay']}"
    if job.kind == Job.Kind.BATCH_DOCUMENT:
        return reverse("batch", args=[job.arguments["batch"]])
    return reverse("assays")


@require_safe
def job_file(request: HttpRequest, job_id: UUID) -> HttpResponse:
    job = get_object_or_404(Job, pk=job_id)
    with refusals_as_messages(request):
        return file_response(job_runs.document_of(job))
    return redirect(job)


@require_POST
def try_again(request: HttpRequest, job_id: UUID) -> HttpResponse:
    job = get_object_or_404(Job, pk=job_id)
    with refusals_as_messages(request):
        jobs.try_again(user=user_of(request), job=job, answer=ANSWERS.get(request.POST.get("answer", "")))
    return redirect(job)


@login_not_required
@require_safe
def healthz(request: HttpRequest) -> HttpResponse:
    """Redis is left out, since the lab day works without it."""
    try:
        Job.objects.exists()
    except Error:
        return JsonResponse({"status": "database unavailable"}, status=503)
    return JsonResponse({"status": "ok"})
