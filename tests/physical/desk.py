"""The model's only way to labpool: REST, as a technician or a supervisor."""

import json

from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client


class Refused(AssertionError):
    """Fails the day, unless the person who asked knows what to do about it."""

    def __init__(self, request, status, body):
        super().__init__(f"{request} was refused with {status}: {body['detail']}")
        self.status, self.detail, self.needs, self.body = status, body["detail"], body.get("needs"), body


class Desk:
    def __init__(self, token, who, story):
        self.client = Client(headers={"Authorization": f"Token {token}"})
        self.who, self.story = who, story

    def get(self, path, **query):
        return self._answer(path, self.client.get(f"/api/v1/{path}", query))

    def all_of(self, path, **query):
        return self.get(path, page_size=2000, **query)["results"]

    def send(self, method, path, body):
        self.story.append(f"{self.who}: {method} {path} {body}")
        sent = self.client.generic(method, f"/api/v1/{path}", json.dumps(body), "application/json")
        return self._answer(path, sent)

    def post(self, path, /, file=None, **body):
        if file is None:
            return self.send("POST", path, body)
        self.story.append(f"{self.who}: POST {path} {body} with {file.name}\n{file.text}")
        form = {key: value if isinstance(value, str) else json.dumps(value) for key, value in body.items()}
        form["file"] = SimpleUploadedFile(file.name, file.text.encode())
        return self._answer(path, self.client.post(f"/api/v1/{path}", form))

    def _answer(self, path, response):
        body = json.loads(response.content) if response.content else None
        if response.status_code >= 400:
            self.story.append(f"    refused: {body['detail']}")
            raise Refused(path, response.status_code, body)
        return body
