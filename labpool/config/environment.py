"""Reading the settings that the environment gives. A bad one is named, with what would do instead."""

import ipaddress
import os
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

import environ
from django.core.exceptions import ImproperlyConfigured
from tzlocal import get_localzone_name

from labpool.config.broker import checking_the_certificate

Network = ipaddress.IPv4Network | ipaddress.IPv6Network

_SWITCHES = dict.fromkeys(("1", "true", "yes", "on"), True) | dict.fromkeys(
    ("", "0", "false", "no", "off"), False
)


def text(name: str) -> str:
    return os.environ.get(name, "").strip()


def switch(name: str) -> bool:
    if text(name).lower() not in _SWITCHES:
        raise ImproperlyConfigured(f"{name} is {text(name)!r}; use 1 or 0.")
    return _SWITCHES[text(name).lower()]


def whole_number(name: str, default: int) -> int:
    given = text(name) or str(default)
    if not given.isdecimal() or not 1 <= int(given) <= 1_000_000:
        raise ImproperlyConfigured(f"{name} is {given!r}; use a whole number from 1 to 1000000.")
    return int(given)


def port(name: str) -> int | None:
    given = text(name)
    if given and not (given.isdecimal() and 1 <= int(given) <= 65535):
        raise ImproperlyConfigured(f"{name} is {given!r}; use a port from 1 to 65535.")
    return int(given) if given else None


def networks(name: str, default: str) -> list[Network]:
    given = text(name).replace(",", " ").split() or default.split()
    try:
        return [ipaddress.ip_network(item) for item in given]
    except ValueError as error:
        raise ImproperlyConfigured(f"{name}: {error}; use addresses such as 10.1.2.3, 10.1.4.0/24.") from None


def folder(name: str) -> Path | None:
    return Path(text(name)).expanduser().absolute() if text(name) else None


def host_names() -> list[str]:
    names = [name.strip() for name in text("LABPOOL_ALLOWED_HOSTS").split(",") if name.strip()]
    for name in names:
        if "/" in name or ":" in name.rpartition("]")[2]:
            raise ImproperlyConfigured(
                f"LABPOOL_ALLOWED_HOSTS has {name!r}; give names alone, with no http:// and no port."
            )
    return names


def time_zone() -> str:
    name = text("LABPOOL_TIME_ZONE")
    try:
        return ZoneInfo(name or get_localzone_name() or "UTC").key
    except (LookupError, ValueError, OSError):
        fault = f"is {name!r}, which is no time zone" if name else "is needed, as this machine's is unclear"
        raise ImproperlyConfigured(f"LABPOOL_TIME_ZONE {fault}; use a name such as Europe/Berlin.") from None


def _url(name: str, schemes: tuple[str, ...], example: str) -> str:
    """The error never quotes the address, which may hold a password."""
    url = text(name)
    try:
        parts = urlsplit(url)
        usable = parts.scheme in schemes and parts.port != 0
    except ValueError:
        usable = False
    if url and not usable:
        raise ImproperlyConfigured(
            f"{name} must look like {example}, with any sign in the password percent-encoded."
        )
    return url


def redis_url() -> str:
    return checking_the_certificate(_url("REDIS_URL", ("redis", "rediss"), "redis://host:6379/0"))


def database(data_dir: Path) -> dict[str, Any]:
    example = "postgres://user:password@host:5432/name"
    url = _url("DATABASE_URL", ("postgres", "postgresql", "sqlite"), example)
    config: dict[str, Any] = (
        environ.Env.db_url_config(url)
        if url
        else {"ENGINE": "django.db.backends.sqlite3", "NAME": data_dir / "labpool.sqlite3"}
    )
    if config["NAME"] in ("", ":memory:"):
        raise ImproperlyConfigured(f"DATABASE_URL names no database; it must look like {example}.")
    options: dict[str, Any] = {"connect_timeout": 10}
    if "sqlite" in config["ENGINE"]:
        # Writers queue for the lock from the start of a transaction, and readers never wait for them.
        options = {
            "transaction_mode": "IMMEDIATE",
            "timeout": 120,
            "cached_statements": 1000,  # a lab day has several hundred, and Python keeps 128
            "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
        }
    options |= config.get("OPTIONS", {})
    return config | {"CONN_MAX_AGE": 600, "CONN_HEALTH_CHECKS": True, "OPTIONS": options}
