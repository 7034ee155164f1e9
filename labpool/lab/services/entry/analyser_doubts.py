"""What an analyser's inbox would have asked about, for its file that is imported on a plate instead."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from labpool.formats.messages import analysers, astm, hl7
from labpool.formats.messages.analysers.result import AnalyserResult
from labpool.formats.messages.orders import patient_identifier
from labpool.lab.analyser_calls import CLOCK_SLACK, control_may_have_failed, is_named_as_a_control
from labpool.lab.chain.links import FileDoubt
from labpool.lab.models import AnalyserTest, Run, SampleResult, Specimen, Well
from labpool.lab.models.specimen import barcode_key
from labpool.lab.models.tube import name_key
from labpool.lab.services.common import lab_time
from labpool.refusals import Refusal
from labpool.wording import listed

_MOST_TOLD = 10
_Own = Sequence[tuple[AnalyserResult, Well]]


def find(data: bytes, wells: Sequence[Well]) -> list[FileDoubt]:
    """Refuses what belongs elsewhere. Nothing for any other kind of file."""
    if not analysers.is_message(data):
        return []
    by_label = {barcode_key(well.tube_label): well for well in wells if not well.voided_at}
    messages = list(_of_other_patients(data, by_label))
    for report in analysers.read_reports(data):
        own = [
            (item, by_label[key]) for item in report.results if (key := barcode_key(item.sample)) in by_label
        ]
        _refuse_other_tests(report.analyser, own)
        _refuse_corrections_of_confirmed(report.analyser, own)
        messages += _failed_controls(
            [item for item in report.results if barcode_key(item.sample) not in by_label]
        )
        if early := [item.sample for item, well in own if _is_from_before(item, well)]:
            tubes = listed(dict.fromkeys(early))
            messages.append(f"By the analyser's clock, {tubes} was tested before it was laid out.")
    return [FileDoubt(message, whole_run=True) for message in list(dict.fromkeys(messages))[:_MOST_TOLD]]


def _refuse_other_tests(analyser: str, own: _Own) -> None:
    for test, assay_id in {(item.test, well.plate.assay_id) for item, well in own}:
        named = AnalyserTest.objects.filter(analyser=analyser, test=test).select_related("assay")
        if named and all(item.assay_id != assay_id for item in named):
            assays = listed(item.assay for item in named)
            raise Refusal(f"The file has the {analyser}'s test {test}, which is for {assays}.", field="file")


def _refuse_corrections_of_confirmed(analyser: str, own: _Own) -> None:
    for item, well in (pair for pair in own if pair[0].is_correction):
        confirmed = SampleResult.objects.filter(
            analyser=analyser, sample=item.sample, run__plate=well.plate_id
        )
        if confirmed.exclude(run__status=Run.Status.DISCARDED).exists():
            raise Refusal(
                f"This corrects the result for {item.sample} that was confirmed under Analysers' results. "
                "Upload it under Messages in.",
                field="file",
            )


def _failed_controls(results: Sequence[AnalyserResult]) -> Iterator[str]:
    for name in dict.fromkeys(
        item.sample for item in results if item.is_control or is_named_as_a_control(item.sample)
    ):
        if control_may_have_failed(name, [(item.word, item.said) for item in results if item.sample == name]):
            yield f"The analyser's own control {name} did not pass."


def _is_from_before(result: AnalyserResult, well: Well) -> bool:
    with suppress(ValueError):
        if tested_at := lab_time.aware(hl7.parse_time(result.tested_at)):
            return tested_at < (well.laid_at or well.plate.created_at) - CLOCK_SLACK
    return False


def _of_other_patients(data: bytes, by_label: dict[str, Well]) -> Iterator[str]:
    data = astm.unframe(data) if astm.is_framed(data) else data
    for message in map(hl7.parse, hl7.split(data) if hl7.is_hl7(data) else ()):
        if said := name_key(patient_identifier(message)):
            labels = {barcode_key(item.sample) for item in analysers.report_in(message).results}
            well = by_label.get(labels.pop()) if len(labels) == 1 else None
            specimen = well and Specimen.objects.described().filter(pk=well.specimen_id or 0).first()
            if specimen and specimen.is_known_as_another(said):
                yield f"The analyser has {specimen} under another subject's identifier."
