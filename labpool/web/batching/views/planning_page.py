"""What the pages that plan one batch and the whole queue have in common."""

import uuid
from collections.abc import Callable
from functools import wraps
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from labpool.accounts.models import Role
from labpool.lab.models import Assay
from labpool.web.common.lookups import chosen_assay
from labpool.web.common.permissions import needs

Context = dict[str, Any]


def planning_page(
    view: Callable[[HttpRequest, Assay, Context], HttpResponse],
) -> Callable[[HttpRequest], HttpResponse]:
    """Gives the view its assay, and the start of its template's context."""

    @needs(Role.TECHNICIAN, "make a batch")
    @wraps(view)
    def page(request: HttpRequest) -> HttpResponse:
        assay, assays = chosen_assay(request)
        if assay is None:
            return redirect("home")
        return view(request, assay, {"assay": assay, "assays": assays, "request_key": uuid.uuid4().hex})

    return page
