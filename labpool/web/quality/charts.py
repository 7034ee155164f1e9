"""A study's scatter plot."""

from labpool.formats.study_documents import SizePart
from labpool.web.common.charts import Axis, Chart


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
