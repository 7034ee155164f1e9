"""The application gets a request's whole body, or does not get the request.

Django reads as many bytes as `Content-Length` names. So it takes a chunked body for an empty one, and a
form that broke off for a shorter form. A release would then lose its `seen`, and an import its `preview`.
"""

import json
from collections.abc import Iterable
from http import HTTPStatus
from tempfile import SpooledTemporaryFile
from typing import IO
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from django.utils.http import parse_header_parameters

# Well above the limits on files, forms and JSON, so that their more helpful refusals come first.
MAX_BODY_BYTES = 64 * 1024 * 1024
_MOST_IN_MEMORY = 1024 * 1024
_PIECE = 64 * 1024
_COMPRESSIONS = {"br", "compress", "deflate", "gzip", "x-gzip", "zstd"}
_BROKE_OFF = "The request broke off before its end. Send it again."


class _Unreadable(Exception):
    def __init__(self, message: str, status: HTTPStatus = HTTPStatus.BAD_REQUEST) -> None:
        super().__init__(f"{message} Nothing was changed.")
        self.status = status


def with_whole_bodies(application: WSGIApplication) -> WSGIApplication:
    def guarded(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        with SpooledTemporaryFile(_MOST_IN_MEMORY) as body:
            try:
                size = _receive(environ, body)
                if size:
                    _check_readable(environ, body, size)
            except _Unreadable as fault:
                return _refuse(environ, start_response, fault)
            body.seek(0)
            environ.pop("HTTP_TRANSFER_ENCODING", None)
            environ.update({"wsgi.input": body, "CONTENT_LENGTH": str(size)})
            return application(environ, start_response)

    return guarded


def _receive(environ: WSGIEnvironment, body: IO[bytes]) -> int:
    declared = _declared_size(environ)
    left = MAX_BODY_BYTES + 1 if declared is None else min(declared, MAX_BODY_BYTES + 1)
    while left and (piece := _read(environ["wsgi.input"], min(left, _PIECE))):
        left -= body.write(piece)
    size = body.tell()
    if size > MAX_BODY_BYTES:
        raise _Unreadable(f"The request is larger than {MAX_BODY_BYTES >> 20} MB. Send it in parts.")
    if declared is not None and size < declared:
        raise _Unreadable(_BROKE_OFF)
    return size


def _declared_size(environ: WSGIEnvironment) -> int | None:
    """None where only the server knows when the body ends."""
    length, chunked = environ.get("CONTENT_LENGTH", ""), "HTTP_TRANSFER_ENCODING" in environ
    if length.isdecimal() and not chunked:
        return int(length)
    if environ.get("wsgi.input_terminated"):
        return None
    if length or chunked:
        raise _Unreadable("This server needs a Content-Length.", HTTPStatus.LENGTH_REQUIRED)
    return 0


def _read(stream: IO[bytes], size: int) -> bytes:
    try:
        return stream.read(size)
    except Exception as error:  # each server has exceptions of its own for a damaged chunk
        raise _Unreadable(_BROKE_OFF) from error


def _check_readable(environ: WSGIEnvironment, body: IO[bytes], size: int) -> None:
    """Django's form parsers find no fields in these bodies, and raise nothing."""
    codings = f"{environ.get('HTTP_CONTENT_ENCODING', '')},{environ.get('HTTP_TRANSFER_ENCODING', '')}"
    if _COMPRESSIONS.intersection(coding.strip().lower() for coding in codings.split(",")):
        raise _Unreadable("Send the body uncompressed.", HTTPStatus.UNSUPPORTED_MEDIA_TYPE)
    try:
        media_type, parameters = parse_header_parameters(environ.get("CONTENT_TYPE", ""))
    except (LookupError, ValueError):
        raise _Unreadable("The Content-Type cannot be read.") from None
    if media_type == "multipart/form-data":
        body.seek(max(size - _PIECE, 0))
        if f"--{parameters.get('boundary')}--".encode() not in body.read():
            raise _Unreadable("The multipart body does not end with the boundary in its Content-Type.")


def _refuse(environ: WSGIEnvironment, start_response: StartResponse, fault: _Unreadable) -> list[bytes]:
    text, media_type = str(fault), "text/plain"
    if environ.get("PATH_INFO", "").startswith("/api/"):
        text = json.dumps({"detail": text, "errors": [{"field": "", "row": None, "message": text}]})
        media_type = "application/json"
    headers = [("Content-Type", media_type), ("Content-Length", str(len(text)))]
    start_response(f"{fault.status.value} {fault.status.phrase}", headers)
    return [text.encode()]
