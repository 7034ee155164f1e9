"""Who is asking, where a proxy stands between."""

from ipaddress import ip_address

from django.conf import settings
from django.http import HttpRequest


def client_address(request: HttpRequest) -> str | None:
    """Only the last forwarded address counts: our proxy wrote that one, and the client any before it."""
    forwarded = request.headers.get("X-Forwarded-For", "") if settings.BEHIND_HTTPS_PROXY else ""
    for candidate in (forwarded.rpartition(",")[2], request.META.get("REMOTE_ADDR", "")):
        try:
            return str(ip_address(_without_port(candidate.strip()).partition("%")[0]))
        except ValueError:
            continue
    return None


def _without_port(address: str) -> str:
    """IIS adds the client's port."""
    if address.startswith("["):
        return address[1:].partition("]")[0]
    return address.partition(":")[0] if address.count(":") == 1 else address
