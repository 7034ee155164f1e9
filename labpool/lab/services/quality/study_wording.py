"""A validation study in words and figures. Its page and its report both say exactly this."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from math import inf

from django.utils import timezone

from labpool.accounts.models import User
from labpool.formats.study_documents import Grid, Plot, SizePart, StudyReport
from labpool.formats.study_table import Pair
from labpool.lab.models import Study, StudyRun, StudyWell
from labpool.lab.services.quality import studies
from labpool.lab.stats import agreement
from labpool.lab.stats.agreement import Conclusion, SizeResult
from labpool.wording import counted, listed

_NONE = "–"


def report_of(study: Study, results: Sequence[SizeResult]) -> StudyReport:
    pairs = studies.pairs_of(study)
    return StudyReport(
        title=f"Validation of pooled testing: study {study.pk}",
        stamp={Study.State.APPROVED: "", Study.State.WITHDRAWN: "WITHDRAWN"}.get(
            Study.State(study.state), "NOT YET APPROVED"
        ),
        conclusion=_conclusion(results),
        facts=list(facts_of(study)),
        summary=_summary(results),
        sizes=[_part(result) for result in results],
        decision=list(_decision(study, results)),
        method=list(_method(study, results)),
        runs=runs_of(study),
        measurements=_measurements(study, pairs),
        left_out=[
            f"Left out: {pair.specimen} in a pool of {pair.pool_size}. {pair.left_out}"
            for pair in pairs
            if pair.left_out
        ],
    )


def _name(user: User | None) -> str:
    return (user.full_name or user.username) if user else ""


def _moment(at: datetime) -> str:
    return f"{timezone.localtime(at):%Y-%m-%d %H:%M}"


def _number(value: float) -> str:
    return f"{value:.2f}".replace("-0.00", "0.00").replace("-", "−")


def _between(interval: tuple[float, float] | None) -> str:
    return f"{_number(interval[0])} to {_number(interval[1])}" if interval else "too few to tell"


def _share(value: float | None) -> str:
    return _NONE if value is None else f"{value:.1%}"


def _conclusion(results: Sequence[SizeResult]) -> str:
    if all(item.verdict == Conclusion.TOO_SMALL for item in results):
        tried = listed(item.pool_size for item in results)
        return f"The study is too small to tell whether pools of {tried} find enough positives."
    largest = studies.largest_supported(results)
    sentences = [
        f"The study supports pools of up to {largest}." if largest else "The study supports no pool size."
    ]
    for verdict, words in (
        (Conclusion.TOO_SMALL, "It is too small to tell for pools of {}."),
        (Conclusion.IN_DOUBT, "Pools of {} are in doubt."),
        (Conclusion.FALLS_SHORT, "Pools of {} fall short."),
    ):
        if sizes := [item.pool_size for item in results if item.verdict == verdict]:
            sentences.append(words.format(listed(sizes)))
    return " ".join(sentences)


def facts_of(study: Study) -> Iterator[tuple[str, str]]:
    analyte = study.cutoffs
    targets = f" ({listed(analyte.targets)})" if analyte.targets else ""
    yield "Analyte", study.analyte + targets if study.analyte else "Not stated; the strictest cut-offs apply"
    yield "Ct cut-offs", f"{analyte.ct_cutoff:g} alone, {analyte.pool_ct_cutoff:g} in a pool"
    if study.description:
        yield "Description", study.description
    started = f"{_moment(study.created_at)} by {_name(study.created_by)}"
    if study.upload:
        yield "Uploaded", f"{started}, as a table of a study done elsewhere"
        yield "File", f"{study.upload.name} (SHA-256 begins {study.upload.sha256[:16]})"
    else:
        yield "Laid out", started


def _summary(results: Sequence[SizeResult]) -> Grid:
    heads = ("Pool size", "Positives found", "Agreement (95% interval)", "Weak ones found")
    return Grid(
        (*heads, "Mean Ct shift", "log₂ of size", "Own positives missed"),
        [
            (
                str(item.pool_size),
                f"{item.found} of {item.positives}",
                _agreement(item),
                f"{item.weak_found} of {item.weak}",
                _number(item.shift.value) if item.shift else _NONE,
                _number(item.expected_shift),
                _share(item.missed),
            )
            for item in results
        ],
    )


def _agreement(item: SizeResult) -> str:
    lower, upper = item.interval
    return f"{_share(item.agreement)} ({100 * lower:.1f} to {100 * upper:.1f})" if item.positives else _NONE


def _part(item: SizeResult) -> SizePart:
    misses = [
        (pair.individual_ct or 0, pair.pooled_ct)
        for pair in item.pairs
        if not agreement.is_found(pair, item.cutoff)
    ]
    fitted = (item.line.slope, item.line.intercept) if item.line else None
    plot = Plot(
        "Ct alone", "Ct in the pool", item.points, misses, item.cutoff, fitted, (1, item.expected_shift)
    )
    return SizePart(
        f"Pools of {item.pool_size}", item.verdict.words, item.reasons, list(_figures(item)), plot
    )


def _figures(item: SizeResult) -> Iterator[tuple[str, str]]:
    yield "Positive agreement (95% interval)", f"{item.found} of {item.positives}: {_agreement(item)}"
    yield f"Weak positives (Ct {item.weak_from:g} or later alone)", f"{item.weak_found} of {item.weak} found"
    clear = item.negative_pools - item.false_pools
    yield (
        "All-negative pools",
        f"{clear} of {item.negative_pools} negative" if item.negative_pools else "None tested",
    )
    yield "Ct shift, pooled minus alone", _shift(item)
    yield "Passing–Bablok line", _line(item)
    yield "The lab's own positives that would be missed", _missed(item)


def _shift(item: SizeResult) -> str:
    theory = f"Dilution alone gives log₂ {item.pool_size} = {_number(item.expected_shift)}"
    shift = item.shift
    if shift is None or shift.sd is None or shift.interval is None:
        return f"{_number(shift.value) + ', from one pool' if shift else 'Not measured'}. {theory}."
    side = "within" if shift.interval[0] <= item.expected_shift <= shift.interval[1] else "outside"
    return (
        f"Mean {_number(shift.value)} (95% interval {_between(shift.interval)}), SD {_number(shift.sd)}. "
        f"{theory}, {side} that interval."
    )


def _line(item: SizeResult) -> str:
    if (line := item.line) is None:
        return "These points fix no line."
    sign = "−" if line.intercept < 0 else "+"
    equation = f"Pooled = {line.slope:.3f} × alone {sign} {abs(line.intercept):.2f}."
    if line.slope_interval is None:
        return f"{equation} There are too few points for intervals."
    return (
        f"{equation} 95% intervals: slope {_between(line.slope_interval)}, "
        f"intercept {_between(line.intercept_interval)}."
    )


def _missed(item: SizeResult) -> str:
    if not item.history:
        return "Not known: the lab has no list of its positives' Ct values yet."
    if item.missed is None:
        return "Not known, as no shift was measured."
    by_line = "" if item.missed_by_line is None else f", and {_share(item.missed_by_line)} by the line"
    return f"Of {len(item.history):,}: {_share(item.missed)} by the mean shift{by_line}."


def _decision(study: Study, results: Sequence[SizeResult]) -> Iterator[str]:
    if study.approved_at and study.approved_size:
        when = _moment(study.approved_at)
        yield f"Pools of up to {study.approved_size} were approved on {when} by {_name(study.approved_by)}."
        if studies.objections_to(results, study.approved_size):
            yield "The study's own figures do not support that size. The approval rests on the note below."
        if study.approval_note:
            yield f"Note: {study.approval_note}"
    elif not study.withdrawn_at:
        yield "No pool size has been approved on this study yet."
    if study.withdrawn_at:
        yield f"Withdrawn on {_moment(study.withdrawn_at)}: {study.withdrawn_reason}"


def _method(study: Study, results: Sequence[SizeResult]) -> Iterator[str]:
    least = f"{agreement.LEAST_AGREEMENT:.0%}"
    pools = StudyWell.objects.filter(plate__study=study, kind=StudyWell.Kind.POOL)
    volume = pools.values_list("aliquot_volume", flat=True).first()
    yield (
        "Each known positive was tested alone, and as the only positive in a pool"
        + (f" of {volume:g} µL aliquots, in the same run" if volume else "")
        + ". It counts as found when its pool came up at or before the pools' cut-off. "
        "Where an analyte has several targets, a well's Ct is the earliest of them."
    )
    yield (
        f"A size is supported when the whole 95% interval (Wilson's) of agreement is at or above {least}, "
        f"at least {agreement.weak_needed()} positives are weak, no all-negative pool came up, and the mean "
        f"shift would keep at least {least} of the lab's own positives, where those are known. A positive is "
        f"weak when dilution would bring it within {agreement.WEAK_MARGIN} cycles of the cut-off, or past it."
    )
    yield (
        "The shift (with Student's interval) and the line use the positives that were found. Those missed "
        "may have had larger shifts, so with many misses both flatter the pool. Agreement depends on how "
        "many weak positives were chosen; the share of the lab's own positives missed does not."
    )
    if history := results[0].history:
        yield (
            f"The lab's own positives are {counted(len(history), 'Ct value')} of specimens tested alone, "
            f"from {min(history):.1f} to {max(history):.1f}. Each is moved by the shift and compared with "
            "the cut-off, as if it were its pool's only positive."
        )


def runs_of(study: Study) -> Grid:
    runs = list(
        StudyRun.objects.filter(plate__study=study)
        .select_related("plate", "read_by")
        .prefetch_related("files__upload")
    )
    latest = {run.plate_id: run for run in runs}
    rows = []
    for run in runs:
        standing = "Not used" if run.problem else "Counts" if latest[run.plate_id] == run else "Replaced"
        remarks = (
            f"Controls failed. {run.problem}" if run.problem else "Controls passed.",
            run.instrument and f"Instrument {run.instrument}.",
            run.lots and f"Lots {listed(run.lots, 50)}.",
            run.reason and f"Reason: {run.reason}",
        )
        rows.append(
            (
                run.plate.barcode,
                f"{_moment(run.read_at)} by {_name(run.read_by)}",
                ", ".join(file.upload.name for file in run.files.all()),
                " ".join(filter(None, remarks)),
                standing,
            )
        )
    return Grid(("Plate", "Read", "File", "Remarks", "Standing"), rows)


def _measurements(study: Study, pairs: Sequence[Pair]) -> Grid:
    """A row for each positive, the weakest last, and then the all-negative pools."""
    rows: dict[tuple[float, str], dict[int, str]] = {}
    cutoff = study.cutoffs.pool_ct_cutoff
    for pair in pairs:
        text = "no signal" if pair.pooled_ct is None else _number(pair.pooled_ct)
        found, is_positive = agreement.is_found(pair, cutoff), pair.individual_ct is not None
        if pair.left_out:
            text = "left out"
        elif found != is_positive:
            text += " (missed)" if is_positive else " (came up)"
        rows.setdefault((pair.individual_ct or inf, pair.specimen), {})[pair.pool_size] = text
    return Grid(
        ("Specimen", "Alone", *(f"Pool of {size}" for size in study.pool_sizes)),
        [
            (name, _number(alone) if alone < inf else "negative", *(own.get(n, "") for n in study.pool_sizes))
            for (alone, name), own in sorted(rows.items())
        ],
    )
