"""A run's instrument and lots, as `quality/supplies.html` posts them."""

from typing import Any

from django.http import HttpRequest

from labpool.lab.models import Plate
from labpool.lab.models.batch import shorten_label
from labpool.lab.services.common.stamps import wells_on
from labpool.lab.services.common.supplies import last_used
from labpool.refusals import Refusal
from labpool.wording import listed


def posted_supplies(request: HttpRequest) -> dict[str, Any]:
    """As the services take them. Empty where the form had no such fields."""
    if "instrument" not in request.POST:
        return {}
    lots = [*request.POST.getlist("lot"), *request.POST.get("new_lots", "").splitlines()]
    return {"instrument": request.POST["instrument"], "lots": [lot.strip() for lot in lots if lot.strip()]}


def supplies_beside_marks(request: HttpRequest, plate: Plate) -> dict[str, Any]:
    """With the focus left in these fields, a positive well's label would be scanned as a lot. That well
    would then stay unmarked, and be saved as negative with the rest."""
    if not (given := posted_supplies(request)):
        return given
    offered = last_used(plate.assay)
    wells = {
        name.casefold()
        for well in wells_on(plate)
        for name in (
            well.position,
            well.label,
            well.tube_label,
            shorten_label(well.label) if well.pool_id else "",
        )
    }
    new = (
        name.strip()
        for name in (given["instrument"], *given["lots"])
        if name not in (offered.instrument, *offered.lots)
    )
    if strays := [name for name in new if name and name.casefold() in wells]:
        raise Refusal(
            f"{listed(strays)} is a well here, but was given as a lot or an instrument. "
            "Nothing was saved. Take it out there, and mark the well if you meant to."
        )
    return given
