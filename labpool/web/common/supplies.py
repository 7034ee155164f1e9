"""A run's instrument and lots, as `quality/supplies.html` posts them."""

from typing import Any

from django.http import HttpRequest


def posted_supplies(request: HttpRequest) -> dict[str, Any]:
    """As the services take them. Empty where the form had no such fields."""
    if "instrument" not in request.POST:
        return {}
    lots = [*request.POST.getlist("lot"), *request.POST.get("new_lots", "").splitlines()]
    return {"instrument": request.POST["instrument"], "lots": [lot.strip() for lot in lots if lot.strip()]}
