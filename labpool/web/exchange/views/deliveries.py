from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST, require_safe

from labpool.accounts.models import Role
from labpool.lab.models import Delivery, Specimen
from labpool.lab.services.exchange import deliveries, partners, queueing
from labpool.web.common.forms import ReasonForm
from labpool.web.common.pagination import newest_first
from labpool.web.common.permissions import needs, user_of
from labpool.web.common.refusals import refusals_on
from labpool.web.common.requests import posted
from labpool.web.exchange.forms import DeliverySearchForm


@require_safe
def delivery_list(request: HttpRequest) -> HttpResponse:
    queueing.catch_up()
    form = DeliverySearchForm(request.GET)
    asked = form.cleaned_data if form.is_valid() else {}
    rows = deliveries.unsettled() if asked.get("state") == "open" else Delivery.objects.all()
    if asked.get("state") in Delivery.State.values:
        rows = rows.filter(state=asked["state"])
    if text := asked.get("q"):
        rows = rows.filter(specimen__in=Specimen.objects.with_barcode(text))
    context = {
        "form": form,
        "page": newest_first(request, rows.defer("body").select_related("destination", "specimen")),
        "stuck": [backlog for backlog in deliveries.backlogs() if backlog.problem],
    }
    return render(request, "exchange/deliveries.html", context)


@require_safe
def delivery(request: HttpRequest, pk: int) -> HttpResponse:
    row = get_object_or_404(Delivery, pk=pk)
    return render(request, "exchange/delivery.html", {"row": row, "lines": row.body.splitlines()})


@needs(Role.SUPERVISOR, "give up a delivery")
def abandon(request: HttpRequest, pk: int) -> HttpResponse:
    row, form = get_object_or_404(Delivery, pk=pk), ReasonForm(posted(request))
    if form.is_valid():
        with refusals_on(form):
            return redirect(deliveries.abandon(user=user_of(request), delivery=row, **form.cleaned_data))
    context = {
        "title": f"Give up this message about {row.specimen}",
        "lead": f"{row.destination} will not get it, so tell them in another way.",
        "form": form,
        "submit": "Give up",
        "danger": True,
        "back": row.get_absolute_url(),
    }
    return render(request, "form_page.html", context)


@require_POST
@needs(Role.TECHNICIAN, "try a delivery again")
def retry(request: HttpRequest, pk: int) -> HttpResponse:
    destination = get_object_or_404(partners.destinations(), pk=pk)
    deliveries.retry_now(user=user_of(request), destination=destination)
    messages.success(request, f"{destination} is being tried again. Reload this page in a moment.")
    return redirect(f"{reverse('deliveries')}?state=open")
