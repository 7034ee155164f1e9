"""The results of a submitter's or a cohort's specimens over a period. Only what is released has a value."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta

from django.db.models import Exists, OuterRef

from labpool.formats.documents import Reported, ResultRow, Standing
from labpool.formats.writers.tables import Cell
from labpool.lab.models import Assay, Release, Specimen, SpecimenOutcome, Submitter
from labpool.lab.models.specimen import SpecimenQuerySet
from labpool.lab.models.tube import name_key
from labpool.lab.services.common import lab_time
from labpool.lab.services.reporting import documents
from labpool.lab.services.reporting.documents import Download, iso
from labpool.refusals import Refusal

MOST_SPECIMENS = 10_000
DATES = ("received", "collected", "released")
YEARS = range(2000, 3000)
COLUMNS = (
    *("barcode", "subject", "family_name", "given_name", "birth_date", "sex", "submitter", "cohort"),
    *("reference", "specimen_type", "collected_at", "registered_at", "assay", "analyte", "outcome", "reason"),
    *("status", "released_at", "released_by", "replaces", "pool_size", "note"),
)


@dataclass(frozen=True, slots=True)
class Period:
    """Both days are included, and are the lab's. `dated` is which of a specimen's `DATES` falls in it."""

    since: date
    until: date
    submitter: str = ""
    cohort: str = ""
    assay: Assay | None = None
    dated: str = "received"

    def __str__(self) -> str:
        facts = (self.submitter, self.cohort and f"Cohort {self.cohort}")
        return "  ·  ".join([*filter(None, facts), f"{self.dated.capitalize()} {self.since} to {self.until}"])


def specimens_in(period: Period) -> SpecimenQuerySet:
    _check(period)
    found = Specimen.objects.exclude(manifest__undone_at__isnull=False, status=Specimen.Status.REJECTED)
    if period.submitter:
        submitter = Submitter.objects.filter(key=name_key(period.submitter)).first()
        if submitter is None:
            raise Refusal(f"No tube has come from {period.submitter}.", field="submitter")
        found = found.filter(tube__submitter=submitter)
    if period.cohort:
        found = found.filter(cohort__iexact=period.cohort)
    if period.assay:
        found = found.filter(assay=period.assay)
    start, end = lab_time.midnight(period.since), lab_time.midnight(period.until + timedelta(days=1))
    if period.dated == "released":
        return found.filter(
            Exists(Release.objects.filter(specimen=OuterRef("pk"), at__gte=start, at__lt=end))
        )
    if period.dated == "collected":
        return found.filter(collected_at__gte=start, collected_at__lt=end)
    return found.filter(registered_at__gte=start, registered_at__lt=end)


def _check(period: Period) -> None:
    if not (period.submitter or period.cohort):
        raise Refusal("Choose a submitter or a cohort.", field="submitter")
    for name, day in (("since", period.since), ("until", period.until)):
        if day.year not in YEARS:
            raise Refusal(f"{day.year} is not a likely year.", field=name)
    if period.until < period.since:
        raise Refusal("The last day is before the first.", field="until")


def period_report(period: Period, extension: str) -> Download:
    """`extension` is one of `documents.MEDIA_TYPES`."""
    by_assay = _by_assay(specimens_in(period))
    stem = f"{period.submitter or period.cohort}-{period.since}-to-{period.until}"
    if extension != "pdf":
        return documents.table(COLUMNS, _table_rows(by_assay), stem, extension)
    from labpool.formats.writers.report import period_report_pdf

    sections: dict[str, list[Reported]] = {}
    for assay, specimens in by_assay.items():
        title = f"{assay} ({assay.code})" if assay.name in sections else assay.name
        sections[title] = [_for_print(item, period) for item in specimens]
    return documents.download(period_report_pdf(documents.letterhead(), str(period), sections), stem, "pdf")


def _for_print(item: Reported, period: Period) -> Reported:
    specimen = replace(item.specimen, cohort="") if period.cohort else item.specimen  # the heading names it
    return Reported(specimen, documents.with_one_note(item.results))


def _by_assay(found: SpecimenQuerySet) -> dict[Assay, list[Reported]]:
    specimens = list(
        found.described().prefetch_related("assay").order_by("assay", "id")[: MOST_SPECIMENS + 1]
    )
    if len(specimens) > MOST_SPECIMENS:
        raise Refusal(
            f"A report holds at most {MOST_SPECIMENS:,} specimens. Choose a shorter period.", field="until"
        )
    results = documents.results_by_specimen(SpecimenOutcome.objects.filter(specimen__in=found))
    by_assay: dict[Assay, list[Reported]] = {}
    for specimen in specimens:
        rows = [_as_released(row) for row in results.get(specimen.pk, [])] or _untested(specimen)
        by_assay.setdefault(specimen.assay, []).append(Reported(documents.facts_of(specimen), rows))
    return by_assay


def _as_released(row: ResultRow) -> ResultRow:
    if row.status in (Standing.RELEASED, Standing.CORRECTED):
        return row
    return replace(row, outcome="pending", reason="", pool_size=None, note="")


def _untested(specimen: Specimen) -> list[ResultRow]:
    outcome = "rejected" if specimen.status == Specimen.Status.REJECTED else "pending"
    return [
        ResultRow(specimen.barcode, analyte, outcome, specimen.closed_reason, Standing.PRELIMINARY)
        for analyte in specimen.assay.rules.analyte_names
    ]


def _table_rows(by_assay: dict[Assay, list[Reported]]) -> Iterator[list[Cell]]:
    for assay, specimens in by_assay.items():
        for item in specimens:
            facts, who = item.specimen, item.specimen.subject
            about: list[Cell] = [
                *(facts.barcode, who.identifier, who.family_name, who.given_name, str(who.birth_date or "")),
                *(who.sex, facts.submitter, facts.cohort, facts.reference, facts.specimen_type),
                *(iso(facts.collected_at), iso(facts.registered_at), assay.code),
            ]
            for row in item.results:
                status = "" if row.status == Standing.PRELIMINARY else row.status.value
                release = (status, iso(row.released_at), row.released_by, row.replaces)
                yield [*about, row.analyte, row.outcome, row.reason, *release, row.pool_size, row.note]
