"""The sensitivity page's picture of tests against positives found. It takes seconds, so it comes after."""

import math
from itertools import groupby

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_safe

from labpool.lab.models import Assay
from labpool.lab.services.planning.trade_offs import Choice, Picture, picture_of
from labpool.pooling.design import Retesting
from labpool.web.common.charts import Axis, Chart, Point, log_axis, percent_label
from labpool.web.common.refusals import refusals_on
from labpool.web.planning.forms import WhatIfForm

_TEST_TICKS = [digit * 10**power for power in range(6) for digit in (1, 2, 3, 5)]


def _described(choice: Choice) -> str:
    if not choice.rounds:
        return "Testing each specimen alone"
    way = "through sub-pools" if choice.retesting == Retesting.SPLIT else "alone"
    return f"{choice.method.capitalize()} pools of {choice.pool_size}, retested {way}"


def _found_axis(picture: Picture) -> Axis:
    """It starts near the lowest point, where the differences are."""
    lowest = min(picture.least_sensitivity or 1, *(choice.found for choice in picture.choices))
    step = 0.02 if lowest > 0.88 else 0.05 if lowest > 0.65 else 0.1
    ticks = [round(1 - step * down, 2) for down in range(max(math.ceil((1 - lowest) / step), 1) + 1)]
    return Axis("Positives found", ticks[-1], 1, {tick: percent_label(tick) for tick in ticks})


def _chart(picture: Picture) -> Chart:
    def point(choice: Choice) -> Point:
        return choice.tests, choice.found

    def series(choice: Choice) -> tuple[str, str]:
        return choice.method, choice.retesting

    own = picture.own
    tests = [choice.tests for choice in picture.choices]
    title = f"Tests for {picture.specimens:,} specimens"
    across = log_axis(title, min(tests) / 1.35, max(tests) * 1.1, _TEST_TICKS, "{:,g}".format)
    description = f"Tests against positives found. The lab takes {own.tests:,.0f} and finds {own.found:.0%}."
    chart = Chart("", description, across, _found_axis(picture))
    named = set()
    for (method, retesting), choices in groupby(sorted(picture.choices, key=series), series):
        by_size = sorted(choices, key=lambda choice: choice.pool_size)
        if by_size[0].rounds:
            style = f"{method} broken" if retesting == Retesting.SPLIT else method
            chart.line(map(point, by_size), style, "" if method in named else method.capitalize())
            named.add(method)
        for choice in by_size:
            label = f"{_described(choice)}: {choice.tests:,.0f} tests, {choice.found:.0%} found"
            chart.dot(point(choice), method if choice.within_limits else f"{method} hollow", label)
    if picture.least_sensitivity:
        chart.level(picture.least_sensitivity, "danger dashed", "The least you accept")
    alone = next(choice for choice in picture.choices if not choice.rounds)
    labels = {alone: "Each alone", picture.cheapest or own: "Cheapest that keeps it", own: "Your lab"}
    for choice, label in labels.items():
        chart.spot(point(choice), "pointed", label, left=True, below=choice.found > 0.99)
    return chart


@require_safe
def trade_offs(request: HttpRequest, pk: int) -> HttpResponse:
    assay, form = get_object_or_404(Assay, pk=pk), WhatIfForm(request.GET)
    context: dict[str, object] = {"assay": assay, "form": form}
    if form.is_valid():
        with refusals_on(form):
            picture = picture_of(assay, **form.cleaned_data)
            context |= {
                "picture": picture,
                "chart": _chart(picture),
                "own": _described(picture.own),
                "cheapest": picture.cheapest and _described(picture.cheapest),
            }
    return render(request, "overview/trade_offs.html", context)
