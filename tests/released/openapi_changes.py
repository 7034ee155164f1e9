"""What a client written against one OpenAPI schema would miss in another."""

UPPER_LIMITS = ("maximum", "maxLength", "maxItems")
LOWER_LIMITS = ("minimum", "minLength", "minItems")


def breaks(old, new):
    """A sentence for each."""
    return list(_Comparison(old, new).whole())


def _pairs(at, kind, old, new):
    """Each of the old entries with its new self, which is None where it is gone."""
    return [(f"{at} {kind} {key}".strip(), value, new.get(key)) for key, value in old.items()]


def _parameters(operation):
    return {f"{item['name']} ({item['in']})": item for item in operation.get("parameters", [])}


def _resolved(schema, document):
    if "$ref" in schema:
        return _resolved(document["components"]["schemas"][schema["$ref"].rpartition("/")[2]], document)
    if "allOf" in schema:
        [only] = schema["allOf"]  # the generator's way to describe a reference
        return _resolved(only, document) | {key: value for key, value in schema.items() if key != "allOf"}
    return schema


def _variants(schema):
    inner = schema.get("oneOf") or schema.get("anyOf")
    shared = {"nullable": True} if schema.get("nullable") else {}
    return [{"allOf": [item], **shared} for item in inner] if inner else None


def _narrowings(at, old, new):
    """Values that a request could hold, and no longer can."""
    if old.get("nullable") and not new.get("nullable"):
        yield f"{at} no longer takes null"
    for key in ("enum", "pattern"):
        if key in new and key not in old:
            yield f"{at} has a new {key}"
    if "default" in old and new.get("default") != old["default"]:
        yield f"{at} has another default"
    if "enum" in old and old.get("type") == "integer":  # its stated limits are only the database's
        numbers = [value for value in old["enum"] if value is not None]
        old = old | {"minimum": min(numbers), "maximum": max(numbers)}
    for keys, sign in ((UPPER_LIMITS, 1), (LOWER_LIMITS, -1)):
        for key in keys:
            if key in new and (key not in old or sign * new[key] < sign * old[key]):
                yield f"{at} has a tighter {key}"
    for name in sorted({*new.get("required", [])} - {*old.get("required", [])}):
        yield f"{at} field {name} is now required"


def _widenings(at, old, new):
    """What an answer could be relied on for, and no longer can. It may gain fields and choices."""
    if new.get("nullable") and not old.get("nullable"):
        yield f"{at} may now be null"
    for name in old.get("required", []):
        if name in new.get("properties", {}) and name not in new.get("required", []):
            yield f"{at} field {name} may now be absent"


class _Comparison:
    def __init__(self, old, new):
        self.old, self.new = old, new

    def whole(self):
        for kind, old in self.old["components"].items():  # generated clients name their classes after these
            yield from (
                f"component {name} is gone" for name in old if name not in self.new["components"][kind]
            )
        for route, methods in self.old["paths"].items():
            for method, old in methods.items():
                at, new = f"{method.upper()} {route}", self.new["paths"].get(route, {}).get(method)
                yield from self._operation(at, old, new) if new else [f"{at} is gone"]

    def _operation(self, at, old, new):
        if new["operationId"] != old["operationId"]:
            yield f"{at} has another operation id"
        yield from self._parameters(at, _parameters(old), _parameters(new))
        old_body, new_body = old.get("requestBody", {}), new.get("requestBody", {})
        if new_body.get("required") and not old_body.get("required"):
            yield f"{at} body is now required"
        yield from self._content(f"{at} body", old_body, new_body, is_sent=True)
        for where, was, now in _pairs(at, "answer", old["responses"], new["responses"]):
            yield from [f"{where} is gone"] if now is None else self._content(where, was, now, is_sent=False)

    def _parameters(self, at, old, new):
        for name, item in new.items():
            if item.get("required") and not old.get(name, {}).get("required"):
                yield f"{at} parameter {name} is now required"
        for where, was, now in _pairs(at, "parameter", old, new):
            yield from self._schema(where, was["schema"], now and now["schema"], is_sent=True)

    def _content(self, at, old, new, is_sent):
        for where, was, now in _pairs(at, "as", old.get("content", {}), new.get("content", {})):
            yield from self._schema(where, was["schema"], now and now["schema"], is_sent)

    def _schema(self, at, old, new, is_sent):
        if new is None:
            yield f"{at} is gone"
            return
        old, new = _resolved(old, self.old), _resolved(new, self.new)
        if _variants(old) or _variants(new):
            yield from self._alternatives(at, _variants(old) or [old], _variants(new) or [new], is_sent)
            return
        for key in ("type", "format"):
            if key in old and new.get(key) != old[key]:
                yield f"{at} has another {key}"
        if "enum" in new:
            yield from (
                f"{at} value {value!r} is gone" for value in old.get("enum", []) if value not in new["enum"]
            )
        yield from _narrowings(at, old, new) if is_sent else _widenings(at, old, new)
        for where, was, now in _pairs(at, "field", old.get("properties", {}), new.get("properties", {})):
            yield from self._schema(where, was, now, is_sent)
        for key in ("items", "additionalProperties"):
            if isinstance(old.get(key), dict):
                yield from self._schema(f"{at} items", old[key], new.get(key), is_sent)

    def _alternatives(self, at, old, new, is_sent):
        """Each old alternative is judged by the new one that keeps it best."""
        for was in old:
            yield from min((list(self._schema(at, was, now, is_sent)) for now in new), key=len)
