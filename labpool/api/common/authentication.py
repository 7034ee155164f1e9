"""Who is asking."""

from typing import Any

from knox import auth
from rest_framework.exceptions import AuthenticationFailed


class TokenAuthentication(auth.TokenAuthentication):  # type: ignore[misc]
    def authenticate_credentials(self, token: bytes) -> Any:
        if not token.isalnum():  # knox would fail on bytes that are not UTF-8, and PostgreSQL on NUL
            raise AuthenticationFailed("Invalid token.")
        return super().authenticate_credentials(token)
