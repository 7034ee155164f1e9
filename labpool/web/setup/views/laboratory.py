"""The lab's name and paper, and the file layouts that it remembers."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from labpool.accounts.models import Role
from labpool.lab.models import Lab, Layout
from labpool.lab.services.files.uploads import forget_layout
from labpool.lab.services.setup.laboratory import describe_lab
from labpool.web.common.permissions import needs, user_of
from labpool.web.common.refusals import refusals_on
from labpool.web.common.requests import posted, whole_number
from labpool.web.setup.forms.laboratory import LabForm


@needs(Role.SUPERVISOR, "change the lab's details")
def lab(request: HttpRequest) -> HttpResponse:
    if "forget" in request.POST:
        if layout := Layout.objects.filter(pk=whole_number(request.POST["forget"]) or 0).first():
            forget_layout(user=user_of(request), layout=layout)
        messages.success(request, "Forgotten. labpool will ask for the columns of the next such file.")
        return redirect("lab")
    form = LabForm(posted(request), instance=Lab.get())
    if form.is_valid():
        with refusals_on(form):
            describe_lab(user=user_of(request), **form.cleaned_data)
            messages.success(request, "Saved the lab's details.")
            return redirect("lab")
    layouts = Layout.objects.order_by("kind", "-id")
    return render(request, "accounts/lab.html", {"form": form, "layouts": layouts})
