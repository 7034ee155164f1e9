"""An assay's own page: its settings in short, prevalence, positivity, tests used and turnaround."""

from datetime import date

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_safe

from labpool.lab.models import Assay
from labpool.lab.services.planning import overview
from labpool.lab.services.planning.overview import Overview
from labpool.lab.services.planning.usage import Usage
from labpool.lab.services.quality.studies import standing_of
from labpool.web.common.charts import Axis, Chart, date_axis, linear_axis, percent_label
from labpool.web.common.requests import whole_number
from labpool.web.planning.charts import pool_rates_chart
from labpool.web.templatetags.labpool import percent

SPANS = {30: "30 days", overview.USUAL_DAYS: "90 days", 365: "A year"}
COHORTS_SHOWN = 20
LEAST_DAYS_ACROSS = 7


def _when(start: date, found: Overview) -> str:
    return f"{'Week of ' if found.period_days > 1 else ''}{start.day} {start:%b}"


def _days_axis(found: Overview) -> Axis:
    """From the first day with results, so that a young lab's few days fill the chart."""
    periods = found.usage.periods if found.usage else []
    first = min([item.start for item in found.positivity] + [item.start for item in periods]).toordinal()
    first = min(first - found.period_days // 2, found.last_day.toordinal() - LEAST_DAYS_ACROSS)
    return date_axis(
        date.fromordinal(first), date.fromordinal(found.last_day.toordinal() + found.period_days // 2)
    )


def _positivity_chart(found: Overview) -> Chart:
    first, last = found.positivity[0], found.positivity[-1]
    peak = max(found.positivity, key=lambda item: item.value)
    description = (
        f"Positivity went from {first.value:.1%} ({_when(first.start, found)}) to {last.value:.1%} "
        f"({_when(last.start, found)}), and was highest at {peak.value:.1%} ({_when(peak.start, found)})."
    )
    # A day of a few specimens has an interval that would flatten all the others, so it is cut at the top.
    uppers = sorted(item.upper for item in found.positivity)
    top = max(peak.value, min(uppers[-1], 3 * uppers[len(uppers) // 2]))
    up = linear_axis("Positive specimens", [top], percent_label)
    chart = Chart("", description, _days_axis(found), up)
    spans = [(item.start.toordinal(), item.lower, min(item.upper, up.high)) for item in found.positivity]
    chart.ranges(spans, 0.7 * found.period_days, "95% interval")
    name = "Each day" if found.period_days == 1 else "Each week"
    chart.line([(item.start.toordinal(), item.value) for item in found.positivity], "double", name)
    if found.break_even:
        chart.level(found.break_even, "danger dashed", f"Pooling stops paying at {found.break_even:.1%}")
    for item in found.positivity:
        label = f"{_when(item.start, found)}: {item.value:.1%} of {item.specimens:,}"
        chart.dot((item.start.toordinal(), item.value), "double", label)
    return chart


def _positivity_rows(found: Overview) -> list[tuple[str, ...]]:
    """The latest first. The template's filters for dates and numbers are slow over a hundred rows."""
    return [
        (
            f"{item.start.day} {item.start:%b %Y}",
            f"{item.specimens:,}",
            f"{item.positives:,.1f}".removesuffix(".0"),
            percent(item.value),
            f"{percent(item.lower)} to {percent(item.upper)}",
        )
        for item in reversed(found.positivity)
    ]


def _usage_chart(found: Overview, usage: Usage) -> Chart:
    used = [(item.start.toordinal(), 100 * item.tests_used / item.specimens) for item in usage.periods]
    predicted = [
        (item.start.toordinal(), 100 * item.tests_predicted / item.specimens) for item in usage.periods
    ]
    counts = [count for _, count in used]
    description = f"From {min(counts):.0f} to {max(counts):.0f} tests were used for 100 specimens."
    up = linear_axis("Tests for 100 specimens", [100, *counts, *(count for _, count in predicted)])
    chart = Chart("", description, _days_axis(found), up)
    chart.level(100, "faint dashed", "Testing everyone")
    chart.line(predicted, "single broken", "Predicted")
    chart.line(used, "double", "Used")
    for style, verb, points in (("single", "predicted", predicted), ("double", "used", used)):
        for day, count in points:
            chart.dot((day, count), style, f"{_when(date.fromordinal(day), found)}: {count:.0f} {verb}")
    return chart


def _duration(hours: float) -> str:
    if hours < 1:
        return f"{hours * 60:.0f} min"
    return f"{hours:.1f} h" if hours < 72 else f"{hours / 24:.1f} days"


@require_safe
def assay_page(request: HttpRequest, pk: int) -> HttpResponse:
    assay, asked = get_object_or_404(Assay, pk=pk), whole_number(request.GET.get("days")) or 0
    days = asked if asked in SPANS else overview.USUAL_DAYS
    found = overview.overview(assay, days, COHORTS_SHOWN)
    context = {"assay": assay, "overview": found, "spans": SPANS, "days": days}
    context["standing"] = standing_of(assay)
    if found.positivity:
        context |= {"positivity_chart": _positivity_chart(found), "positivity_rows": _positivity_rows(found)}
    if any(week.unexplained or week.discordant or week.invalid for week in found.pool_rates):
        context["pool_rates_chart"] = pool_rates_chart(found.pool_rates)
    if usage := found.usage:
        context |= {
            "usage_chart": _usage_chart(found, usage),
            "turnaround": _duration(usage.turnaround_hours),
            "methods": [(item, _duration(item.turnaround_hours)) for item in usage.methods],
        }
    return render(request, "overview/overview.html", context)
