"""Checking where a destination is, without connecting to it."""

import ipaddress
import re
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

from django.conf import settings

from labpool.lab.models import Destination
from labpool.refusals import Refusal

_HOST = re.compile(r"(?:[A-Za-z0-9_-]{1,63}\.)*[A-Za-z0-9_-]{1,63}\.?|[0-9A-Fa-f:.]+")


def host_and_port(address: str) -> tuple[str, int]:
    with suppress(ValueError):
        parts = urlsplit(f"//{address}")
        if parts.netloc == address and "@" not in address and parts.port and _is_host(parts.hostname):
            return parts.hostname or "", parts.port
    raise Refusal("Give the receiver's host and port, such as lis.example.org:2575.", field="address")


def _is_host(host: str | None) -> bool:
    return bool(host and len(host) < 254 and _HOST.fullmatch(host))


def is_no_receiver(host: str) -> bool:
    """Link-local addresses are where a cloud keeps a machine's credentials. A name passes here, and its
    addresses are checked when it is looked up."""
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return False
    address = getattr(address, "ipv4_mapped", None) or address
    return address.is_link_local or address.is_multicast or address.is_unspecified


def checked(kind: str, address: str) -> str:
    if kind == Destination.Kind.FOLDER:
        return _folder(address)
    host = host_and_port(address)[0] if kind == Destination.Kind.MLLP else _webhook_host(address)
    if is_no_receiver(host):
        raise Refusal(f"{host} is not an address at which a receiver can be.", field="address")
    return address


def _webhook_host(address: str) -> str:
    with suppress(ValueError):
        parts = urlsplit(address)
        if parts.username is not None:
            raise Refusal("Leave the name and password out: requests are signed instead.", field="address")
        is_plain = re.fullmatch(r"[!-~]+", address)
        if is_plain and parts.scheme in ("http", "https") and parts.port != 0 and _is_host(parts.hostname):
            return parts.hostname or ""
    raise Refusal("Give a URL, such as https://lis.example.org/results.", field="address")


def _folder(address: str) -> str:
    if not Path(address).is_absolute():
        raise Refusal("Give the folder's whole path on the server, such as /srv/results.", field="address")
    served = settings.STATICFILES_DIRS
    own = (settings.UPLOAD_DIR, settings.DOCUMENT_DIR, settings.LOCK_DIR, settings.WATCH_DIR, *served)
    try:
        folder = Path(address).resolve()
        if any(folder.is_relative_to(Path(other).resolve()) for other in own if other):
            raise Refusal("labpool uses that folder itself. Choose another.", field="address")
        folder.mkdir(exist_ok=True)
    except (OSError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise Refusal(f"The folder cannot be used: {cause}.", field="address") from None
    return address
