"""Which runs an analyser's failed control may belong to. Its messages do not say, so the times must."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta

from labpool.formats.tube_sets import control_label
from labpool.lab.calling import CONTROL_CALLS
from labpool.lab.chain.links import CallLink, FailedControl, PlateLink, RunLink, WellLink
from labpool.lab.models import AnalyserTest, SampleResult
from labpool.lab.models.specimen import barcode_key
from labpool.lab.services.deriving.uncounted import LONGEST_RUN, dismissal_of, may_have_failed


def find(
    assay_id: int,
    uncounted: Sequence[SampleResult],
    plates: Mapping[int, PlateLink],
    wells: Mapping[int, WellLink],
    runs: Mapping[int, RunLink],
    calls: Sequence[CallLink],
) -> list[FailedControl]:
    """A control's result can come after the results that a technician vouched for, or be dismissed."""
    failed = list(_failed(uncounted, plates, wells)) if uncounted and calls else []
    if not failed:
        return []
    confirmed = list(SampleResult.objects.filter(run__in=list(runs)).defer("targets"))
    named = list(AnalyserTest.objects.values_list("analyser", "test", "assay"))
    typed = {call.run_id for call in calls if call.source_id is None}
    found = []
    for control, tube in failed:
        if tube:
            on_plate = {run.id for run in runs.values() if run.plate_id == tube.plate_id}
            alike = [result for result in confirmed if result.run_id in on_plate]
            others = on_plate - {result.run_id for result in alike}
        else:
            alike = [result for result in confirmed if _is_alike(result, control)]
            assays = {pk for *test, pk in named if test == [control.analyser, control.test]}
            is_ours = assay_id in assays or not assays
            others = _typed_instead(control, uncounted, wells, calls) & typed if is_ours else set()
        if control.state == SampleResult.State.DISMISSED:
            alike = [result for result in alike if not _is_a_later_runs(result, control, uncounted)]
        near = [result for result in alike if tube or _is_near(result, control)]
        run_ids, near_ids = (others | {result.run_id or 0 for result in some} for some in (alike, near))
        found.append(
            FailedControl(
                control.pk, control.sample, control.analyser, run_ids, near_ids, dismissal_of(control)
            )
        )
    return found


def _failed(
    uncounted: Sequence[SampleResult], plates: Mapping[int, PlateLink], wells: Mapping[int, WellLink]
) -> Iterator[tuple[SampleResult, WellLink | None]]:
    """Each with its well, if it is one of labpool's own control tubes."""
    controls = (well for well in wells.values() if well.kind in CONTROL_CALLS)
    tubes = {control_label(plates[well.plate_id].barcode, well.position): well for well in controls}
    for result in uncounted:
        tube = tubes.get(result.sample.upper())
        if result.is_control and may_have_failed(result):
            yield result, None
        elif tube and any(item["word"] != CONTROL_CALLS[tube.kind] for item in result.targets):
            yield result, tube


def _is_alike(result: SampleResult, control: SampleResult) -> bool:
    return (result.analyser, result.test) == (control.analyser, control.test)


def _is_near(result: SampleResult, control: SampleResult) -> bool:
    times = ((result.received_at, control.received_at), (result.tested_at, control.tested_at))
    return any(one and other and abs(one - other) <= LONGEST_RUN for one, other in times)


def _typed_instead(
    control: SampleResult,
    uncounted: Sequence[SampleResult],
    wells: Mapping[int, WellLink],
    calls: Sequence[CallLink],
) -> set[int]:
    """The runs with a call for a tube whose result came with the control, and was never confirmed."""
    came = {
        barcode_key(result.sample): result.received_at
        for result in reversed(uncounted)
        if _is_alike(result, control) and _is_near(result, control)
    }
    return {
        call.run_id
        for call in calls
        if (at := came.get(barcode_key(wells[call.well_id].label))) and at <= call.entered_at
    }


def _is_a_later_runs(result: SampleResult, control: SampleResult, uncounted: Sequence[SampleResult]) -> bool:
    """It came long afterwards, or it repeats a result that came with the control and does not count."""
    if result.pk < control.pk:
        return False
    if control.settled_at and control.settled_at < result.received_at and not _is_near(result, control):
        return True

    def distance(other: SampleResult) -> tuple[timedelta, int]:
        return abs(other.received_at - control.received_at), abs(other.pk - control.pk)

    return any(
        earlier.sample == result.sample
        and _is_alike(earlier, result)
        and distance(earlier) < distance(result)
        for earlier in uncounted
    )
