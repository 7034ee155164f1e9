"""The address of Redis. With `rediss://`, Celery checks no certificate unless the address says so."""

from pathlib import Path
from urllib.parse import parse_qsl, urlencode, urlsplit

from django.core.exceptions import ImproperlyConfigured

_CHECKED = {"ssl_cert_reqs": "required", "ssl_check_hostname": "true"}
_DEMANDS = ("required", "optional", "none", "CERT_REQUIRED", "CERT_OPTIONAL", "CERT_NONE")
_FILES = ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile")


def checking_the_certificate(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme != "rediss":
        return url
    given = dict(parse_qsl(parts.query))
    demand = given.get("ssl_cert_reqs", "required")
    if demand not in _DEMANDS:
        raise ImproperlyConfigured(f"REDIS_URL has ssl_cert_reqs={demand}; use required, or leave it out.")
    for name in _FILES:
        if name in given and not Path(given[name]).is_file():
            raise ImproperlyConfigured(f"REDIS_URL has {name}={given[name]}, and there is no such file.")
    options = given if demand.lower().endswith("none") else _CHECKED | given
    return parts._replace(query=urlencode(options)).geturl()
