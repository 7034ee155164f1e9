"""Bodies that Django would take for empty. test_production.py sends chunked ones to the real servers."""

import gzip
import io
import json

import pytest

from labpool.config import bodies

MULTIPART = b'--edge\r\nContent-Disposition: form-data; name="seen"\r\n\r\n1\r\n--edge--\r\n'


def answer(body, **environ):
    def echo(environ, start_response):
        start_response("200 OK", [])
        return [environ["wsgi.input"].read(int(environ["CONTENT_LENGTH"]))]

    statuses = []
    given = {"PATH_INFO": "/api/v1/", "wsgi.input": io.BytesIO(body), "wsgi.input_terminated": True}
    [content] = bodies.with_whole_bodies(echo)(given | environ, lambda status, _: statuses.append(status))
    return int(statuses[0][:3]), content


def test_a_whole_body_arrives_whatever_its_size():
    large = bytes(range(256)) * 5000
    assert answer(large) == answer(large, CONTENT_LENGTH=str(len(large))) == (200, large)
    assert answer(MULTIPART, CONTENT_TYPE='multipart/form-data; boundary="edge"') == (200, MULTIPART)
    assert answer(b"", CONTENT_TYPE="multipart/form-data") == (200, b"")
    assert answer(b"{}", HTTP_CONTENT_ENCODING="UTF-8") == (200, b"{}")


@pytest.mark.parametrize(
    ("body", "environ", "status", "cause"),
    [
        (b"seen=1", {"CONTENT_LENGTH": "9"}, 400, "broke off"),
        (b"seen=1", {"HTTP_TRANSFER_ENCODING": "chunked", "wsgi.input_terminated": False}, 411, "Length"),
        (gzip.compress(b"seen=1", mtime=0), {"HTTP_CONTENT_ENCODING": "gzip"}, 415, "uncompressed"),
        (gzip.compress(b"seen=1", mtime=0), {"HTTP_TRANSFER_ENCODING": "gzip, chunked"}, 415, "uncompressed"),
        (MULTIPART, {"CONTENT_TYPE": "multipart/form-data; boundary=other"}, 400, "boundary"),
        (MULTIPART[:-12], {"CONTENT_TYPE": "multipart/form-data; boundary=edge"}, 400, "boundary"),
        (b"x" * 101, {}, 400, "larger than"),
        (b"x" * 101, {"CONTENT_LENGTH": "101"}, 400, "larger than"),
    ],
)
def test_a_body_that_cannot_be_read_whole_is_refused(monkeypatch, body, environ, status, cause):
    monkeypatch.setattr(bodies, "MAX_BODY_BYTES", 100)
    answered, content = answer(body, **environ)
    assert answered == status
    assert cause in json.loads(content)["errors"][0]["message"]
    assert answer(body, PATH_INFO="/login/", **environ) == (status, json.loads(content)["detail"].encode())
