"""What the pages that plan one batch and the whole queue have in common."""

import uuid
from collections.abc import Callable
from functools import wraps
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect

from labpool.accounts.models import Role
from labpool.lab.models import Assay
from labpool.web.common.lookups import chosen_assay
from labpool.web.common.permissions import needs
from labpool.web.common.requests import whole_number

Context = dict[str, Any]


def planning_page(
    view: Callable[[HttpRequest, Assay, Context], HttpResponse],
) -> Callable[[HttpRequest], HttpResponse]:
    """Gives the view its assay, and the start of its template's context."""

    @needs(Role.TECHNICIAN, "make a batch")
    @wraps(view)
    def page(request: HttpRequest) -> HttpResponse:
        assay, assays = chosen_assay(request)
        named = whole_number(request.GET.get("assay"))
        if named and (assay is None or assay.pk != named):
            # It is out of use. Another assay's specimens must not be batched in place of its own.
            assay = get_object_or_404(Assay, pk=named)
        if assay is None:
            return redirect("home")
        return view(request, assay, {"assay": assay, "assays": assays, "request_key": uuid.uuid4().hex})

    return page
