"""The OpenAPI schema, and the page that shows it."""

from functools import cache
from typing import Any

from django.contrib.auth.views import redirect_to_login
from django.http import HttpResponse
from django.shortcuts import render
from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.renderers import OpenApiJsonRenderer
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import api_view, permission_classes
from rest_framework.permissions import AllowAny
from rest_framework.request import Request


@cache
def openapi() -> dict[str, Any]:
    return dict(SchemaGenerator().get_schema(public=True))  # type: ignore[no-untyped-call]


@extend_schema(exclude=True)
@api_view()
def schema(request: Request) -> HttpResponse:
    return HttpResponse(OpenApiJsonRenderer().render(openapi(), "application/json"), "application/json")


@extend_schema(exclude=True)
@api_view()
@permission_classes([AllowAny])
def page(request: Request) -> HttpResponse:
    """People open this one, so a stranger is sent to log in rather than told of tokens."""
    if not request.user.is_authenticated:
        return redirect_to_login(request.get_full_path())
    return render(request._request, "api/docs.html")
