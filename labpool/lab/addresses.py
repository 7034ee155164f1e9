"""A plate's own barcode may hold a slash, which would end its part of an address."""

import re
from collections.abc import Callable

from django.http import HttpRequest, HttpResponse
from django.urls import is_valid_path

from labpool.formats.barcodes import MAX_BARCODE_LENGTH
from labpool.lab.services.common.plate_names import find_plate

Handler = Callable[[HttpRequest], HttpResponse]
_OF_A_PLATE = re.compile(r"(/(?:api/v1/)?(?:plates|bench)/)([^/]*/.+)")


def _with_our_barcode(path: str) -> str:
    match = _OF_A_PLATE.fullmatch(path)
    if match is None or is_valid_path(path):
        return path
    start, rest = match.groups()
    for end in range(min(len(rest) - 1, MAX_BARCODE_LENGTH), rest.index("/"), -1):
        if rest[end] == "/" and is_valid_path(f"{start}PL{rest[end:]}") and (plate := find_plate(rest[:end])):
            return start + plate.barcode + rest[end:]
    return path


def follow_aliases(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        request.path_info = _with_our_barcode(request.path_info)
        return get_response(request)

    return middleware
