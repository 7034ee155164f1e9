"""Entering analysers' results as calls.

An analyser judges its own controls, and does not always send them. So a technician vouches for them, and
that stands for the run's controls.
"""

import csv
import hashlib
import io
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from django.db import transaction

from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.formats.tube_sets import CONTROL_LABEL
from labpool.lab.calling import CONTROL_CALLS, Called
from labpool.lab.controls import analytes_in
from labpool.lab.models import Plate, ResultsImport, Run, SampleResult, Well, WellReading
from labpool.lab.services.common import supplies
from labpool.lab.services.common.locking import lock_tubes
from labpool.lab.services.deriving import outcomes, retractions
from labpool.lab.services.deriving.uncounted import may_have_failed
from labpool.lab.services.entry.runs import Entered, OpenRun
from labpool.lab.services.exchange import disputes, matching, sample_results
from labpool.lab.services.exchange.matching import MOST_AT_ONCE, Match
from labpool.lab.services.files import uploads
from labpool.refusals import Conflict, Problem, Refusal

Pair = tuple[Match, Well]


@transaction.atomic
def confirm(
    *,
    user: User,
    ids: Collection[int],
    controls_passed: bool,
    despite_doubts: Collection[int] = (),
    seen: Mapping[int, int] | None = None,
) -> dict[Plate, list[Entered]]:
    """All or none. `seen` gives the well that a page showed for each result."""
    user.require(Role.TECHNICIAN, "enter results")
    if not 1 <= len(ids) <= MOST_AT_ONCE:
        raise Refusal(f"Choose from 1 to {MOST_AT_ONCE} results.", field="results")
    if not controls_passed:
        raise Refusal(
            "Check on the analyser that the controls for these results passed, and say so.",
            field="controls_passed",
        )
    lock_tubes()
    chosen = list(sample_results.waiting().filter(pk__in=ids))
    if len(chosen) < len(set(ids)):
        raise Conflict(
            "Some of these results are no longer waiting. Look through them again.", field="results"
        )
    found = matching.matches(chosen)
    _check_own_controls(chosen, found)
    if problems := [problem for match in found if (problem := _problem(match, despite_doubts, seen))]:
        raise Conflict(*problems)
    _check_control_tubes([match.well for match in found if match.well], ids)
    _check_lone_controls([(match, match.well) for match in found if match.well])
    disputes.on_settling(found)
    entered = defaultdict(list)
    for group in _groups([(match, match.well) for match in found if match.well]):
        entered[group[0][1].plate].append(_enter(user, group))
    _settle_controls(user, found)
    sample_results.reassess([match.result for match in found])
    retractions.refer(sample_results.corrections_of(chosen))
    return entered


def _problem(match: Match, despite_doubts: Collection[int], seen: Mapping[int, int] | None) -> Problem | None:
    cause = match.obstacle
    if not cause and seen is not None and match.well and seen.get(match.result.pk) != match.well.pk:
        cause = "It now belongs to another well than the page showed."
    if not cause and match.result.pk not in despite_doubts:
        cause = " ".join(match.doubts)
    return Problem(f"{match.result.sample}: {cause}", "results") if cause else None


def _check_own_controls(chosen: Sequence[SampleResult], found: Sequence[Match]) -> None:
    """One that passed may be listed among the results, and leaves the inbox with the last of them."""
    for control in (result for result in chosen if result.is_control):
        if may_have_failed(control) or not found:
            raise Conflict(f"{control.sample}: {matching.about_control(control)}", field="results")


def _check_control_tubes(wells: Sequence[Well], ids: Collection[int]) -> None:
    """Nobody's word stands in for a control tube that the analyser did read."""
    plates = {well.plate.barcode for well in wells}
    chosen: set[str] = set()
    for pk, sample in sample_results.waiting().filter(is_control=False).values_list("id", "sample"):
        if (label := CONTROL_LABEL.fullmatch(sample.upper())) and label[1] in plates:
            if pk not in ids or label[0] in chosen:
                raise Conflict(
                    f"The control tube {label[0]} has a result waiting. Confirm one result of it together "
                    "with its run's, and dismiss any that is another run's.",
                    field="results",
                )
            chosen.add(label[0])


def _check_lone_controls(pairs: Sequence[Pair]) -> None:
    """By itself a second, wrong result would fail an empty run, and leave the run that it may correct."""
    with_specimens = {well.plate_id for _, well in pairs if not well.is_control}
    for match, well in (pair for pair in pairs if pair[1].plate_id not in with_specimens):
        is_wrong = any(
            match.words[name] != CONTROL_CALLS[well.kind]
            for name in analytes_in(well.label, well.plate.rules)
        )
        if is_wrong and WellReading.objects.filter(well=well, source__run__status=Run.Status.PASSED).exists():
            raise Conflict(
                f"{match.result.sample} passed in an earlier run, and now it does not. If this corrects that "
                f"result, discard that run of {well.plate}. Otherwise confirm it with its own run's "
                "results, or dismiss it.",
                field="results",
            )


def _groups(pairs: Sequence[Pair]) -> list[list[Pair]]:
    """Of one plate and analyser each, and with no well twice."""
    groups: dict[tuple[int, str, int], list[Pair]] = defaultdict(list)
    times: dict[int, int] = defaultdict(int)
    for match, well in pairs:
        times[well.pk] += 1
        groups[well.plate_id, match.result.analyser, times[well.pk]].append((match, well))
    return list(groups.values())


def _joins_last_run(plate: Plate, wells: Sequence[Well], analyser: str) -> bool:
    """Never one with calls from elsewhere, for whose controls nobody is vouching now."""
    last = plate.runs.last()
    if last is None or last.status != Run.Status.PASSED or last.calls.filter(source=None).exists():
        return False
    # A control tube's result that comes late does join, and replaces the word that was given for it.
    is_repeat = WellReading.objects.filter(source__run=last, well__in=wells).exists()
    return not is_repeat and last.sample_results.filter(analyser=analyser).exists()


def _enter(user: User, group: Sequence[Pair]) -> Entered:
    analyser, plate = group[0][0].result.analyser, group[0][1].plate
    joins = _joins_last_run(plate, [well for _, well in group], analyser)
    open_run = OpenRun(user, plate, new_run=not joins, number=None, version=None)
    calls = {(well.position, name): called for match, well in group for name, called in match.calls.items()}
    for position, control in open_run.wells.controls.items():
        for name in analytes_in(control.label, open_run.rules):
            if open_run.call_at((position, name)) is None:
                calls.setdefault((position, name), Called(CONTROL_CALLS[control.kind]))
    if not joins:
        supplies.add(user, open_run.run, analyser, [])
    source = _keep(user, open_run.run, analyser, group)
    reason = f"The {analyser} judged its own controls, and {user} vouched that they passed."
    results = [match.result for match, _ in group]
    # Before the calls: entering them assesses the batch, which asks where the run's results came from.
    sample_results.settle(user, results, SampleResult.State.CONFIRMED, run=open_run.run)
    entered = open_run.enter(calls, reason=reason, source=source)
    outcomes.require_supervisor_for(entered.changes, user)
    after = {"run": open_run.run.number, "analyser": analyser, "samples": [item.sample for item in results]}
    audit.record(user, "analyser's controls vouched for", plate, after=after)
    return entered


def _keep(user: User, run: Run, analyser: str, group: Sequence[Pair]) -> ResultsImport:
    """The messages may name patients and will be deleted, so the run keeps a file of what they said."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(("message", "sample", "test", "target", "said", "word", "ct", "tested_at"))
    for result in (match.result for match, _ in group):
        for item in result.targets:
            said = (item["target"], item["said"], item["word"], item["ct"])
            writer.writerow((result.message_id, result.sample, result.test, *said, result.tested_at))
    data = text.getvalue().encode()
    source = ResultsImport.objects.create(
        run=run,
        upload=uploads.store(user=user, name=f"{analyser.replace('/', '-')} results.txt", data=data),
        family=analyser,
        fingerprint=hashlib.sha256(data).hexdigest(),
        imported_by=user,
        identified=True,
    )
    WellReading.objects.bulk_create(
        WellReading(source=source, well=well, target=name, word=called.call.value)
        for match, well in group
        for name, called in match.calls.items()
    )
    return source


def _settle_controls(user: User, found: Sequence[Match]) -> None:
    """The controls that an analyser did send leave the inbox with the last of its results."""
    for analyser, test in {(match.result.analyser, match.result.test) for match in found}:
        left = list(sample_results.waiting().filter(analyser=analyser, test=test))
        if all(result.is_control for result in left):
            sample_results.settle(user, left, SampleResult.State.CONFIRMED)
            sample_results.reassess(left)
