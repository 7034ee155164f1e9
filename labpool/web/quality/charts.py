"""A study's scatter plot, and a control's chart."""

import math

from django.utils import timezone

from labpool.formats.study_documents import SizePart
from labpool.lab.services.quality.control_charts import ControlChart
from labpool.web.common.charts import MOST_DATE_TICKS, Axis, Chart

_LIMIT_LINES = [
    ("faint thin", "Mean"),
    ("faint dashed", "1 SD"),
    ("single broken thin", "2 SD"),
    ("danger dashed", "3 SD"),
]


def study_chart(size: SizePart) -> Chart:
    plot = size.plot
    (low, high), labels = plot.span, {float(tick): str(tick) for tick in plot.ticks}
    description = f"{size.title}: {len(plot.points)} positives were found and {len(plot.misses)} missed."
    chart = Chart(
        "", description, Axis(plot.x_title, low, high, labels), Axis(plot.y_title, low, high, labels)
    )
    chart.level(plot.level, "danger dashed", "Cut-off")
    if ends := plot.ends(*plot.expected):
        chart.line(ends, "single broken", "Dilution alone")
    if plot.fitted and (ends := plot.ends(*plot.fitted)):
        chart.line(ends, "double", "Passing–Bablok")
    for alone, pooled in plot.points:
        chart.dot((alone, pooled), "double", f"{alone:.1f} alone, {pooled:.1f} in the pool")
    for alone, late in plot.misses:
        label = f"Missed: {alone:.1f} alone, {f'{late:.1f}' if late else 'no signal'} in the pool"
        chart.dot((alone, late or high), "spot danger", label)
    return chart


def control_chart(found: ControlChart) -> Chart:
    """Levey–Jennings: the runs evenly spaced, against the mean and its standard deviations."""
    points, baseline, accepted = found.points, found.baseline, found.accepted
    limits = {z: baseline.mean + z * baseline.sd for z in range(-3, 4)} if baseline else {}
    cts = [*(point.ct for point in points), *limits.values()]
    low, high = math.floor(min(cts) - 0.1), math.ceil(max(cts) + 0.1)
    up = Axis("Ct", low, high, {ct: str(ct) for ct in range(low, high + 1, math.ceil((high - low) / 6))})
    days = [timezone.localdate(point.at) for point in points]
    ticks = range(len(points) - 1, -1, -math.ceil(len(points) / MOST_DATE_TICKS))
    across = Axis("", -0.5, len(points) - 0.5, {n: f"{days[n].day} {days[n]:%b}" for n in ticks})
    flagged = sum(bool(point.broken) or not point.passed for point in points)
    description = f"{found.target} was last at Ct {points[-1].ct:.1f}. {flagged} of {len(points)} stand out."
    chart = Chart("", description, across, up)
    for z, ct in limits.items():
        style, name = _LIMIT_LINES[abs(z)]
        chart.level(ct, style, name if z >= 0 else "")
    ends = [ct for ct in (accepted.least, accepted.most) if up.holds(ct)] if accepted else []
    for place, ct in enumerate(ends):
        chart.level(ct, "danger thin", "" if place else "Accepted range")
    chart.line([(n, point.ct) for n, point in enumerate(points)], "double thin")
    for n, point in enumerate(points):
        remarks = [
            *(rule.described for rule in point.broken),
            *([] if point.passed else ["the run did not pass"]),
        ]
        label = "; ".join([f"{point.plate}, run {point.run}: Ct {point.ct:.2f}", *remarks])
        chart.dot((n, point.ct), "spot danger" if remarks else "double", label)
    return chart
