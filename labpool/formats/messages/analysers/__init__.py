"""Results from analysers that judge each sample themselves, and name samples rather than wells."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from labpool.formats.errors import BadFile
from labpool.formats.messages import astm, hl7
from labpool.formats.messages.analysers import cobas, genexpert, m2000, panther
from labpool.formats.messages.analysers.result import AnalyserResult
from labpool.formats.problems import MAX_LISTED, quoted
from labpool.formats.records import Reading, ResultsFile
from labpool.formats.tables.limits import check_size

KNOWN = "labpool reads the cobas 5800, 6800 and 8800, the Panther, the m2000 and the GeneXpert."
UNCLOSED = "The results end without an L record, so some may be missing."
COMMENTED = "The analyser adds a comment. Read it there first."
MAX_NAME_LENGTH = 200

_ASTM_READERS: dict[str, Callable[[astm.Transmission], Iterable[AnalyserResult]]] = {
    "Panther": panther.read,
    "m2000": m2000.read,
    "GeneXpert": genexpert.read_astm,
}


@dataclass(frozen=True, slots=True)
class AnalyserReport:
    """One message."""

    analyser: str
    results: tuple[AnalyserResult, ...]
    warning: str = ""


def is_message(data: bytes) -> bool:
    return hl7.is_hl7(data) or astm.is_astm(data) or astm.is_framed(data)


def read_reports(data: bytes) -> list[AnalyserReport]:
    check_size(len(data))
    if astm.is_framed(data):
        data = astm.unframe(data)
    if hl7.is_hl7(data):
        return [report_in(hl7.parse(message)) for message in hl7.split(data)]
    return [_astm_report(transmission) for transmission in astm.parse(data)]


def analyser_of(message: hl7.Message) -> str | None:
    return "GeneXpert" if genexpert.sent(message) else cobas.model(message)


def report_in(message: hl7.Message) -> AnalyserReport:
    analyser = analyser_of(message)
    if analyser is None:
        raise BadFile(
            f"This is {quoted(message.type)} from {quoted(message.application)}, "
            f"not a known analyser's results. {KNOWN}"
        )
    return _report(analyser, genexpert.read_hl7(message) if analyser == "GeneXpert" else cobas.read(message))


def _astm_report(transmission: astm.Transmission) -> AnalyserReport:
    names = transmission.header.components(5)
    for analyser, read in _ASTM_READERS.items():
        if any(name.casefold().startswith(analyser.casefold()) for name in names):
            return _report(analyser, read(transmission), "" if transmission.is_closed else UNCLOSED)
    raise BadFile(f"{quoted(' '.join(names))} is not a known analyser. {KNOWN}")


def _report(analyser: str, found: Iterable[AnalyserResult], warning: str = "") -> AnalyserReport:
    results = tuple(found)
    for result in results:
        for name in (result.sample, result.test, result.target, result.tested_at):
            if len(name) > MAX_NAME_LENGTH or not name.isprintable():
                raise BadFile(f"{quoted(name)} is over-long or damaged. Send the results again.")
    return AnalyserReport(analyser, results, warning)


def read_as_results(data: bytes) -> ResultsFile:
    """Refuses what is not understood: a reading with neither a Ct nor a word would pass for a negative."""
    reports = read_reports(data)
    results = [result for report in reports for result in report.results]
    samples = [result for result in results if not result.is_control]
    if problems := [f"Sample {quoted(item.sample)}: {item.problem}" for item in samples if item.word is None]:
        raise BadFile(*problems[:MAX_LISTED])
    if not samples:
        raise BadFile("The message has no sample's result.")
    warnings = [report.warning for report in reports if report.warning]
    warnings += [f"Sample {quoted(item.sample)}: {COMMENTED}" for item in samples if item.has_comment]
    warnings += [
        f"The control {quoted(item.sample)} is left out. It was {quoted(item.said)}."
        for item in results
        if item.is_control
    ]
    return ResultsFile(
        family=reports[0].analyser,
        readings=tuple(Reading(None, item.sample, item.target, item.ct, word=item.word) for item in samples),
        warnings=tuple(dict.fromkeys(warnings)),
    )
