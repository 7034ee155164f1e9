"""Figures, each beside its target."""

import statistics


class Report:
    def __init__(self) -> None:
        self.missed = False

    def line(self, work: str, value: float, target: float, unit: str) -> None:
        self.missed |= value > target
        verdict = "MISSED" if value > target else "ok"
        print(f"  {work:<66}{value:>8.3g} {unit:<3} (at most {target:g}) {verdict}", flush=True)


def p95(times: list[float]) -> float:
    return statistics.quantiles(times, n=20, method="inclusive")[-1]
