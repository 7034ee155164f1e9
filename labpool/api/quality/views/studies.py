"""Validation studies: uploaded or laid out, read, and approved."""

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import URLPattern, path
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import api_view
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from labpool.accounts.models import Role
from labpool.api.common.pagination import paged
from labpool.api.common.permissions import user_of
from labpool.api.common.schema import files
from labpool.api.common.serializers import ReasonSerializer, body_of, query_of
from labpool.api.quality.serializers.studies import (
    ApprovalSerializer,
    StudyLaidOutSerializer,
    StudyLayoutSerializer,
    StudyResultsSerializer,
    StudySerializer,
    StudyTableSerializer,
)
from labpool.api.reporting.serializers import InstrumentQuerySerializer
from labpool.formats.results import RESULT_COLUMNS
from labpool.lab.http import file_response
from labpool.lab.models import Assay, Study, StudyPlate
from labpool.lab.services.files import uploads
from labpool.lab.services.quality import studies, study_documents, study_layout, study_reading
from labpool.lab.services.reporting.documents import MEDIA_TYPES


def _study(id: int) -> Study:
    return get_object_or_404(Study, pk=id)


def _plate(id: int, number: int) -> StudyPlate:
    if plate := _study(id).plate_numbered(number):
        return plate
    raise Http404(f"Study {id} has no plate {number}.")


class Validations(APIView):
    write_role = Role.SUPERVISOR

    @extend_schema(summary="List an assay's validation studies", responses=StudySerializer(many=True))
    def get(self, request: Request, id: int) -> Response:
        found = Study.objects.filter(assay=get_object_or_404(Assay, pk=id)).order_by("id")
        found = found.select_related("assay", "approved_by").prefetch_related("plates__wells", "plates__runs")
        return paged(request, found, StudySerializer)

    @extend_schema(
        summary="Upload a study done elsewhere",
        request=StudyTableSerializer,
        responses={201: StudySerializer},
    )
    def post(self, request: Request, id: int) -> Response:
        user, assay = user_of(request), get_object_or_404(Assay, pk=id)
        given = body_of(request, StudyTableSerializer)
        given["file"] = uploads.offer_file(user=user, file=given["file"])
        return Response(
            StudySerializer(study_reading.upload_study(user=user, assay=assay, **given)).data, 201
        )


class LayingOut(APIView):
    write_role = Role.SUPERVISOR

    @extend_schema(
        summary="Lay out a study's plates",
        request=StudyLayoutSerializer,
        responses={200: StudyLaidOutSerializer, 201: StudyLaidOutSerializer},
    )
    def post(self, request: Request, id: int) -> Response:
        assay, given = get_object_or_404(Assay, pk=id), body_of(request, StudyLayoutSerializer)
        given["positives"] = [
            study_layout.Positive(**item, row=row) for row, item in enumerate(given["positives"], 1)
        ]
        study, advice = study_layout.lay_out_study(user=user_of(request), assay=assay, **given)
        preview = given.get("preview", False)
        answer = {"preview": preview, "advice": advice, "study": None if preview else study}
        return Response(StudyLaidOutSerializer(answer).data, 200 if preview else 201)


@extend_schema(summary="Show a study", responses=StudySerializer)
@api_view()
def validation(request: Request, id: int) -> Response:
    return Response(StudySerializer(_study(id)).data)


class PlateResults(APIView):
    column_roles = RESULT_COLUMNS

    @extend_schema(
        summary="Read a study plate's export", request=StudyResultsSerializer, responses=StudySerializer
    )
    def post(self, request: Request, id: int, number: int) -> Response:
        user, plate, given = user_of(request), _plate(id, number), body_of(request, StudyResultsSerializer)
        del given["file"]
        offered = [uploads.offer_file(user=user, file=file) for file in request.FILES.getlist("file")]
        study_reading.read_plate(user=user, plate=plate, files=offered, **given)
        return Response(StudySerializer(_study(id)).data)


class Approval(APIView):
    write_role = Role.SUPERVISOR

    @extend_schema(
        summary="Set the assay's largest pool from a study",
        request=ApprovalSerializer,
        responses=StudySerializer,
    )
    def post(self, request: Request, id: int) -> Response:
        study = studies.approve(
            user=user_of(request), study=_study(id), **body_of(request, ApprovalSerializer)
        )
        return Response(StudySerializer(study).data)


class Withdrawal(APIView):
    write_role = Role.SUPERVISOR

    @extend_schema(summary="Withdraw a study", request=ReasonSerializer, responses=StudySerializer)
    def post(self, request: Request, id: int) -> Response:
        study = studies.withdraw(
            user=user_of(request), study=_study(id), **body_of(request, ReasonSerializer)
        )
        return Response(StudySerializer(study).data)


@extend_schema(
    summary="The instrument's set-up file for a study's plate",
    parameters=[InstrumentQuerySerializer],
    responses=files("text/plain", "text/csv"),
)
@api_view()
def setup_file(request: Request, id: int, number: int) -> HttpResponse:
    given = query_of(request, InstrumentQuerySerializer)
    return file_response(study_documents.setup_file(_plate(id, number), **given))


def document_route(name: str) -> URLPattern:
    stem, extension = name.split(".")

    @extend_schema(
        operation_id=f"validations_{stem}_{extension}",
        summary=f"A study's {stem}",
        responses=files(MEDIA_TYPES[extension]),
    )
    @api_view()
    def document(request: Request, id: int) -> HttpResponse:
        return file_response(study_documents.DOCUMENTS[name](_study(id)))

    return path(f"validations/<int:id>/{name}", document)
