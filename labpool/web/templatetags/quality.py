"""What quality adds to other parts' pages."""

from typing import Any

from django import template
from django.http import HttpRequest

from labpool.lab.controls import analytes_in
from labpool.lab.features import Feature
from labpool.lab.models import Assay, Run, Well
from labpool.lab.services.common import supplies
from labpool.lab.services.common.supplies import Supplies
from labpool.lab.services.setup.features import Shown
from labpool.web.common.supplies import posted_supplies

register = template.Library()


@register.inclusion_tag("quality/supplies.html")
def supplies_fields(request: HttpRequest, assay: Assay, offered: Supplies | None = None) -> dict[str, Any]:
    """For a new run: what was posted, or else the last ones used. Nothing in a lab that records none."""
    is_asked = offered is not None
    offered = supplies.last_used(assay) if offered is None else offered
    posted = posted_supplies(request)
    chosen = Supplies(posted["instrument"], tuple(posted["lots"])) if posted else offered
    lots = {lot: lot in chosen.lots for lot in (*offered.lots, *chosen.lots)}
    return {
        "is_shown": is_asked or bool(offered) or Feature.LOTS in Shown().turned_on,
        "instrument": chosen.instrument,
        "lots": list(lots.items()),
    }


@register.filter
def supplies_of(run: Run) -> Supplies:
    return supplies.of_run(run)


@register.filter
def lacks(well: Well, analyte: str) -> bool:
    """It is a positive control for other analytes."""
    return well.kind == Well.Kind.POSITIVE_CONTROL and analyte not in analytes_in(
        well.label, well.plate.rules
    )
