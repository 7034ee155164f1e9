"""Giving a plate the barcode that it came with, by scanning it."""

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from labpool.accounts.models import Role
from labpool.lab.models import Plate
from labpool.lab.services.batching import aliases
from labpool.lab.services.inbox import inbox
from labpool.web.common.forms import ReasonField, scan_input
from labpool.web.common.lookups import plate_or_404
from labpool.web.common.permissions import needs, user_of
from labpool.web.common.refusals import refusals_on
from labpool.web.common.requests import posted, whole_number


class AliasForm(forms.Form):
    alias = forms.CharField(label="Its own barcode", max_length=100, widget=scan_input(autofocus=True))


class OtherAliasForm(forms.Form):
    alias = forms.CharField(
        label="Its true barcode",
        required=False,
        max_length=100,
        widget=scan_input(autofocus=True),
        help_text="Leave it empty to take the barcode away, so that another plate can have it.",
    )
    reason = ReasonField()


def _onward(request: HttpRequest, plate: Plate) -> HttpResponse:
    """Coming from a batch, its plates are scanned one after another."""
    batch_id = whole_number(request.GET.get("batch"))
    if not batch_id or not plate.wells.filter(batch=batch_id).exists():
        return redirect(plate)
    unnamed = Plate.objects.filter(
        wells__batch=batch_id, alias="", voided_at=None, runs=None, pk__gt=plate.pk
    )
    if following := unnamed.order_by("id").first():
        return redirect(f"{following.get_absolute_url()}alias/?batch={batch_id}")
    return redirect("batch", batch_id)


@needs(Role.TECHNICIAN, "give a plate its barcode")
def alias_page(request: HttpRequest, barcode: str) -> HttpResponse:
    plate, user = plate_or_404(barcode), user_of(request)
    # A scanner that fires twice posts the first form to a plate that has just been given its barcode.
    is_first = "reason" not in request.POST if request.method == "POST" else not plate.alias
    form = (AliasForm if is_first else OtherAliasForm)(posted(request))
    if form.is_valid():
        with refusals_on(form):
            if form.cleaned_data["alias"]:
                plate = aliases.give_alias(user=user, plate=plate, **form.cleaned_data)
                inbox.look_again()
                messages.success(request, f"{plate.alias} now stands for {plate}.")
            else:
                aliases.remove_alias(user=user, plate=plate, reason=form.cleaned_data["reason"])
                messages.success(request, f"{plate.alias} no longer stands for {plate}.")
            return _onward(request, plate)
    lead = (
        "If it came with a barcode, scan that. It then stands for the plate in every scan, search and file."
    )
    context = {
        "title": f"Change the barcode of {plate}" if plate.alias else f"Scan the plate that will be {plate}",
        "lead": f"It has the barcode {plate.alias}." if plate.alias else lead,
        "form": form,
        "submit": "Save",
        "back": plate.get_absolute_url(),
    }
    return render(request, "form_page.html", context)
