"""Other people's software, as judges of what we write."""

import json

from hl7apy.consts import VALIDATION_LEVEL
from hl7apy.parser import parse_message


def valid_hl7(data):
    """Gives {segment name: [fields, ...]}, where fields[n] is field n as written."""
    text = data.decode()
    assert parse_message(text, validation_level=VALIDATION_LEVEL.STRICT, find_groups=True).validate()
    return fields_of(data)


def fields_of(data):
    segments = {}
    for line in data.decode().rstrip("\r").split("\r"):
        fields = line.replace("MSH|", "MSH||", line.startswith("MSH")).split("|")
        segments.setdefault(fields[0], []).append(fields + [""] * 40)
    return segments


def valid_fhir(data):
    """Gives {resource type: [resource, ...]}. The library does not follow references, so this does."""
    from fhir.resources.R4B.bundle import Bundle

    Bundle.model_validate_json(data)
    entries = json.loads(data)["entry"]
    referred = []
    json.loads(data, object_hook=lambda item: referred.append(item.get("reference")))
    assert set(filter(None, referred)) <= {entry["fullUrl"] for entry in entries}
    resources = {}
    for entry in entries:
        resources.setdefault(entry["resource"]["resourceType"], []).append(entry["resource"])
    return resources
