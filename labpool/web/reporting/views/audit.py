"""The audit log: read, filtered and exported."""

from dataclasses import dataclass

from django.contrib import messages
from django.db.models import TextField
from django.db.models.functions import Cast, Length
from django.http import HttpRequest, HttpResponse, HttpResponseBase, StreamingHttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.http import content_disposition_header
from django.views.decorators.http import require_safe

from labpool.accounts.models import AuditEntry, User
from labpool.lab.http import file_response
from labpool.lab.services.reporting import audit_changes
from labpool.lab.services.reporting.audit_changes import Change
from labpool.lab.services.reporting.documents import MEDIA_TYPES
from labpool.pooling.decoding import Call
from labpool.web.common.pagination import newest_first
from labpool.web.common.permissions import user_of
from labpool.web.common.refusals import refusals_as_messages
from labpool.web.common.requests import is_htmx
from labpool.web.reporting.forms import AuditFilterForm

CHANGES_IN_A_LINE = 4
VALUES_IN_A_LINE = 5
LARGEST_LISTED = 200_000  # characters; a longer entry is read only when it is unfolded


@dataclass(frozen=True)
class Line:
    entry: AuditEntry
    url: str
    changes: list[Change]
    is_folded: bool


def _subject_url(entry: AuditEntry, user: User) -> str:
    if entry.subject_type in ("assay", "batch", "specimen", "study"):
        return reverse(entry.subject_type, args=[entry.subject_id])
    if entry.subject_type == "plate":
        return reverse("plate", args=[entry.subject])
    if entry.subject_type == "user" and user.is_admin:
        return reverse("account", args=[entry.subject_id])
    return reverse("lab") if entry.subject_type in ("lab", "layout") and user.is_supervisor else ""


def _is_routine(change: Change) -> bool:
    """A plate's many negatives must not crowd its positives out of the folded line."""
    return not change.before and change.after == [Call.NEGATIVE]


def _lines(entries: list[AuditEntry], user: User) -> list[Line]:
    size = Length(Cast("before", TextField())) + Length(Cast("after", TextField()))
    ids = [entry.pk for entry in entries]
    short = AuditEntry.objects.alias(size=size).filter(pk__in=ids, size__lte=LARGEST_LISTED)
    sides = {pk: (before, after) for pk, before, after in short.values_list("id", "before", "after")}
    lines = []
    for entry in entries:
        changes = audit_changes.changes(entry.action, *sides.get(entry.pk, ({}, {})))
        longest = max((len(values) for item in changes for values in (item.before, item.after)), default=0)
        folded = entry.pk not in sides or len(changes) > CHANGES_IN_A_LINE or longest > VALUES_IN_A_LINE
        changes.sort(key=_is_routine)
        lines.append(Line(entry, _subject_url(entry, user), changes[:CHANGES_IN_A_LINE], folded))
    return lines


@require_safe
def audit(request: HttpRequest) -> HttpResponse:
    form = AuditFilterForm(request.GET)
    page = newest_first(request, form.entries().defer("before", "after"))
    context = {
        "form": form,
        "page": page,
        "lines": _lines(page.rows, user_of(request)),
        "most": VALUES_IN_A_LINE,
        "is_filtered": any(request.GET.get(name) for name in form.fields),
    }
    return render(request, "audit/log.html", context)


@require_safe
def audit_entry(request: HttpRequest, pk: int) -> HttpResponse:
    entry = get_object_or_404(AuditEntry, pk=pk)
    context = {
        "entry": entry,
        "url": _subject_url(entry, user_of(request)),
        "changes": audit_changes.changes(entry.action, entry.before, entry.after),
        "most": 10**9,
    }
    return render(request, "audit/changes.html" if is_htmx(request) else "audit/entry.html", context)


@require_safe
def export(request: HttpRequest, extension: str) -> HttpResponseBase:
    form = AuditFilterForm(request.GET)
    if not form.is_valid():
        messages.error(request, "Nothing was downloaded, as a filter is wrong.")
    elif extension == "csv":
        disposition = {"Content-Disposition": content_disposition_header(True, "audit-log.csv")}
        return StreamingHttpResponse(
            audit_changes.as_csv(form.entries()), MEDIA_TYPES["csv"], headers=disposition
        )
    else:
        with refusals_as_messages(request):
            return file_response(audit_changes.as_xlsx(form.entries()))
    return redirect(f"{reverse('audit')}?{request.GET.urlencode()}")
