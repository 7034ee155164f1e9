import time
from collections.abc import Callable

from django.core.exceptions import BadRequest
from django.http import HttpRequest, HttpResponse
from django.utils.cache import patch_cache_control
from django_htmx.http import HttpResponseClientRefresh

from labpool.web.common.requests import is_htmx

Handler = Callable[[HttpRequest], HttpResponse]
SECONDS_BETWEEN_SESSION_WRITES = 30


def guard_requests(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        # PostgreSQL raises an error for NUL in any text that it is asked to compare.
        if "\0" in request.path or "%00" in request.META.get("QUERY_STRING", ""):
            raise BadRequest("The address holds a NUL character.")
        logged_in = request.user.is_authenticated
        # On SQLite, saving the session would hold a job's page up until the job had ended.
        if logged_in and not request.path.startswith("/jobs/"):
            _put_off_idle_logout(request)
        response = get_response(request)
        if is_htmx(request) and not logged_in:
            return HttpResponseClientRefresh()  # or the login page would appear inside this one
        # On a shared PC, the Back button must not show results after logging out.
        patch_cache_control(response, no_store=True)
        return response

    return middleware


def _put_off_idle_logout(request: HttpRequest) -> None:
    """A session expires some time after it was last saved. Always saving would make each page a writer."""
    now = int(time.time())
    if now - request.session.get("active_at", 0) >= SECONDS_BETWEEN_SESSION_WRITES:
        request.session["active_at"] = now
