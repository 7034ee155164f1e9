from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import ReadOnlyModelViewSet

from labpool.api.common.permissions import user_of
from labpool.api.intake.filters import SubjectFilters
from labpool.api.intake.serializers.subjects import SubjectSerializer
from labpool.lab.models import Subject
from labpool.lab.services.intake import erasure


@extend_schema_view(
    list=extend_schema(summary="Find subjects"), retrieve=extend_schema(summary="Show a subject")
)
class Subjects(ReadOnlyModelViewSet[Subject]):
    queryset = Subject.objects.select_related("submitter")
    serializer_class = SubjectSerializer
    filterset_class = SubjectFilters
    lookup_value_converter = "int"

    @extend_schema(summary="Erase a subject's name and birth date", request=None)
    @action(detail=True, methods=["post"])
    def erase(self, request: Request, pk: int) -> Response:
        """Admin. Its specimens' `extra` and the stored manifests that listed them go too."""
        subject = erasure.erase_subject(user=user_of(request), subject=self.get_object())
        return Response(SubjectSerializer(subject).data)
