"""The caller's own account."""

from drf_spectacular.utils import extend_schema
from rest_framework.decorators import api_view
from rest_framework.request import Request
from rest_framework.response import Response

from labpool.api.accounts.serializers import AccountSerializer
from labpool.api.common.permissions import user_of


@extend_schema(summary="Show whose token this is", tags=["lab"], responses=AccountSerializer)
@api_view()
def me(request: Request) -> Response:
    return Response(AccountSerializer(user_of(request)).data)
