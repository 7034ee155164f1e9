"""The paper's four figures, with the lab's point marked, and the overview's rates of pools."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter

from labpool.lab.services.planning import curves
from labpool.lab.services.planning.curves import CurvePoint
from labpool.lab.services.planning.watching import PoolRates
from labpool.web.common.charts import Axis, Chart, Point, date_axis, linear_axis, log_axis, percent_label

PREVALENCE_TICKS = (0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0)
Reader = Callable[[CurvePoint], float]


@dataclass(frozen=True)
class Figures:
    here: CurvePoint
    limited: Sequence[CurvePoint]
    unlimited: Sequence[CurvePoint]
    limit: int | None
    across: Axis

    @classmethod
    def at(cls, prevalence: float, limit: int | None) -> "Figures":
        span = curves.span_around(prevalence)
        across = log_axis("Prevalence", *span, PREVALENCE_TICKS, percent_label)

        def through_here(most: int | None) -> list[CurvePoint]:
            own = [curves.point(prevalence, most)] if across.holds(prevalence) else []
            return sorted([*curves.curves(span, most), *own], key=attrgetter("prevalence"))

        return cls(curves.point(prevalence, limit), through_here(limit), through_here(None), limit, across)

    @property
    def is_on_chart(self) -> bool:
        return self.across.holds(self.here.prevalence)

    @property
    def charts(self) -> list[Chart]:
        return [self._size("single", "s₁"), self._size("double", "s₂"), self._cost(), self._saving()]

    @property
    def samples(self) -> list[CurvePoint]:
        """The figures as a short table."""
        shares = {0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, self.here.prevalence}
        return [curves.point(share, self.limit) for share in sorted(shares)]

    def _describe(self, what: str, here: str) -> str:
        return f"{what} against prevalence. At {percent_label(self.here.prevalence)}: {here}."

    def _draw(self, chart: Chart, read: Reader, style: str) -> None:
        """The paper's own curve shows beside the limited one wherever the limit bites."""
        limited, unlimited = _points(self.limited, read), _points(self.unlimited, read)
        if limited != unlimited:
            chart.line(unlimited, "faint dashed", "No limit")
        chart.line(limited, style, f"Pools up to {self.limit:,}" if limited != unlimited else "")

    def _size(self, method: str, symbol: str) -> Chart:
        read = attrgetter(f"{method}_pool_size")
        size = read(self.here)
        label = f"{symbol} = {size:,}" if size > 1 else "does not pay"
        title = f"Best pool size for {method} pooling, {symbol}"
        up = linear_axis("Specimens a pool", map(read, self.unlimited), finest=1)
        chart = Chart(title, self._describe(title, label), self.across, up)
        self._draw(chart, read, method)
        chart.spot((self.here.prevalence, size), method, label)
        return chart

    def _cost(self) -> Chart:
        single, double = self.here.single_tests_per_specimen, self.here.double_tests_per_specimen
        description = self._describe("Tests a specimen", f"{single:.3f} for single, {double:.3f} for double")
        chart = Chart("What each costs", description, self.across, linear_axis("Tests a specimen", [1]))
        for method, cost, is_lower in (
            ("single", single, single < double),
            ("double", double, double <= single),
        ):
            read = attrgetter(f"{method}_tests_per_specimen")
            style = "single broken" if method == "single" else method
            chart.line(_points(self.limited, read), style, method.capitalize())
            chart.spot((self.here.prevalence, cost), method, f"{cost:.3f}", below=is_lower, left=not is_lower)
        return chart

    def _saving(self) -> Chart:
        read, saving = attrgetter("saving_of_double"), self.here.saving_of_double
        label = f"{saving:.0%} fewer" if saving >= 0 else f"{-saving:.0%} more"
        label = label if abs(saving) >= 0.005 else "the same"
        up = linear_axis("Tests saved", map(read, [*self.limited, *self.unlimited]), percent_label)
        title = "What double saves over single"
        chart = Chart(title, self._describe(title, label), self.across, up)
        self._draw(chart, read, "double")
        chart.spot((self.here.prevalence, saving), "double", label)
        return chart


def _points(curve: Sequence[CurvePoint], read: Reader) -> list[Point]:
    return [(point.prevalence, read(point)) for point in curve]


def pool_rates_chart(weeks: Sequence[PoolRates]) -> Chart:
    styles = {"unexplained": "double", "discordant": "danger dashed", "invalid": "single broken"}
    rates = {kind: [(week.start, getattr(week, kind) / week.pools) for week in weeks] for kind in styles}
    up = linear_axis(
        "Of the week's pools", [0.02, *(rate for own in rates.values() for _, rate in own)], percent_label
    )
    description = "In the last week: " + ", ".join(f"{own[-1][1]:.1%} {kind}" for kind, own in rates.items())
    chart = Chart("", description, date_axis(weeks[0].start, weeks[-1].start), up)
    for kind, own in rates.items():
        chart.line([(start.toordinal(), rate) for start, rate in own], styles[kind], kind.capitalize())
        for start, rate in own:
            label = f"Week of {start.day} {start:%b}: {rate:.1%} {kind}"
            chart.dot((start.toordinal(), rate), styles[kind], label)
    return chart
