import pytest

from tests.released.openapi_changes import breaks

GONE = object()
POST = "paths /tubes post"
SENT, SHOWN = "components schemas Sent", "components schemas Shown"
BODY, ANSWER = "POST /tubes body as json", "POST /tubes answer 201 as json"


def schema(changes=None):
    sent = {
        "barcode": {"type": "string", "minLength": 1, "maxLength": 20},
        "kind": {"type": "string", "enum": ["swab", "saliva"], "default": "swab"},
        "volume": {"type": "number", "nullable": True},
    }
    shown = {"id": {"type": "integer"}, "wells": {"type": "array", "items": {"allOf": [_ref("Well")]}}}
    one_or_many = {"oneOf": [_ref("Sent"), {"type": "array", "items": {"type": "string"}}]}
    operation = {
        "operationId": "tubes_create",
        "parameters": [{"name": "assay", "in": "query", "schema": {"type": "string"}}],
        "requestBody": {"content": {"json": {"schema": one_or_many}}},
        "responses": {"201": {"content": {"json": {"schema": _ref("Shown")}}}, "204": {}},
    }
    schemas = {
        "Sent": {"type": "object", "properties": sent, "required": ["barcode"]},
        "Shown": {"type": "object", "properties": shown, "required": ["id"]},
        "Well": {"type": "object", "properties": {"call": {"type": "string", "enum": ["+", "-"]}}},
        "Unused": {},
    }
    document = {"paths": {"/tubes": {"post": operation}}, "components": {"schemas": schemas}}
    for path, value in (changes or {}).items():
        *outer, last = [int(key) if key in ("0", "1") else key for key in path.split()]
        part = document
        for key in outer:
            part = part[key]
        if value is GONE:
            del part[last]
        else:
            part[last] = value
    return document


def _ref(name):
    return {"$ref": f"#/components/schemas/{name}"}


@pytest.mark.parametrize(
    ("path", "value", "sentence"),
    [
        ("paths /tubes", GONE, "POST /tubes is gone"),
        (POST, GONE, "POST /tubes is gone"),
        (f"{POST} operationId", "add", "POST /tubes has another operation id"),
        (f"{POST} parameters", [], "POST /tubes parameter assay (query) is gone"),
        (f"{POST} parameters 0 required", True, "POST /tubes parameter assay (query) is now required"),
        (f"{POST} parameters 0 schema enum", ["a"], "POST /tubes parameter assay (query) has a new enum"),
        (f"{POST} requestBody", GONE, f"{BODY} is gone"),
        (f"{POST} requestBody required", True, "POST /tubes body is now required"),
        (
            f"{POST} requestBody content json schema oneOf 1 items type",
            "integer",
            f"{BODY} items has another type",
        ),
        (f"{POST} responses 204", GONE, "POST /tubes answer 204 is gone"),
        (f"{POST} responses 201 content json", GONE, f"{ANSWER} is gone"),
        (f"{SENT} properties volume", GONE, f"{BODY} field volume is gone"),
        (f"{SENT} required", ["barcode", "kind"], f"{BODY} field kind is now required"),
        (f"{SENT} properties kind enum", ["swab"], f"{BODY} field kind value 'saliva' is gone"),
        (f"{SENT} properties kind default", "saliva", f"{BODY} field kind has another default"),
        (f"{SENT} properties barcode maxLength", 19, f"{BODY} field barcode has a tighter maxLength"),
        (f"{SENT} properties barcode minLength", 2, f"{BODY} field barcode has a tighter minLength"),
        (f"{SENT} properties volume maximum", 9, f"{BODY} field volume has a tighter maximum"),
        (f"{SENT} properties volume nullable", GONE, f"{BODY} field volume no longer takes null"),
        (f"{SHOWN} properties id", GONE, f"{ANSWER} field id is gone"),
        (f"{SHOWN} properties id type", "string", f"{ANSWER} field id has another type"),
        (f"{SHOWN} properties id nullable", True, f"{ANSWER} field id may now be null"),
        (f"{SHOWN} required", [], f"{ANSWER} field id may now be absent"),
        (
            "components schemas Well properties call enum",
            ["+"],
            f"{ANSWER} field wells items field call value '-' is gone",
        ),
        ("components schemas Unused", GONE, "component Unused is gone"),
    ],
)
def test_each_kind_of_loss_is_named(path, value, sentence):
    assert breaks(schema(), schema({path: value})) == [sentence]


def test_an_alternative_body_that_is_gone_is_a_loss():
    assert breaks(schema(), schema({f"{POST} requestBody content json schema": _ref("Sent")}))


def test_additions_and_looser_limits_are_no_loss():
    grown = {
        "paths /racks": {"get": {}},
        f"{POST} responses 202": {},
        f"{SENT} properties note": {"type": "string"},
        f"{SENT} required": [],
        f"{SENT} properties kind enum": ["swab", "saliva", "urine"],
        f"{SENT} properties barcode maxLength": 40,
        f"{SENT} properties barcode nullable": True,
        f"{SHOWN} properties rack": {"type": "string"},
        f"{SHOWN} required": ["id", "rack"],
        "components schemas Well properties call enum": ["+", "-", "?"],
    }
    assert breaks(schema(), schema(grown)) == []


def test_a_limit_on_a_choice_of_numbers_counts_only_where_it_shuts_one_out():
    def sized(most):
        return schema({f"{SENT} properties size": {"type": "integer", "enum": [96, 384], "maximum": most}})

    assert breaks(sized(2**63 - 1), sized(32767)) == []
    assert breaks(sized(32767), sized(100)) == [f"{BODY} field size has a tighter maximum"]
