"""Error pages. Under /api/ they are JSON."""

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.template.loader import render_to_string


def error_page(request: HttpRequest, status: int, title: str, advice: str) -> HttpResponse:
    if request.path.startswith("/api/"):
        error = {"field": "", "row": None, "message": f"{title}."}
        return JsonResponse({"detail": error["message"], "errors": [error]}, status=status)
    context = {"title": title, "advice": advice}
    if status in (400, 500):  # without the request, since looking up its user may be what failed
        return HttpResponse(render_to_string("error.html", context), status=status)
    return render(request, "error.html", context, status=status)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    advice = "It may be too large, or this server's name may be missing from LABPOOL_ALLOWED_HOSTS."
    return error_page(request, 400, "The request could not be read", advice)


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    return error_page(request, 403, "Your role cannot do this", f"{exception} An admin can change your role.")


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    return error_page(request, 404, "There is nothing at this address", "Search for the barcode instead.")


def server_error(request: HttpRequest) -> HttpResponse:
    advice = (
        "Nothing was half saved. Check whether your last step is recorded. The server's log has the cause."
    )
    return error_page(request, 500, "Something went wrong in labpool", advice)


def expired_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    return error_page(
        request, 403, "This form has expired", "Nothing was saved. Go back, reload the page and try again."
    )
