"""Charts, laid out here and drawn by templates/charts/chart.html.

Every position is a percentage of the plot, so a chart fills any width while its text keeps its size.
Colours are CSS classes, which the content security policy allows where it forbids inline styles.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from html import escape

from django.utils.safestring import SafeString

Point = tuple[float, float]
MOST_DATE_TICKS = 7
_ROUNDING = 1e-9  # 1 − 0.7 is a little over 0.3, and still belongs on an axis that ends there


@dataclass(frozen=True)
class Axis:
    title: str
    low: float
    high: float
    labels: dict[float, str]
    is_logarithmic: bool = False

    def share(self, value: float) -> float:
        scale = math.log if self.is_logarithmic else float
        return 100 * (scale(value) - scale(self.low)) / (scale(self.high) - scale(self.low))

    def holds(self, value: float) -> bool:
        return self.low - _ROUNDING <= value <= self.high + _ROUNDING


def percent_label(share: float) -> str:
    return f"{round(share * 100, 6):g}%".replace("-", "−")


def linear_axis(
    title: str,
    values: Iterable[float],
    label: Callable[[float], str] = "{:g}".format,
    *,
    finest: float = 0.001,
) -> Axis:
    """From zero or below to a round number, in up to six round steps."""
    listed = [0.0, *values]
    rough = max((max(listed) - min(listed)) / 6, finest)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough * (1 - _ROUNDING))
    first = math.floor(min(listed) / step + _ROUNDING)
    last = max(math.ceil(max(listed) / step - _ROUNDING), first + 1)
    ticks = [round(count * step, 12) for count in range(first, last + 1)]
    return Axis(title, ticks[0], ticks[-1], {tick: label(tick) for tick in ticks})


def log_axis(
    title: str, low: float, high: float, ticks: Iterable[float], label: Callable[[float], str]
) -> Axis:
    return Axis(title, low, high, {tick: label(tick) for tick in ticks if low <= tick <= high}, True)


def date_axis(first: date, last: date) -> Axis:
    """Its values are the days' ordinals."""
    span = (last - first).days
    step = math.ceil((span + 1) / MOST_DATE_TICKS)
    step = step if step < 4 else 7 * math.ceil(step / 7)
    days = map(date.fromordinal, range(last.toordinal(), first.toordinal() - 1, -step))
    labels: dict[float, str] = {day.toordinal(): f"{day.day} {day:%b}" for day in days}
    return Axis("", first.toordinal() - 0.5, last.toordinal() + 0.5, labels)


@dataclass(frozen=True)
class Mark:
    """A shape or a label. Coordinates are text, as they go into the SVG."""

    style: str = ""
    label: str = ""
    x: str = "0"
    y: str = "0"
    path: str = ""


@dataclass
class Chart:
    """`style` is a list of classes in insight.css; a `name` puts a series in the legend."""

    title: str
    description: str  # for those who cannot see it
    x: Axis
    y: Axis
    paths: list[Mark] = field(default_factory=list)
    dots: list[Mark] = field(default_factory=list)
    notes: list[Mark] = field(default_factory=list)
    legend: list[Mark] = field(default_factory=list)

    def _place(self, point: Point) -> tuple[str, str]:
        return f"{self.x.share(point[0]):.2f}", f"{100 - self.y.share(point[1]):.2f}"

    def _through(self, points: Iterable[Point]) -> str:
        return "M" + "L".join(" ".join(self._place(point)) for point in points)

    def _add(self, path: str, style: str, name: str) -> None:
        self.paths.append(Mark(style, path=path))
        if name:
            self.legend.append(Mark(style, name))

    def line(self, points: Iterable[Point], style: str, name: str = "") -> None:
        self._add(self._through(points), f"line {style}", name)

    def ranges(self, spans: Sequence[tuple[float, float, float]], width: float, name: str) -> None:
        """A bar for each (x, low, high). Unlike a band, it claims nothing about the days between."""
        half = width / 2
        bars = (
            [(x - half, low), (x - half, high), (x + half, high), (x + half, low)] for x, low, high in spans
        )
        self._add("".join(self._through(corners) + "Z" for corners in bars), "band", name)

    def level(self, value: float, style: str, name: str = "") -> None:
        if self.y.holds(value):
            self.line([(self.x.low, value), (self.x.high, value)], style, name)

    def dot(self, point: Point, style: str, label: str) -> None:
        self.dots.append(Mark(style, label, *self._place(point)))

    def spot(self, point: Point, style: str, label: str, *, below: bool = False, left: bool = False) -> None:
        """The lab's own point, with its value written beside it."""
        if not (self.x.holds(point[0]) and self.y.holds(point[1])):
            return
        self.paths.insert(0, Mark("line guide", path=self._through([(point[0], self.y.low), point])))
        self.dot(point, f"spot {style}", label)
        side = "left" if self.x.share(point[0]) > (15 if left else 80) else "right"
        self.notes.append(Mark(f"{side} {'below' if below else 'above'} {style}", label, *self._place(point)))

    @property
    def circles(self) -> SafeString:
        """Written here, since a template's loop over a few hundred dots takes a third of a page's time."""
        return SafeString(
            "".join(
                f'<circle class="{escape(dot.style)}" cx="{dot.x}%" cy="{dot.y}%" '
                f'r="{6 if "spot" in dot.style else 3}"><title>{escape(dot.label)}</title></circle>'
                for dot in self.dots
            )
        )

    @property
    def x_ticks(self) -> list[Mark]:
        return [Mark(label=text, x=f"{self.x.share(tick):.2f}") for tick, text in self.x.labels.items()]

    @property
    def y_ticks(self) -> list[Mark]:
        return [
            Mark("grid" if tick else "grid zero", text, y=f"{100 - self.y.share(tick):.2f}")
            for tick, text in self.y.labels.items()
        ]
