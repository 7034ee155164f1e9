"""Registering specimens from a request's body or its file."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from rest_framework.request import Request
from rest_framework.response import Response

from labpool.accounts.models import User
from labpool.api.common.lookups import assay_coded
from labpool.api.common.permissions import user_of
from labpool.api.common.queued import queued
from labpool.api.common.serializers import body_of
from labpool.api.intake.serializers.imports import ImportedSerializer, SpecimenFileSerializer
from labpool.api.intake.serializers.specimens import (
    NewSpecimenSerializer,
    RegisteredListSerializer,
    SpecimenSerializer,
    shown_specimens,
)
from labpool.formats.records import SpecimenRow, SubjectDetails
from labpool.lab.models import Assay, Specimen
from labpool.lab.models.specimen import barcode_key
from labpool.lab.services.background import jobs
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.common.prepared import prepared
from labpool.lab.services.files import uploads
from labpool.lab.services.intake import registration
from labpool.refusals import Problem, Refusal

MAX_LISTED = 25_000
ROWS_SHOWN = 100


def register_body(request: Request) -> Response:
    if isinstance(request.data, list):
        limits = {"allow_empty": False, "max_length": MAX_LISTED}
        items = dict(enumerate(body_of(request, NewSpecimenSerializer, many=True, **limits), 1))
        specimens, warnings = _register(user_of(request), items)
        answer = {"count": len(specimens), "results": specimens, "warnings": warnings}
        return Response(RegisteredListSerializer(answer).data, 201)
    item = body_of(request, NewSpecimenSerializer)
    [specimen], warnings = _register(user_of(request), {0: item})
    return Response({**SpecimenSerializer(specimen).data, "warnings": warnings}, 201)


@prepared
def _assays() -> QuerySet[Assay]:
    return Assay.objects.all()


def _by_assay(items: Mapping[int, dict[str, Any]]) -> dict[Assay, list[SpecimenRow]]:
    assays = {assay.code.casefold(): assay for assay in _assays()}
    rows: dict[Assay, list[SpecimenRow]] = defaultdict(list)
    problems = []
    for number, item in items.items():
        code = item.pop("assay")
        if assay := assays.get(code.casefold()):
            subject = item.pop("subject", None)
            rows[assay].append(
                SpecimenRow(row=number, subject=SubjectDetails(**subject) if subject else None, **item)
            )
        else:
            problems.append(Problem(f"There is no assay with the code {code}.", "assay", number or None))
    if problems:
        raise Refusal(*problems)
    return rows


def _register(user: User, items: Mapping[int, dict[str, Any]]) -> tuple[list[Specimen], list[str]]:
    """`items` are by row. A list may be for several assays, and is still all or nothing."""
    reuse = {row for row, item in items.items() if item.pop("reuse", False)}
    same_tube = {row for row, item in items.items() if item.pop("same_tube", False)}
    rows = _by_assay(items)
    listed = {(assay.pk, barcode_key(row.barcode)) for assay in rows for row in rows[assay]}
    ids: dict[int, int] = {}
    warnings: list[str] = []
    with transaction.atomic():
        for assay in rows:
            registered = registration.register(
                user=user, assay=assay, rows=rows[assay], reuse=reuse, same_tube=same_tube, to_follow=listed
            )
            own = registered.ids[: len(registered.new)]  # the rest are of further assays that were ordered
            ids |= zip((row.row for row in registered.new), own, strict=True)
            warnings += registered.warnings
    return _shown([ids[row] for row in items]), warnings


@prepared
def _one_shown(pk: int) -> QuerySet[Specimen]:
    return shown_specimens().filter(pk=pk)


def _shown(ids: Sequence[int]) -> list[Specimen]:
    if len(ids) == 1:
        return _one_shown(ids[0])
    found = {item.pk: item for some in chunks(ids) for item in shown_specimens().filter(pk__in=some)}
    return [found[pk] for pk in ids]


def register_file(request: Request) -> Response:
    options = body_of(request, SpecimenFileSerializer)
    user, preview = user_of(request), options.pop("preview", False)
    options["assay"] = assay_coded(options["assay"])
    options["also"] = [assay_coded(code) for code in options.get("also", ())]
    offered = uploads.offer_file(user=user, file=options.pop("file"))
    if not preview and jobs.should_queue(jobs.rows_in(offered)):
        return queued(jobs.import_specimens(user=user, upload=offered, **options))
    registered = registration.import_specimens(user=user, upload=offered, preview=preview, **options)
    answer = {
        "preview": preview,
        "count": len(registered.new),
        "manifest": registered.manifest.pk if registered.manifest and not preview else None,
        "rows": registered.new[:ROWS_SHOWN],
        "moved": registered.moved,
        "unchanged": registered.unchanged,
        "unread": registered.unread,
        "warnings": registered.warnings,
    }
    return Response(ImportedSerializer(answer).data, 200 if preview else 201)
