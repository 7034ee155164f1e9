"""The one page that sets the exchange up, and the pages that change a sender or a destination."""

from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from labpool.accounts.models import Role
from labpool.lab.models import Assay, Exchange, Sender
from labpool.lab.services.exchange import deliveries, partners
from labpool.web.common.permissions import needs, user_of
from labpool.web.common.refusals import refusals_as_messages, refusals_on
from labpool.web.common.requests import posted
from labpool.web.exchange.forms import DestinationForm, SenderForm, SettingsForm

admins_only = needs(Role.ADMIN, "set up the exchange with other systems")


@admins_only
def exchange(request: HttpRequest) -> HttpResponse:
    user, row, sent = user_of(request), Exchange.get(), request.POST.get("form")
    options = SettingsForm(request.POST if sent == "settings" else None, initial=vars(row))
    sender = SenderForm(
        request.POST if sent == "sender" else None, initial={"application": request.GET.get("sender", "")}
    )
    destination = DestinationForm(request.POST if sent == "destination" else None)
    if options.is_valid():
        with refusals_on(options):
            partners.save_settings(user=user, **options.cleaned_data)
            return _back(request, "Saved.")
    if sender.is_valid():
        with refusals_on(sender):
            added = partners.save_sender(user=user, **sender.cleaned_data)
            return _back(request, f"Messages from {added} are taken from now on.")
    if destination.is_valid():
        with refusals_on(destination):
            receiver = partners.save_destination(user=user, **destination.values())
            return _back(request, f"{receiver} gets what is released from now on.")
    codes = dict(Assay.objects.values_list("id", "code"))
    context = {
        "is_on": partners.is_on(),
        "options": options,
        "sender": sender,
        "destination": destination,
        "senders": [(item, partners.assay_codes(item, codes)) for item in Sender.objects.order_by("id")],
        "backlogs": deliveries.backlogs(),
        "listener": settings.HL7_PORT and f"{settings.HL7_HOST}:{settings.HL7_PORT}",
        "peers": settings.HL7_PEERS,
    }
    return render(request, "exchange/setup.html", context)


def _back(request: HttpRequest, message: str) -> HttpResponse:
    messages.success(request, message)
    return redirect("exchange")


@admins_only
def sender(request: HttpRequest, pk: int) -> HttpResponse:
    row = get_object_or_404(Sender, pk=pk)
    form = SenderForm(posted(request), row)
    if form.is_valid():
        with refusals_on(form):
            saved = partners.save_sender(user=user_of(request), sender=row, **form.cleaned_data)
            return _back(request, f"Saved {saved}.")
    context = {"title": f"Sender {row}", "form": form, "submit": "Save", "back": reverse("exchange")}
    return render(request, "form_page.html", context)


@admins_only
def destination(request: HttpRequest, pk: int) -> HttpResponse:
    row = get_object_or_404(partners.destinations(), pk=pk)
    form = DestinationForm(posted(request), row)
    if form.is_valid():
        with refusals_on(form):
            saved = partners.save_destination(user=user_of(request), destination=row, **form.values())
            return _back(request, f"Saved {saved}.")
    context = {"title": f"Destination {row}", "form": form, "submit": "Save", "back": reverse("exchange")}
    return render(request, "form_page.html", context)


@admins_only
def remove_destination(request: HttpRequest, pk: int) -> HttpResponse:
    row = get_object_or_404(partners.destinations(), pk=pk)
    if request.method == "POST":
        with refusals_as_messages(request):
            partners.remove_destination(user=user_of(request), destination=row)
            return _back(request, f"Removed {row}.")
    unsent = deliveries.unsettled().filter(destination=row).count()
    lead = f"It will get nothing more, not even a withdrawal. Messages still to go to it: {unsent:,}."
    context = {
        "title": f"Remove {row}?",
        "lead": lead,
        "submit": "Remove",
        "danger": True,
        "back": reverse("exchange"),
    }
    return render(request, "form_page.html", context)
