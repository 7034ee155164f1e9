"""What the positive controls of a batch's runs show against those of earlier runs."""

from collections import defaultdict
from collections.abc import Iterator

from labpool.lab.chain.findings import Finding
from labpool.lab.chain.links import Chain
from labpool.lab.services.common.control_series import Name, Series, SeriesOfRuns, Value
from labpool.lab.stats import westgard
from labpool.wording import listed


def find(assay_id: int, chain: Chain) -> list[Finding]:
    runs = {run.id: run.started_at for run in chain.runs.values() if run.status == "passed"}
    if not runs:
        return []
    found = SeriesOfRuns(assay_id, runs)
    return [*_out_of_control(chain, found, set(runs)), *_unchecked(chain, found.series, set(runs))]


def _out_of_control(chain: Chain, found: SeriesOfRuns, runs: set[int]) -> Iterator[Finding]:
    """One finding for a value, however many of its lots' series it stands out in."""
    remarks: dict[tuple[Value, str], list[tuple[int, str]]] = defaultdict(list)
    for name, values in found.series.items():
        own = {place for place, value in enumerate(values) if value.run_id in runs}
        judged, _ = westgard.judge([(value.ct, value.passed) for value in values] if own else [], only=own)
        for place in own:
            if remark := _remark(found, name, values[place], judged[place]):
                remarks[values[place], name.target].append(remark)
    for (value, target), said in sorted(remarks.items(), key=lambda item: (item[0][0][:2], item[0][1])):
        where = f"In {chain.name_of_run(value.run_id)}, the positive control in {value.position}"
        yield Finding("control_drift", f"{where} had Ct {value.ct:.1f} for {target}: {min(said)[1]}")


def _remark(found: SeriesOfRuns, name: Name, value: Value, judged: westgard.Judged) -> tuple[int, str] | None:
    """With its rank, the gravest first."""
    baseline, rules = judged.baseline, list(westgard.Rule)
    before = None if baseline else found.ct_before(name, value)
    if before and abs(value.ct - before) > westgard.JUMP:
        return len(rules), f"it was {before:.1f} in the last run with other lots or another instrument."
    if baseline is None or not judged.broken:
        return None
    broken = "; ".join(rule.described for rule in judged.broken)
    spread = f", SD {baseline.sd:.2f}" if baseline.is_usable else ""
    name = found.as_first_spelt(name)
    among = "".join([name.instrument and f" on {name.instrument}", name.lot and f" with lot {name.lot}"])
    return rules.index(judged.broken[0]), f"{broken}. The mean{among} is {baseline.mean:.1f}{spread}."


def _unchecked(chain: Chain, series: Series, runs: set[int]) -> Iterator[Finding]:
    held = {
        (item.run_id, item.range_name) for values in series.values() for item in values if item.run_id in runs
    }
    for run_id in sorted(runs):
        if names := [
            item.target for item in chain.rules.ranges_in_force if (run_id, item.target) not in held
        ]:
            yield Finding(
                "control_unchecked",
                f"In {chain.name_of_run(run_id)}, no file gave the positive control's Ct for "
                f"{listed(names)}, so its accepted range was not checked.",
            )
