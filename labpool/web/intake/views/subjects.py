"""A subject's specimens, and erasing its name."""

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_safe

from labpool.accounts.models import Role
from labpool.lab.models import Specimen, Subject
from labpool.lab.services.intake import erasure
from labpool.web.common.pagination import newest_first
from labpool.web.common.permissions import needs, user_of
from labpool.web.common.refusals import refusals_on
from labpool.web.common.requests import posted


@require_safe
def subject_page(request: HttpRequest, pk: int) -> HttpResponse:
    subject = get_object_or_404(Subject.objects.select_related("submitter"), pk=pk)
    specimens = Specimen.objects.filter(tube__subject=subject)
    namesakes = Subject.objects.filter(key=subject.key).exclude(pk=pk).exclude(key="")
    context = {
        "subject": subject,
        "page": newest_first(request, specimens.prefetch_related("assay", "outcomes")),
        "namesakes": namesakes.select_related("submitter").order_by("id")[:20],
    }
    return render(request, "specimens/subject.html", context)


@needs(Role.ADMIN, "erase a subject's name")
def erase(request: HttpRequest, pk: int) -> HttpResponse:
    subject = get_object_or_404(Subject, pk=pk)
    form = forms.Form(posted(request))
    if form.is_valid():
        with refusals_on(form):
            erasure.erase_subject(user=user_of(request), subject=subject)
            messages.success(request, "The name and birth date are erased.")
            return redirect(subject)
    context = {
        "title": f"Erase the name of {subject.details.name or subject.identifier or subject}",
        "lead": "The name and birth date go for good, with the further columns of its specimens and the "
        "stored manifests that listed them. The identifier and the results stay. Backups are not changed.",
        "form": form,
        "submit": "Erase",
        "danger": True,
        "back": subject.get_absolute_url(),
    }
    return render(request, "form_page.html", context)
