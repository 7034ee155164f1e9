"""What the lab has said of a specimen, gathered for a message. Queries do not grow with their number."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from datetime import datetime

from django.db.models import F, Q
from django.utils import timezone

from labpool import clock
from labpool.accounts.models import AuditEntry
from labpool.formats.messages import acks, fhir, oru
from labpool.formats.messages.orders import Patient
from labpool.formats.messages.reports import Observation, Report, Request, Status
from labpool.lab.models import (
    Assay,
    Batch,
    Delivery,
    Destination,
    Exchange,
    Lab,
    Order,
    Release,
    Specimen,
    Subject,
)
from labpool.lab.models.tube import name_key
from labpool.lab.reasons import pooled_negative_note
from labpool.lab.rules import Rules
from labpool.lab.services.common import lab_time
from labpool.lab.services.exchange.assay_names import AssayNames, Names
from labpool.lab.services.reporting.documents import Download, download
from labpool.refusals import Conflict

_STATUS = {
    Release.Kind.RELEASED.value: Status.FINAL,
    Release.Kind.CORRECTED.value: Status.CORRECTED,
    Release.Kind.WITHDRAWN.value: Status.WITHDRAWN,
}
_SUBJECT = re.compile(r"Subject (\d+)")  # as the audit log names one
_EXPLAINED = ("inconclusive", "invalid")  # their reason says what to do next


def written(report: Report, format: str) -> bytes:
    return fhir.write_bundle(report) if format == Destination.Format.FHIR else oru.write_oru(report)


def orders_answered(specimen_ids: Iterable[int]) -> dict[int, list[Order]]:
    """By specimen. An order is not answered by a tube that has since turned out to be somebody else's."""
    orders = Order.objects.filter(specimen__in=list(specimen_ids), state=Order.State.RECEIVED)
    same_subject = Q(subject=None) | Q(subject__key=F("specimen__tube__subject__key"))
    found = defaultdict(list)
    for order in orders.filter(same_subject, assay=F("specimen__assay")).order_by("id"):
        found[order.specimen_id or 0].append(order)
    return found


def former_subjects(withdrawal_ids: Collection[int]) -> dict[int | None, int]:
    """By withdrawal, the subject that had the result, where the tube has since become another's."""
    withdrawals = list(Release.objects.filter(pk__in=withdrawal_ids, kind=Release.Kind.WITHDRAWN))
    corrections = AuditEntry.objects.filter(
        subject_type="specimen", subject_id__in=[item.specimen_id for item in withdrawals]
    )
    left: dict[int, list[tuple[datetime, int]]] = defaultdict(list)
    for pk, at, before, after in corrections.order_by("id").values_list(
        "subject_id", "at", "before", "after"
    ):
        was, now = (_SUBJECT.match(str(side.get("subject"))) for side in (before, after))
        if was and not (now and now[1] == was[1]):
            left[pk].append((at, int(was[1])))
    given = Release.objects.filter(specimen__in=left).exclude(kind=Release.Kind.WITHDRAWN)
    found: dict[int | None, int] = {}
    for item in (item for item in withdrawals if item.specimen_id in left):
        since = max(
            other.at for other in given if other.specimen_id == item.specimen_id and other.pk < item.pk
        )
        if later := [subject for at, subject in left[item.specimen_id] if at >= since]:
            found[item.pk] = later[0]
    return found


def latest(specimen: Specimen, format: str) -> Download:
    """What a destination that was told now would get."""
    release = specimen.releases.order_by("id").last()
    if release is None:
        raise Conflict(f"No result of {specimen} has been released.")
    former = former_subjects([release.pk]).get(release.pk)
    subject = Subject.objects.filter(pk=former).first() if former else specimen.subject
    orders = orders_answered([specimen.pk])[specimen.pk] if subject == specimen.subject else []
    delivery = Delivery(
        specimen=specimen,
        release=release,
        order=next(iter(orders), None),
        subject=subject,
        message_id=acks.new_id(),
        created_at=clock.now(),
    )
    content = written(reports_for([delivery])[0], format)
    if format == Destination.Format.FHIR:
        return download(content, f"{specimen}-result", "fhir.json", fhir.MEDIA_TYPE)
    return download(content, f"{specimen}-result", "hl7", f"{oru.MEDIA_TYPE}; charset=utf-8")


def reports_for(deliveries: Sequence[Delivery], destination: Destination | None = None) -> list[Report]:
    specimen_ids = [delivery.specimen_id for delivery in deliveries]
    specimens = Specimen.objects.select_related("tube__specimen_type").in_bulk(specimen_ids)
    assays = Assay.objects.defer("ct_values").in_bulk({item.assay_id for item in specimens.values()})
    batches = Batch.objects.only("frozen_rules").in_bulk({item.batch_id for item in specimens.values()})
    frozen = {pk: batch.rules for pk, batch in batches.items()}
    orders = Order.objects.in_bulk([delivery.order_id for delivery in deliveries if delivery.order_id])
    subjects = Subject.objects.in_bulk(
        [delivery.subject_id for delivery in deliveries if delivery.subject_id]
    )
    scopes = _scopes(subjects.values())
    releases = defaultdict(list)
    for release in Release.objects.filter(specimen__in=specimen_ids).select_related("by").order_by("id"):
        releases[release.specimen_id].append(release)
    assay_names = AssayNames(assays)
    lab, installation = Lab.get().name, Exchange.get().installation

    def report(delivery: Delivery) -> Report:
        specimen, order = specimens[delivery.specimen_id], orders.get(delivery.order_id or 0)
        assay = assays[specimen.assay_id]
        told = {item.analyte: item for item in releases[specimen.pk] if item.pk <= (delivery.release_id or 0)}
        rules = frozen[specimen.batch_id] if specimen.batch_id else assay.rules
        names = rules.analyte_names
        observations = [_observation(told[name], rules) for name in names if name in told]
        given_at = {
            item.analyte: item.at
            for item in releases[specimen.pk]
            if item.pk <= (delivery.release_id or 0) and item.kind != Release.Kind.WITHDRAWN
        }
        named = {name: assay_names.at(assay.pk, given_at.get(name, delivery.created_at)) for name in names}
        return Report(
            message_id=delivery.message_id,
            created_at=timezone.localtime(delivery.created_at),
            installation=installation,
            lab=lab,
            specimen_id=specimen.pk,
            barcode=specimen.barcode,
            received_at=timezone.localtime(specimen.registered_at),
            request=_request(order, named[min(given_at, key=given_at.__getitem__, default=names[0])]),
            observations=tuple(
                replace(item, loinc=named[item.analyte].loincs.get(item.analyte, ""))
                for item in observations or [_rejection(name, specimen) for name in names]
            ),
            is_complete=len(told) == len(names),
            patient=_patient(subjects.get(delivery.subject_id or 0), order),
            patient_scope=scopes.get(delivery.subject_id, ""),
            reference=max(told.values(), key=lambda item: item.pk).reference if told else specimen.reference,
            specimen_type=specimen.specimen_type,
            collected_at=lab_time.local(specimen.collected_at),
            receiver=(destination.application, destination.facility) if destination else ("", ""),
        )

    return [report(delivery) for delivery in deliveries]


def _scopes(subjects: Collection[Subject]) -> dict[int | None, str]:
    """Two farms may each have a cow 17. The first is known by that alone, others also by their submitter."""
    namesakes = Subject.objects.filter(key__in={subject.key for subject in subjects} - {""})
    first = dict(namesakes.order_by("-id").values_list("key", "submitter"))
    return {
        subject.pk: f"submitter {subject.submitter_id}"
        for subject in subjects
        if subject.key and subject.submitter_id != first[subject.key]
    }


def _observation(release: Release, rules: Rules) -> Observation:
    status = _STATUS[release.kind]
    if status == Status.WITHDRAWN:
        notes = [f"The {release.outcome} result is withdrawn, and must not be relied on: {release.reason}"]
    else:
        notes = [
            f"This replaces the {release.replaces} result that was released before."
            if release.replaces
            else "",
            pooled_negative_note(release.pool_size, rules.internal_control_kind),
            release.reason if release.outcome in _EXPLAINED else "",
        ]
    return Observation(
        analyte=release.analyte,
        loinc="",
        status=status,
        outcome="" if status == Status.WITHDRAWN else release.outcome,
        at=timezone.localtime(release.at),
        pooled=release.pool_size is not None,
        notes=tuple(filter(None, notes)),
        released_by=(release.by.username, release.by.full_name),
    )


def _rejection(analyte: str, specimen: Specimen) -> Observation:
    note = f"Not tested, because the specimen was rejected: {specimen.closed_reason}"
    return Observation(
        analyte, "", Status.CANCELLED, "", timezone.localtime(specimen.closed_at), notes=(note,)
    )


def _request(order: Order | None, assay: Names) -> Request:
    if order is None:
        return Request(assay.code, assay.name)
    said = order.echoed
    name, system = said["test_name"] or assay.name, said["test_system"] or "L"
    return Request(order.test, name, system, order.number, said["namespace"], tuple(said["clinician"]))


def _patient(subject: Subject | None, order: Order | None) -> Patient | None:
    if subject is None:
        return None
    said = order.echoed if order else {}
    as_ordered = said.get("identifier", "")  # labpool takes no notice of letter case, but the sender may
    return Patient(
        as_ordered if as_ordered and name_key(as_ordered) == subject.key else subject.identifier,
        *(subject.family_name, subject.given_name, subject.birth_date),
        sex=subject.sex[:1].upper(),
        authority=said.get("authority", ""),
        identifier_type=said.get("identifier_type", ""),
    )
