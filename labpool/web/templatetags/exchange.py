"""What other pages show of the exchange, once it is on."""

from typing import Any

from django import template

from labpool.lab.models import SampleResult, Specimen
from labpool.lab.services.deriving import uncounted
from labpool.lab.services.exchange import deliveries, matching, orders, partners, receiving, sample_results

register = template.Library()
register.simple_tag(partners.is_on, name="exchange_is_on")


@register.inclusion_tag("exchange/notices.html")
def exchange_notices() -> dict[str, Any]:
    if not partners.is_on():
        return {}
    results_count = analyser_results_waiting()
    return {
        "stuck": [backlog for backlog in deliveries.backlogs() if backlog.problem],
        "refused_count": receiving.refused().count(),
        "last_refused": receiving.refused().defer("body").last(),
        "overdue_count": orders.needing_attention().count(),
        "results_count": results_count,
        "against_released": results_count and matching.count_against_released(),
    }


@register.simple_tag
def analyser_results_waiting() -> int:
    return sample_results.waiting().count()


@register.simple_tag
def uncounted_signals(specimen: Specimen) -> list[SampleResult]:
    """While they speak against a negative."""
    found = uncounted.about(specimen)
    return found if found and specimen.outcomes.filter(value__in=("negative", "provisional")).exists() else []
