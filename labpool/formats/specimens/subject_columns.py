"""A manifest's columns about the subject, the submitter and the specimen type.

They are read from the further columns, and stay among them. A value that cannot be read gives a warning and
no more: the tube can be tested without it. Warnings name rows and never values, which may be personal.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from datetime import date

from labpool.formats.dates import Spelt, is_likely_birth_date, parse_birth_date, parse_date
from labpool.formats.problems import quoted
from labpool.formats.records import Sex, SpecimenFile, SpecimenRow, SubjectDetails
from labpool.formats.specimens.columns import Listing
from labpool.formats.specimens.rows import MAX_TEXT_LENGTH
from labpool.formats.tables.table import cell, key, names

_ROLES = {
    "identifier": names(
        "Subject, Subject ID, Subject identifier, Subject number, Patient ID, Patient number, Patient no,"
        "MRN, Medical record number, NHS number, Hospital number, Donor ID, Donor number, Animal ID,"
        "Participant ID, Student ID, Employee ID"
    ),
    "family_name": names("Family name, Last name, Surname, Patient last name, Patient surname"),
    "given_name": names("Given name, Given names, First name, Forename, Forenames, Patient first name"),
    "name": names("Patient name, Subject name, Donor name, Animal name, Participant name, Full name"),
    "birth_date": names("Birth date, Date of birth, DOB, Born, Patient DOB, Patient date of birth"),
    "sex": names("Sex, Gender, Patient sex"),
    "submitter": names(
        "Submitter, Submitter name, Submitted by, Requester, Requested by, Ordering provider,"
        "Ordering physician, Ordering facility, Client, Customer, Clinic, Practice, Veterinarian, Vet"
    ),
    "specimen_type": names(
        "Specimen type, Sample type, Type of specimen, Type of sample, Specimen source, Sample matrix"
    ),
}


def role_of(header: str) -> str | None:
    return next((role for role, known in _ROLES.items() if key(header) in known), None)


def details_by_role(row: SpecimenRow) -> dict[str, object]:
    subject = row.subject or SubjectDetails()
    return asdict(subject) | {
        "name": subject.name,
        "submitter": row.submitter,
        "specimen_type": row.specimen_type,
    }


def notes_of(row: SpecimenRow) -> dict[str, str]:
    """Its further columns, without those that it has as details of their own."""
    known = details_by_role(row)
    return {header: text for header, text in row.extra.items() if not known.get(role_of(header) or "")}


def with_subjects(file: SpecimenFile, listing: Listing, day_first: bool | None) -> SpecimenFile:
    headers = {role: header for header in reversed(list(listing.extras)) if (role := role_of(header))}
    by_reference = "identifier" not in headers and role_of(listing.reference_header) == "identifier"
    if not headers and not by_reference:
        return file
    births = {text: parse_birth_date(text) for text in _texts(file.rows, headers.get("birth_date", ""))}
    if day_first is None and births:
        at = listing.columns.get("collected_at")
        collected = map(parse_date, {cell(row, at) for _, row in listing.rows})
        day_first = _shown_order([*births.values(), *collected])
    reader = _Reader(headers, births, day_first)
    rows = tuple(reader.read(row, row.reference if by_reference else "") for row in file.rows)
    warnings = (*file.warnings, *reader.warnings())
    return replace(file, rows=rows, warnings=warnings, needs_date_order=reader.needs_date_order)


def _texts(rows: Sequence[SpecimenRow], header: str) -> set[str]:
    return {row.extra[header] for row in rows if header in row.extra}


def _shown_order(dates: Iterable[Spelt]) -> bool | None:
    """Whether the day comes first, if all the dates that can be read in only one order agree."""
    orders = {item.day_first is not None for item in dates if item.count(None) == 1}
    return orders.pop() if len(orders) == 1 else None


class _Reader:
    def __init__(
        self, headers: Mapping[str, str], births: Mapping[str, Spelt], day_first: bool | None
    ) -> None:
        self._headers, self._births, self._day_first = headers, births, day_first
        self._left_out: dict[tuple[str, str], list[int]] = defaultdict(list)
        self.needs_date_order = False

    def read(self, row: SpecimenRow, identifier: str) -> SpecimenRow:
        given = {role: row.extra.get(header, "") for role, header in self._headers.items()}
        for role, text in given.items():
            if len(text) > MAX_TEXT_LENGTH:
                self._leave_out(role, row, f"is longer than {MAX_TEXT_LENGTH} characters")
                given[role] = ""
        family, _, first = given.get("name", "").partition(",")
        subject = SubjectDetails(
            given.get("identifier", identifier),
            given.get("family_name") or family.strip(),
            given.get("given_name") or first.strip(),
            self._birth_date(row, given.get("birth_date", "")),
            self._sex(row, given.get("sex", "")),
        )
        return replace(
            row,
            subject=None if subject == SubjectDetails() else subject,
            submitter=given.get("submitter", ""),
            specimen_type=given.get("specimen_type", ""),
        )

    def _birth_date(self, row: SpecimenRow, text: str) -> date | None:
        if not text:
            return None
        spelt = self._births[text]
        if self._day_first is None and spelt.day_first != spelt.month_first:
            self.needs_date_order = True
            self._leave_out("birth_date", row, "may have its day or its month first")
            return None
        moment = spelt.month_first if self._day_first is False else spelt.day_first
        if moment is None or not is_likely_birth_date(moment.date()):
            self._leave_out("birth_date", row, "is not a past date with a four-digit year")
            return None
        return moment.date()

    def _sex(self, row: SpecimenRow, text: str) -> str:
        sex = Sex.parse(text)
        if sex is None:
            self._leave_out("sex", row, "is not female, male, other or unknown")
        return sex or ""

    def _leave_out(self, role: str, row: SpecimenRow, why: str) -> None:
        self._left_out[self._headers[role], why].append(row.row)

    def warnings(self) -> list[str]:
        return [
            f"Row {rows[0]}{f' and {len(rows) - 1:,} more' if rows[1:] else ''}: {quoted(header)} {why}, "
            "so it is kept only as a note."
            for (header, why), rows in self._left_out.items()
        ]
