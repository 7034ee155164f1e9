"""What the OpenAPI schema says of every route (refusals, paging, the token), and `files` for downloads."""

from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.openapi import AutoSchema
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiResponse
from rest_framework.serializers import FileField

from labpool.api.common.errors import RefusalSerializer
from labpool.api.common.pagination import Pagination

MULTIPART = "multipart/form-data"
REFUSALS = {
    "400": "The input is wrong.",
    "401": "The token is missing or not valid.",
    "403": "This account may not do it.",
    "404": "There is no such record or page.",
    "409": "The input does not fit what has been recorded.",
    "4XX": "The request could not be read.",
}


def files(*media_types: str) -> dict[Any, Any]:
    """The `responses` of a route that answers with a file."""
    return {(200, kind.partition(";")[0]): OpenApiResponse(OpenApiTypes.BINARY) for kind in media_types}


class Schema(AutoSchema):
    def _get_response_bodies(self, direction: Any = "response") -> Any:
        bodies = super()._get_response_bodies(direction)
        content = {"application/json": {"schema": self.resolve_serializer(RefusalSerializer, direction).ref}}
        refusals = {status: {"description": text, "content": content} for status, text in REFUSALS.items()}
        return bodies | {status: body for status, body in refusals.items() if status not in bodies}

    def _get_paginator(self) -> Any:
        """Plain views page their lists too, through `pagination.paged`."""
        paging = getattr(self.view, "pagination_class", Pagination)
        return paging() if paging else None

    def map_parsers(self) -> list[Any]:
        """Forms are taken too, but only one way to send each body is promised."""
        fields = getattr(self.get_request_serializer(), "_declared_fields", {})
        has_file = any(isinstance(field, FileField) for field in fields.values())
        return [MULTIPART if has_file else "application/json"]


class TokenScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class = "labpool.api.common.authentication.TokenAuthentication"
    name = "token"

    def get_security_definition(self, auto_schema: AutoSchema) -> dict[str, str]:
        described = "The word `Token`, a space, and the token."
        return {"type": "apiKey", "in": "header", "name": "Authorization", "description": described}
