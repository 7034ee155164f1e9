"""The header that makes a resent request harmless."""

from drf_spectacular.utils import OpenApiParameter
from rest_framework.request import Request

from labpool.lab.services.common.request_keys import MAX_REQUEST_KEY
from labpool.refusals import Refusal

KEY_HEADER = "Idempotency-Key"


def key_parameter(description: str) -> OpenApiParameter:
    schema = {"type": "string", "maxLength": MAX_REQUEST_KEY}
    return OpenApiParameter(KEY_HEADER, schema, OpenApiParameter.HEADER, description=description)


def request_key(request: Request) -> str:
    key = request.headers.get(KEY_HEADER, "")
    if len(key) > MAX_REQUEST_KEY or not (key.isascii() and key.isprintable()):
        raise Refusal(
            f"The key must be at most {MAX_REQUEST_KEY} printable ASCII characters.", field=KEY_HEADER
        )
    return key
