"""What `labpool check --deploy` adds to Django's own checks."""

from typing import Any

from django.conf import settings
from django.core import checks


def check_deployment(**_: Any) -> list[checks.CheckMessage]:
    found: list[checks.CheckMessage] = []
    if not settings.HOST_NAMES or "*" in settings.HOST_NAMES:
        hint = "Set LABPOOL_ALLOWED_HOSTS to the name that the benches type, such as labpool.example.org."
        found.append(checks.Warning("The server has no name of its own.", hint=hint, id="labpool.W001"))
    if settings.WATCH_DIR and not settings.WATCH_DIR.is_dir():
        hint = "Create or mount it, or unset LABPOOL_WATCH_DIR."
        found.append(
            checks.Warning(f"There is no folder {settings.WATCH_DIR}.", hint=hint, id="labpool.W002")
        )
    return found
