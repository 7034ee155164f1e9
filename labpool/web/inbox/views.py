from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST, require_safe

from labpool.accounts.models import Role
from labpool.lab.models import InboxItem
from labpool.lab.services.common import stamps
from labpool.lab.services.inbox import inbox, watched_folder
from labpool.refusals import Refusal
from labpool.web.common.permissions import needs, user_of
from labpool.web.common.refusals import refusals_as_messages
from labpool.web.common.requests import whole_number
from labpool.wording import counted

MOST_SHOWN = 100


@require_safe
def inbox_page(request: HttpRequest) -> HttpResponse:
    return _show(request)


def _show(request: HttpRequest, **mistake: object) -> HttpResponse:
    waiting = inbox.waiting()
    awaiting = stamps.awaiting_results()
    matched, unmatched = (list(waiting.filter(plate__isnull=lacks)[:MOST_SHOWN]) for lacks in (False, True))
    context = {
        "matched": matched,
        "unmatched": unmatched,
        "shown": len(matched) + len(unmatched),
        "total": waiting.count(),
        "plates": awaiting.select_related("assay").order_by("-id")[:MOST_SHOWN],
        "folder": settings.WATCH_DIR,
        "folder_trouble": _folder_trouble(),
    }
    return render(request, "inbox/inbox.html", context | mistake)


def _folder_trouble() -> str:
    try:
        if settings.WATCH_DIR:
            watched_folder.folder()
    except Refusal as refusal:
        return str(refusal)
    return ""


@require_POST
@needs(Role.TECHNICIAN, "give a file its plate")
def give_plate(request: HttpRequest, item_id: int) -> HttpResponse:
    item, typed = get_object_or_404(InboxItem, pk=item_id), request.POST.get("plate", "")
    try:
        return redirect(inbox.give_plate(user=user_of(request), item=item, barcode=typed))
    except Refusal as refusal:
        if refusal.problems[0].field:
            return _show(request, wrong_item=item, typed=typed, mistake=str(refusal))
        messages.error(request, str(refusal))
        return redirect("inbox")


@require_POST
@needs(Role.TECHNICIAN, "dismiss a file")
def dismiss(request: HttpRequest) -> HttpResponse:
    """Only the files that the page showed, not any that have come since."""
    ids = list(filter(None, map(whole_number, request.POST.getlist("item")[:MOST_SHOWN])))
    items = list(InboxItem.objects.filter(pk__in=ids))
    with refusals_as_messages(request):
        inbox.dismiss(user=user_of(request), items=items)
        messages.success(
            request, f"Dismissed {items[0] if len(items) == 1 else counted(len(items), 'file')}."
        )
    return redirect("inbox")
