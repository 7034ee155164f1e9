"""The key under which a request can be sent again without being carried out twice."""

from labpool.accounts.validation import is_storable
from labpool.refusals import Refusal

MAX_REQUEST_KEY = 64


def check_request_key(key: str | None) -> None:
    if key and (len(key) > MAX_REQUEST_KEY or not is_storable(key)):
        raise Refusal(f"A key is plain text of at most {MAX_REQUEST_KEY} characters.", field="request_key")
