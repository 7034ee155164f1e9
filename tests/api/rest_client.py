"""A program at the other end of REST. It knows only what the answers tell it."""

import csv
import io
import json

from django.apps import apps
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

BASE = "/api/v1/"


class Rest:
    """Each call asserts the status that it `expects`, and gives the JSON."""

    def __init__(self, token):
        self.client = Client(headers={"Authorization": f"Token {token}"}, enforce_csrf_checks=True)

    def send(self, method, route, body=None, *, expects=200, **options):
        content = b"" if body is None else body if isinstance(body, bytes) else json.dumps(body)
        address = route if route.startswith("http") else BASE + route
        return self._json(
            self.client.generic(method, address, content, "application/json", **options), expects
        )

    def get(self, route, **options):
        return self.send("GET", route, **options)

    def post(self, route, body=None, **options):
        return self.send("POST", route, body, **options)

    def patch(self, route, body, **options):
        return self.send("PATCH", route, body, **options)

    def upload(self, route, content, *, expects=200, **form):
        file = SimpleUploadedFile("upload.csv", content.encode() if isinstance(content, str) else content)
        return self._json(self.client.post(BASE + route, {"file": file, **form}), expects)

    def download(self, route, **options):
        response = self.client.get(BASE + route, **options)
        assert response.status_code == 200, response.content
        return response

    def table(self, route):
        return list(csv.DictReader(io.StringIO(self.download(route).content.decode("utf-8-sig"))))

    def listed(self, route):
        page = self.get(route)
        return page["results"] + (self.listed(page["next"]) if page["next"] else [])

    def true_wells(self, plate, lit=()):
        """A call for each well: positive for the positive control and for these labels."""
        return [
            {
                "position": well["position"],
                "call": "positive"
                if well["kind"] == "positive_control" or well["label"] in lit
                else "negative",
            }
            for well in self.get(f"plates/{plate}/")["wells"]
        ]

    @staticmethod
    def _json(response, expects):
        assert response.status_code == expects, response.content
        return response.json() if response.content else None


def suspects(worksheet, lit_pools):
    """The specimens that are in no negative pool."""
    return {row["barcode"] for row in worksheet} - {
        row["barcode"] for row in worksheet if row["pool"] not in lit_pools
    }


def faults(refusal):
    return [(error["field"], error["row"]) for error in refusal["errors"]]


def all_records():
    """Everything that the lab holds, to show that a request changed none of it."""
    models = [model for app in ("lab", "accounts") for model in apps.get_app_config(app).get_models()]
    return {model.__name__: list(model.objects.order_by("pk").values()) for model in models}
