"""The one page that lists what a lab can turn on."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST, require_safe

from labpool.accounts.models import Role
from labpool.lab.features import ABOUT, Feature
from labpool.lab.services.setup.features import Shown, choose_features, is_used
from labpool.web.common.permissions import needs, user_of
from labpool.web.common.refusals import refusals_as_messages


@require_safe
def features(request: HttpRequest) -> HttpResponse:
    turned_on = Shown().turned_on
    rows = [(item, ABOUT[item], item in turned_on, is_used(item)) for item in Feature]
    return render(request, "accounts/features.html", {"rows": rows})


@require_POST
@needs(Role.SUPERVISOR, "turn features on or off")
def choose(request: HttpRequest) -> HttpResponse:
    with refusals_as_messages(request):
        choose_features(user=user_of(request), names=request.POST.getlist("feature"))
        messages.success(request, "Saved. Everybody in the lab now sees what is ticked.")
    return redirect("features")
