"""Which well an analyser's result is for, and what stands in the way of confirming it. It writes nothing."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from django.db.models import Exists, OuterRef, Q

from labpool.formats.tube_sets import CONTROL_LABEL
from labpool.lab.analyser_calls import CLOCK_SLACK, calls_from
from labpool.lab.calling import Called
from labpool.lab.models import (
    AnalyserTest,
    Assay,
    Batch,
    Run,
    SampleResult,
    Specimen,
    SpecimenOutcome,
    Well,
    WellCall,
)
from labpool.lab.models.outcome import RELEASED_STANDINGS
from labpool.lab.models.specimen import barcode_key, search_key
from labpool.lab.services.deriving.uncounted import is_used_again, lit_targets, may_have_failed
from labpool.lab.services.exchange import sample_results
from labpool.pooling.decoding import Call, Outcome
from labpool.wording import listed

MOST_AT_ONCE = 500
_NO_WELL = (
    "No pool that is in use has this label, and no specimen with this barcode is laid out to be tested alone."
)
_RELEASED = "A negative was released that this speaks against, so a supervisor must decide whether it stands."


@dataclass(slots=True)
class Match:
    result: SampleResult
    well: Well | None = None
    calls: dict[str, Called] = field(default_factory=dict)  # by analyte
    obstacle: str = ""
    doubts: list[str] = field(default_factory=list)  # it can be confirmed, but only on purpose
    to_name_for: list[Assay] = field(default_factory=list)  # its test or a target is new to these
    cleared: Specimen | None = None  # the tube that it speaks against, if that has no well of its own

    @property
    def words(self) -> dict[str, str]:
        return {analyte: called.call.value for analyte, called in self.calls.items()}


def matches(results: Sequence[SampleResult]) -> list[Match]:
    samples = [result for result in results if not result.is_control]
    wells = _wells_labelled({result.sample for result in samples})
    meanings = {
        (item.analyser, item.test, item.assay_id): item.analytes for item in AnalyserTest.objects.all()
    }
    found = [_match(result, wells.get(barcode_key(result.sample), []), meanings) for result in samples]
    circumstances = _Circumstances([match.well for match in found if match.well])
    for match in found:
        match.doubts += circumstances.doubts(match.result, match.well) if match.well else []
    _point_to_cleared_specimens([match for match in found if match.well is None], meanings)
    _warn_of_released_negatives(found)
    for control in sample_results.waiting().filter(is_control=True):
        if may_have_failed(control):
            for match in found:
                if (match.result.analyser, match.result.test) == (control.analyser, control.test):
                    match.obstacle = match.obstacle or (
                        f"The analyser's control {control.sample} did not pass. Dismiss its run's results, "
                        "and then the control."
                    )
    return found


def count_against_released() -> int:
    """Of those that wait."""
    signals = [result for result in sample_results.waiting().filter(is_control=False) if lit_targets(result)]
    found = matches(signals[:MOST_AT_ONCE]) if signals else []
    return sum(_RELEASED in match.obstacle or _RELEASED in match.doubts for match in found)


def about_control(control: SampleResult) -> str:
    if may_have_failed(control):
        return (
            "This control did not pass, so its run must not count. Dismiss that run's results with it, or "
            "discard the run if they are confirmed. A supervisor must accept any result that may be from it."
        )
    return "A control. It needs no confirming, and leaves the inbox with the last result of its test."


def of_control(control: SampleResult) -> Match:
    return Match(control, obstacle=about_control(control) if may_have_failed(control) else "")


def _point_to_cleared_specimens(
    unplaced: Sequence[Match], meanings: Collection[tuple[str, str, int]]
) -> None:
    """A specimen that its pool cleared has no well of its own, so its signal would pass for a stray."""
    lit = [match for match in unplaced if lit_targets(match.result)]
    cleared = SpecimenOutcome.objects.filter(
        ~is_used_again("specimen__"),
        specimen__search_key__in=[search_key(match.result.sample) for match in lit],
        value__in=(Outcome.NEGATIVE, Outcome.PROVISIONAL),
    )
    by_key = defaultdict(list)
    for item in cleared.select_related("specimen").order_by("-id"):
        by_key[item.specimen.barcode_key].append(item)
    for match in lit:
        assays = {pk for *test, pk in meanings if test == [match.result.analyser, match.result.test]}
        of_tube = by_key[barcode_key(match.result.sample)]
        outcome = next((item for item in of_tube if item.specimen.assay_id in assays or not assays), None)
        if outcome and match.obstacle == _NO_WELL:
            match.cleared = outcome.specimen
            match.obstacle = (
                f"Its pools cleared this tube in batch {outcome.batch_id}, so it has no well of its own. "
                "Test it alone to settle this."
            )
        if outcome and outcome.is_released:
            match.obstacle += f" {_RELEASED}"


def _warn_of_released_negatives(found: Sequence[Match]) -> None:
    again = [(m, m.well) for m in found if m.well and not m.well.awaits_call and lit_targets(m.result)]
    out = SpecimenOutcome.objects.filter(standing__in=RELEASED_STANDINGS, value=Outcome.NEGATIVE)
    pooled = out.filter(specimen__memberships__pool__in=[well.pool_id for _, well in again if well.pool_id])
    alone = out.filter(specimen__in=[well.specimen_id for _, well in again if well.specimen_id])
    pools = set(pooled.exclude(pool_size=None).values_list("specimen__memberships__pool", flat=True))
    specimens = set(alone.values_list("specimen", flat=True))
    for match, well in again:
        if well.pool_id in pools or well.specimen_id in specimens:
            match.doubts.append(_RELEASED)


def _wells_labelled(names: set[str]) -> dict[str, list[Well]]:
    live = Well.objects.filter(voided_at=None, plate__voided_at=None).exclude(
        batch__step=Batch.Step.CANCELLED
    )
    # Once a finished specimen's barcode is on a new tube, a result under it is that tube's.
    successors = Specimen.objects.filter(
        search_key=OuterRef("specimen__search_key"),
        barcode_key=OuterRef("specimen__barcode_key"),
        tube__gt=OuterRef("specimen__tube"),
    )
    live = live.filter(Q(awaits_call=True) | ~Exists(successors))
    sets = {found[1] for name in names if (found := CONTROL_LABEL.fullmatch(name.upper()))}
    wells = defaultdict(list)
    for held in (
        Q(pool__label__in=[name.upper() for name in names]),
        Q(specimen__search_key__in=[search_key(name) for name in names]),
        Q(plate__barcode__in=sets, kind__in=Well.CONTROLS),
    ):
        for well in live.filter(held).select_related("plate", "batch").prefetch_related("plate__assay"):
            wells[barcode_key(well.tube_label)].append(well)
    return wells


def _laid_at(well: Well) -> datetime:
    return well.laid_at or (well.batch or well.plate).created_at


def _match(
    result: SampleResult, wells: list[Well], meanings: dict[tuple[str, str, int], dict[str, str]]
) -> Match:
    match = Match(result)
    earlier = [well for well in wells if _laid_at(well) <= result.received_at]
    known = [well for well in earlier if (result.analyser, result.test, well.plate.assay_id) in meanings]
    awaiting = [well for well in known if well.awaits_call]
    if not wells:
        match.obstacle = _NO_WELL
    elif not earlier:
        match.obstacle = "It came before this tube was laid out for testing, so it is an earlier test's."
    elif not known:
        match.to_name_for = list(dict.fromkeys(well.plate.assay for well in earlier))
        match.obstacle = f"labpool has not been told that this test is {listed(match.to_name_for)}."
    elif len(awaiting) > 1:
        places = listed(f"{well.plate} {well.position}" for well in awaiting)
        match.obstacle = f"This label awaits a result in {places}. Enter it by hand on the right one."
    else:
        match.well = well = awaiting[0] if awaiting else max(known, key=lambda well: well.pk)
        _read(match, well, meanings[result.analyser, result.test, well.plate.assay_id])
    return match


def _read(match: Match, well: Well, analytes: dict[str, str]) -> None:
    targets, rules = match.result.targets, well.plate.rules
    usable, assay = ("", *rules.analyte_names), well.plate.assay
    named = (analytes.get(item["target"]) for item in targets)
    if later := [name for name in named if name and name not in usable and name in assay.rules.analyte_names]:
        match.obstacle = (
            f"Its batch was made before {assay} had {listed(later)}, and keeps its own analytes. "
            "Enter the result by hand, and then dismiss this."
        )
        return
    if new := [item["target"] for item in targets if analytes.get(item["target"]) not in usable]:
        match.to_name_for = [assay]
        match.obstacle = f"labpool has not been told which analyte {listed(new)} stands for."
        return
    problems = [item["problem"] for item in targets if item["problem"] and analytes[item["target"]]]
    match.calls = calls_from(targets, analytes, rules)
    if problems or not match.calls:
        cause = " ".join(dict.fromkeys(problems)) or "A target is missing."
        match.obstacle = f"{cause} Check it on the analyser, and enter it by hand."
    elif lacking := [name for name in rules.analyte_names if name not in match.calls]:
        if well.is_control:
            match.obstacle = f"This control has no result for {listed(lacking)}."
        match.doubts.append(f"It gives no call for {listed(lacking)}.")
    ignored = [item for item in targets if not analytes[item["target"]]]
    lit = [item["target"] for item in ignored if item["word"] == Call.POSITIVE]
    if lit and set(match.words.values()) == {Call.NEGATIVE}:
        match.doubts.append(f"{listed(lit)} is detected, and is set to be ignored.")


class _Circumstances:
    def __init__(self, wells: list[Well]) -> None:
        self.calls: dict[int, set[str]] = defaultdict(set)
        counted = WellCall.objects.filter(well__in=wells, superseded_by=None, run__status=Run.Status.PASSED)
        for well_id, value in counted.values_list("well", "value"):
            self.calls[well_id].add(value)
        waiting = sample_results.waiting().filter(is_control=False).values_list("sample", "test")
        self.waiting = Counter((barcode_key(sample), test) for sample, test in waiting)
        runs = Run.objects.filter(plate__in={well.plate_id for well in wells}).order_by("id")
        self.last_run = dict(runs.values_list("plate", "status"))

    def doubts(self, result: SampleResult, well: Well) -> Iterator[str]:
        if result.warning:
            yield result.warning
        if self.waiting[barcode_key(result.sample), result.test] > 1:
            yield "Another result for this tube is waiting too."
        if not well.awaits_call and not well.is_control:
            yield f"It already has the call {listed(sorted(self.calls[well.pk]))}. This is a further test."
        if self.last_run.get(well.plate_id) == Run.Status.FAILED and not well.is_control:
            yield f"The controls failed in the last run of {well.plate}. Is this from a new run?"
        if result.tested_at and result.tested_at < _laid_at(well) - CLOCK_SLACK:
            yield "By the analyser's clock, it was tested before this tube was laid out."
