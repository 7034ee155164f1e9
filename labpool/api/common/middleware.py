"""No redirect may lose a request's body.

After a 301, HTTP clients repeat a POST as a GET. That answers 200 with a list, and the caller believes
that its specimens were registered.
"""

from collections.abc import Callable
from http import HTTPStatus

from django.http import HttpRequest, HttpResponse
from django.urls import is_valid_path

Handler = Callable[[HttpRequest], HttpResponse]
PREFIX = "/api/"


def keep_the_method(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        path = request.path_info
        if not path.startswith(PREFIX):
            return get_response(request)
        if not path.endswith("/") and is_valid_path(f"{path}/"):
            request.path_info = f"{path}/"
        response = get_response(request)
        if response.status_code == HTTPStatus.MOVED_PERMANENTLY:  # from plain HTTP to HTTPS
            response.status_code = HTTPStatus.PERMANENT_REDIRECT
        return response

    return middleware
