"""The role check of a page."""

from collections.abc import Callable
from functools import wraps
from typing import Concatenate, ParamSpec, cast

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse

from labpool.accounts.models import Role, User
from labpool.refusals import Forbidden

P = ParamSpec("P")
View = Callable[Concatenate[HttpRequest, P], HttpResponse]


def user_of(request: HttpRequest) -> User:
    """Every page is behind the login, so there is one."""
    return cast(User, request.user)


def needs(role: Role, action: str) -> Callable[[View[P]], View[P]]:
    """For pages that only this role can use. Services check again, whoever calls them."""

    def decorate(view: View[P]) -> View[P]:
        @wraps(view)
        def guarded(request: HttpRequest, /, *args: P.args, **kwargs: P.kwargs) -> HttpResponse:
            require(request, role, action)
            return view(request, *args, **kwargs)

        return guarded

    return decorate


def require(request: HttpRequest, role: Role, action: str) -> None:
    try:
        user_of(request).require(role, action)
    except Forbidden as refusal:
        raise PermissionDenied(str(refusal)) from None
