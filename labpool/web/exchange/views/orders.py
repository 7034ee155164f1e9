"""Orders, and the messages that they came in."""

from django.contrib import messages
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST, require_safe

from labpool.accounts.models import Role
from labpool.formats.tables import MAX_FILE_BYTES
from labpool.lab.models import Message, Order, Sender
from labpool.lab.models.specimen import barcode_key
from labpool.lab.models.tube import name_key
from labpool.lab.services.exchange import orders, receiving
from labpool.web.common.forms import ReasonForm
from labpool.web.common.pagination import newest_first
from labpool.web.common.permissions import needs, user_of
from labpool.web.common.refusals import refusals_as_messages, refusals_on
from labpool.web.common.requests import posted, whole_number
from labpool.web.exchange.forms import MessageFileForm, OrderSearchForm
from labpool.wording import counted


@require_safe
def order_list(request: HttpRequest) -> HttpResponse:
    form = OrderSearchForm(request.GET)
    asked = form.cleaned_data if form.is_valid() else {}
    rows = orders.needing_attention() if asked.get("state") == "overdue" else Order.objects.all()
    if asked.get("state") in Order.State.values:
        rows = rows.filter(state=asked["state"])
    if text := asked.get("q"):
        rows = rows.filter(Q(barcode_key=barcode_key(text)) | Q(number=text))
    page = newest_first(request, rows.select_related("subject", "submitter").prefetch_related("assay"))
    overdue = orders.needing_attention().filter(pk__in=[order.pk for order in page.rows])
    context = {"form": form, "page": page, "overdue": set(overdue.values_list("id", flat=True))}
    return render(request, "exchange/orders.html", context)


@needs(Role.TECHNICIAN, "cancel an order")
def cancel_order(request: HttpRequest, pk: int) -> HttpResponse:
    order, form = get_object_or_404(Order, pk=pk), ReasonForm(posted(request))
    if form.is_valid():
        with refusals_on(form):
            orders.cancel_order(user=user_of(request), order=order, **form.cleaned_data)
            messages.success(request, f"{order} is cancelled.")
            return redirect("orders")
    context = {
        "title": f"Cancel the order for {order.barcode}",
        "lead": f"For a tube that will not come. labpool does not tell {order.sender}.",
        "form": form,
        "submit": "Cancel the order",
        "danger": True,
        "back": reverse("orders"),
    }
    return render(request, "form_page.html", context)


@require_POST
@needs(Role.SUPERVISOR, "join an order to a tube")
def join_order(request: HttpRequest, pk: int) -> HttpResponse:
    with refusals_as_messages(request):
        order = orders.join_order(user=user_of(request), order=get_object_or_404(Order, pk=pk))
        messages.success(request, f"{order} has joined its tube.")
    return redirect("orders")


@require_safe
def message_list(request: HttpRequest) -> HttpResponse:
    return _show_messages(request, MessageFileForm())


def _show_messages(request: HttpRequest, form: MessageFileForm) -> HttpResponse:
    only_refused = request.GET.get("state") == Message.State.REFUSED
    rows = receiving.refused() if only_refused else Message.objects.all()
    page = newest_first(request, rows.defer("body"))
    context = {
        "form": form,
        "page": page,
        "only_refused": only_refused,
        "refused_count": receiving.refused().count(),
        "refused": [row for row in page.rows if row.state == Message.State.REFUSED],
    }
    return render(request, "exchange/messages.html", context)


@require_safe
def message(request: HttpRequest, pk: int) -> HttpResponse:
    row = get_object_or_404(Message, pk=pk)
    context = {
        "row": row,
        "lines": row.data.decode(errors="replace").splitlines()[:500],
        "sender": Sender.objects.filter(key=name_key(row.application)).first(),
    }
    return render(request, "exchange/message.html", context)


@require_POST
@needs(Role.TECHNICIAN, "upload messages")
def upload(request: HttpRequest) -> HttpResponse:
    form = MessageFileForm(request.POST, request.FILES)
    if form.is_valid():
        with refusals_on(form):
            file = form.cleaned_data["file"]
            data = file.read(MAX_FILE_BYTES + 1)
            return _report(request, receiving.receive_file(user=user_of(request), name=file.name, data=data))
    return _show_messages(request, form)


def _report(request: HttpRequest, receipts: list[receiving.Receipt]) -> HttpResponse:
    refused = [item for item in receipts if item.fault]
    taken = [item for item in receipts if not item.fault and not item.is_repeat]
    if taken:
        what = f" {taken[0].message.note}" if len(taken) == 1 else ""
        messages.success(request, f"Accepted {counted(len(taken), 'message')}.{what}")
    if repeats := len(receipts) - len(refused) - len(taken):
        messages.info(
            request, f"{counted(repeats, 'message')} had been accepted before, and changed nothing."
        )
    if refused:
        messages.error(request, f"Refused {counted(len(refused), 'message')}. {refused[0].message.note}")
        return redirect(f"{reverse('messages')}?state=refused")
    return redirect("analyser_results" if taken and taken[0].message.results.exists() else "messages")


@require_POST
@needs(Role.TECHNICIAN, "settle a message")
def settle_messages(request: HttpRequest) -> HttpResponse:
    """Only those that the page showed, or with `retry_all` every one that is refused."""
    ids = list(filter(None, map(whole_number, request.POST.getlist("message")[:100])))
    chosen = receiving.refused() if "retry_all" in request.POST else Message.objects.filter(pk__in=ids)
    if "dismiss" not in request.POST:
        return _report(request, receiving.retry(user=user_of(request), messages=chosen.only("id")))
    count = receiving.dismiss(user=user_of(request), messages=chosen.only("id"))
    messages.success(request, f"Dismissed {counted(count, 'message')}.")
    return redirect(f"{reverse('messages')}?state=refused")
