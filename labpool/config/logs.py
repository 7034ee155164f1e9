"""A log that says where a fault happened and never quotes the lab's data.

An exception's text may quote a row, and an address may hold a barcode. So a traceback keeps its lines of code
and the kinds of its exceptions, and a request is named by its route.
"""

import logging
import re
import traceback

from django.db import OperationalError

_QUERY = re.compile(r"\?\S.*")


class DiscreetFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        error = record.exc_info[1] if record.exc_info else None
        head = f"{self.formatTime(record)} {record.levelname} {record.name}: {_message(record, error)}"
        return "\n".join([head, *_trace(error)])


def _message(record: logging.LogRecord, error: BaseException | None) -> str:
    if record.name == "django.request" and (request := getattr(record, "request", None)):
        route = f"/{request.resolver_match.route}" if request.resolver_match else "an unknown route"
        return f"{request.method} {route} answered {getattr(record, 'status_code', 500)}"
    if record.name.startswith("celery.app.trace") and isinstance(record.args, dict):
        return f"Task {record.args.get('name')} {record.args.get('description', 'ended')}"
    return _QUERY.sub("?…", record.getMessage())


def _trace(error: BaseException | None) -> list[str]:
    chain: list[BaseException] = []
    while error is not None and error not in chain:
        chain.append(error)
        error = error.__cause__ or error.__context__
    return [
        f"Traceback:\n{''.join(traceback.format_tb(link.__traceback__))}{_cause(link)}"
        for link in reversed(chain)
    ]


def _cause(error: BaseException) -> str:
    """The text is kept for trouble with the machine, such as a full disk or a lost connection."""
    kind = f"{type(error).__module__}.{type(error).__qualname__}".removeprefix("builtins.")
    if isinstance(error, OperationalError):
        return f"{kind}: {str(error).strip().partition(chr(10))[0]}"
    if isinstance(error, OSError) and error.strerror:
        return f"{kind}: {error.strerror}"
    constraint = getattr(getattr(error, "diag", None), "constraint_name", None)
    return f"{kind} on {constraint}" if constraint else kind
