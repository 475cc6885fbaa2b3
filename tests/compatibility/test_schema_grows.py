"""A client written against any released API schema goes on working."""

import copy
import json
import operator

import pytest
from drf_spectacular.generators import SchemaGenerator

from tests.compatibility.stored import VERSIONS, unpacked

# For each limit, whether a new value refuses something that the old one allowed.
NARROWER = {
    **dict.fromkeys(("maximum", "maxLength", "maxItems"), operator.lt),
    **dict.fromkeys(("minimum", "minLength", "minItems"), operator.gt),
}


class Comparison:
    def __init__(self, old, new):
        self.old, self.new = old, new

    def breaks(self):
        for path, operations in self.old["paths"].items():
            for method, operation in operations.items():
                place = f"{method.upper()} {path}"
                if now := self.new["paths"].get(path, {}).get(method):
                    yield from self.in_operation(operation, now, place)
                else:
                    yield f"{place} is gone"

    def in_operation(self, old, new, place):
        yield from self.in_value(parameters(old), parameters(new), f"{place} ?", sent=True)
        bodies = {"body": (old.get("requestBody", {}), new.get("requestBody", {}))}
        for status, response in old["responses"].items():
            if status not in new["responses"]:
                yield f"{place} no longer answers {status}"
            else:
                bodies[status] = (response, new["responses"][status])
        for name, (before, after) in bodies.items():
            for media, content in before.get("content", {}).items():
                if now := after.get("content", {}).get(media):
                    schemas = content["schema"], now["schema"]
                    yield from self.in_value(*schemas, f"{place} {name}", sent=name == "body")
                else:
                    yield f"{place} {name} is no longer {media}"

    def in_value(self, old, new, place, sent):
        old, new = resolved(old, self.old), resolved(new, self.new)
        if any(old.get(key, new.get(key)) != new.get(key) for key in ("type", "format")):
            yield f"{place} has another type"
        if sent and old.get("nullable") and not new.get("nullable"):
            yield f"{place} no longer takes null"
        if not sent and new.get("nullable") and not old.get("nullable"):
            yield f"{place} can now be null"
        if sent and "enum" in new and "enum" not in old:
            yield f"{place} now takes only some choices"
        for limit, is_narrower in NARROWER.items():
            if sent and limit in old and limit in new and is_narrower(new[limit], old[limit]):
                yield f"{place} has a narrower {limit}"
        if "enum" in new and not set(old.get("enum", new["enum"])) <= set(new["enum"]):
            yield f"{place} has lost a choice"
        before, after = set(old.get("required", ())), set(new.get("required", ()))
        for name in sorted(after - before if sent else before - after):
            yield f"{place}.{name} is now {'required' if sent else 'optional'}"
        for name, value in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from self.in_value(value, new["properties"][name], f"{place}.{name}", sent)
            else:
                yield f"{place}.{name} is gone"
        for inner in ("items", "additionalProperties"):
            if isinstance(old.get(inner), dict) and isinstance(new.get(inner), dict):
                yield from self.in_value(old[inner], new[inner], f"{place}[]", sent)


def parameters(operation):
    """As one object, so that they are compared as a body's fields are."""
    given = operation.get("parameters", ())
    return {
        "properties": {one["name"]: one["schema"] for one in given},
        "required": [one["name"] for one in given if one.get("required")],
    }


def resolved(schema, document):
    if "$ref" in schema:
        return document["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
    if len(schema.get("allOf", ())) == 1:
        return resolved(schema["allOf"][0], document) | schema
    return schema


def stored(version):
    return unpacked(version, "schema")


@pytest.mark.slow
def test_the_schema_only_grows():
    now = json.loads(json.dumps(SchemaGenerator().get_schema(public=True), default=str))
    broken = {version: list(Comparison(stored(version), now).breaks()) for version in VERSIONS}
    assert broken == {version: [] for version in VERSIONS}


@pytest.mark.parametrize(
    ("harm", "complaint"),
    [
        (lambda paths, _: paths.pop("/api/v1/programs/{slug}/sync/"), "sync/ is gone"),
        (lambda _, types: types["Answer"]["properties"].pop("status"), "[].status is gone"),
        (lambda _, types: types["BatchRequest"]["required"].append("device"), "now required"),
        (lambda _, types: types["Answer"]["properties"]["version"].update(type="string"), "type"),
        (lambda _, types: types["ChangeRequest"]["properties"]["kind"]["enum"].pop(), "a choice"),
        (lambda _, types: types["Answer"]["properties"]["status"].update(nullable=True), "be null"),
        (
            lambda _, types: types["BatchRequest"]["properties"]["device"].update(enum=["a"]),
            "choices",
        ),
        (
            lambda _, types: types["BatchRequest"]["properties"]["device"].update(minLength=9),
            "minLength",
        ),
    ],
)
def test_the_check_sees_a_break(harm, complaint):
    old = stored("0.1.0")
    new = copy.deepcopy(old)
    harm(new["paths"], new["components"]["schemas"])
    assert any(line.endswith(complaint) for line in Comparison(old, new).breaks())
