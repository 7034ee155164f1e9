"""Analysers' results as they wait in the inbox. Nothing here enters a call."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

from django.db import transaction
from django.db.models import QuerySet

from labpool import clock
from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.accounts.validation import printable, validate
from labpool.formats.messages import hl7
from labpool.formats.messages.analysers import COMMENTED, UNCLOSED, AnalyserReport
from labpool.formats.messages.analysers.result import AnalyserResult
from labpool.formats.tube_sets import CONTROL_LABEL
from labpool.lab.analyser_calls import is_named_as_a_control
from labpool.lab.models import AnalyserTest, Assay, Message, Pool, Run, SampleResult, Specimen
from labpool.lab.services.common import lab_time
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.common.locking import lock_tubes
from labpool.lab.services.deriving import other_patients, outcomes, retractions, uncounted
from labpool.lab.services.exchange import misread
from labpool.refusals import Refusal
from labpool.wording import counted, listed


def waiting() -> QuerySet[SampleResult]:
    """One that was confirmed waits again if its run is discarded."""
    new = SampleResult.objects.filter(state=SampleResult.State.WAITING).values("id")
    again = SampleResult.objects.filter(run__in=Run.objects.filter(status=Run.Status.DISCARDED)).values("id")
    return SampleResult.objects.filter(pk__in=new.union(again)).order_by("id")


def corrections_of(results: Sequence[SampleResult]) -> list[SampleResult]:
    """Those that came after them."""
    later = SampleResult.objects.filter(
        pk__gt=min(result.pk for result in results), warning__contains=SampleResult.CORRECTION
    )
    first = {(item.analyser, item.test, item.sample): item.pk for item in reversed(results)}
    return [item for item in later if first.get((item.analyser, item.test, item.sample), item.pk) < item.pk]


def take(message: Message, reports: Sequence[AnalyserReport]) -> str:
    """Gives a line that says what came. The caller holds `lock_tubes`."""
    results = {result.digest: result for report in reports for result in _results(message, report)}
    total = len(results)
    for digests in chunks(list(results)):
        known = SampleResult.objects.filter(digest__in=digests)
        again = [results.pop(digest) for digest in known.values_list("digest", flat=True)]
        if whole := [result.digest for result in again if UNCLOSED not in result.warning]:
            known.filter(digest__in=whole, warning=UNCLOSED).update(warning="")  # it was caught half written
        if message.subject_key:
            _take_new_patient(message, known.exclude(message__subject_key=message.subject_key))
    SampleResult.objects.bulk_create(results.values(), batch_size=500)
    reassess(list(results.values()))
    retractions.refer([result for result in results.values() if result.is_correction])
    message.application = message.application or reports[0].analyser
    message.type = message.type or "ASTM"
    message.save(update_fields=["application", "type"])
    repeats = f" {total - len(results):,} had come before." if total > len(results) else ""
    return f"{counted(len(results), 'result')} for the inbox.{repeats}"


def _take_new_patient(message: Message, known: QuerySet[SampleResult]) -> None:
    """The same results, sent again for somebody else. A result's patient is its message's."""
    samples = set(known.values_list("sample", flat=True))
    message.save(update_fields=["subject_key"])
    known.update(message=message)
    for sample in samples:
        other_patients.after_new_subject(Specimen.objects.with_barcode(sample))


def reassess(results: Sequence[SampleResult]) -> None:
    """A signal that waits holds negatives back. It withdraws none, since it is no call yet."""
    for batch in uncounted.batches_concerned(results):
        outcomes.refresh(batch, None)


def _results(message: Message, report: AnalyserReport) -> Iterator[SampleResult]:
    """A target that comes twice for a sample starts another result: the tube was tested again."""
    tests: dict[tuple[str, str, bool], list[dict[str, AnalyserResult]]] = defaultdict(lambda: [{}])
    for item in report.results:
        runs = tests[item.sample, item.test, item.is_control]
        if item.target in runs[-1]:
            runs.append({})
        runs[-1][item.target] = item
    for (sample, test, is_control), runs in tests.items():
        for items in (list(run.values()) for run in runs):
            targets = [
                {
                    "target": i.target,
                    "said": printable(i.said[:100], " "),
                    "word": i.word or "",
                    "ct": i.ct,
                    "problem": i.problem,
                }
                for i in items
            ]
            # An analyser can send a result again in a new message. Only its time tells that from a new test.
            facts = (report.analyser, sample, test, targets, items[0].tested_at or message.digest)
            # Whatever the analyser takes it for, a tube of labpool's own is judged as what it is.
            is_set_control = bool(CONTROL_LABEL.fullmatch(sample.upper()))
            seems_a_control = is_control or is_named_as_a_control(sample)
            is_ours = seems_a_control and _is_a_tube_in_hand(sample)
            doubts = {
                report.warning: True,
                SampleResult.CORRECTION: any(item.is_correction for item in items),
                COMMENTED: any(item.has_comment for item in items),
                "The analyser takes this tube for a control.": is_control and is_ours,
            }
            yield SampleResult(
                message=message,
                digest=hashlib.sha256(repr(facts).encode()).hexdigest(),
                analyser=report.analyser,
                sample=sample,
                test=test,
                targets=targets,
                is_control=seems_a_control and not (is_set_control or is_ours),
                tested_at=_time(items[0].tested_at),
                warning=" ".join(text for text, applies in doubts.items() if text and applies),
            )


def _is_a_tube_in_hand(sample: str) -> bool:
    specimens = Specimen.objects.unfinished().with_barcode(sample)
    return specimens.exists() or Pool.objects.filter(label=sample.upper()).exists()


def _time(text: str) -> datetime | None:
    try:
        return lab_time.aware(hl7.parse_time(text))
    except ValueError:
        return None


def settle(user: User, results: Sequence[SampleResult], state: str, run: Run | None = None) -> None:
    ids = [result.pk for result in results]
    SampleResult.objects.filter(pk__in=ids).update(
        state=state, run=run, settled_at=clock.now(), settled_by=user
    )


@transaction.atomic
def name_test(
    *, user: User, analyser: str, test: str, assay: Assay, analytes: Mapping[str, str]
) -> AnalyserTest:
    """Says which assay an analyser's test is, and which analyte each of its targets. An empty one is ignored.

    A tube may be on the analyser for another test as well, so this is never guessed.
    """
    user.require(Role.SUPERVISOR, "say what an analyser's test is")
    lock_tubes()
    rules, named = assay.rules, {}
    for target, name in analytes.items():
        analyte = rules.analyte_named(name) if name else None
        if name and analyte is None:
            raise Refusal(f"{assay} has only {listed(rules.analyte_names)}.", field="analytes")
        named[target] = analyte.name if analyte else ""
    if not any(named.values()):
        raise Refusal("At least one target must stand for an analyte.", field="analytes")
    meaning = AnalyserTest(analyser=analyser, test=test, assay=assay, analytes=named)
    AnalyserTest.objects.filter(analyser=analyser, test=test, assay=assay).delete()
    validate(meaning)
    meaning.save()
    _reassess_test(analyser, test)
    misread.refer(meaning)
    audit.record(user, "analyser's test named", meaning, after={"assay": assay.code, "analytes": named})
    return meaning


@transaction.atomic
def forget_test(*, user: User, meaning: AnalyserTest) -> None:
    user.require(Role.SUPERVISOR, "say what an analyser's test is")
    before = {"assay": meaning.assay.code, "analytes": meaning.analytes}
    audit.record(user, "analyser's test forgotten", meaning, before=before)
    lock_tubes()
    meaning.delete()
    _reassess_test(meaning.analyser, meaning.test)


def _reassess_test(analyser: str, test: str) -> None:
    """Its results may now bear on another assay's batches, or no longer."""
    misread.refer_other_assays(analyser, test)
    uncounted_results = SampleResult.objects.filter(analyser=analyser, test=test).exclude(
        run__status=Run.Status.PASSED
    )
    results = list(uncounted_results)
    for batch in uncounted.batches_concerned(results, any_assay=True):
        outcomes.refresh(batch, None)
