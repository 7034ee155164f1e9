"""Whether the caller's role allows the request."""

from typing import TYPE_CHECKING, cast

from rest_framework.permissions import SAFE_METHODS, BasePermission
from rest_framework.request import Request

from labpool.accounts.models import Role, User

if TYPE_CHECKING:
    from rest_framework.views import APIView


class RolePermission(BasePermission):
    """Any account reads. A write takes a technician, or the view's `write_role`.

    This comes before the body is looked at. Services check again, whoever calls them.
    """

    def has_permission(self, request: Request, view: "APIView") -> bool:
        if not request.user.is_authenticated:
            return False
        if request.method not in SAFE_METHODS:
            user_of(request).require(getattr(view, "write_role", Role.TECHNICIAN), "do this")
        return True


def user_of(request: Request) -> User:
    """Every route is behind the login, so there is one."""
    return cast(User, request.user)
