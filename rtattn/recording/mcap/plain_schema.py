"""A JSON Schema in the small part of that language that the viewer Lichtblick reads.

It refuses a whole topic for one reference, union, array of arrays, or object without `properties`. It keeps
the fields of a message that the schema leaves out, so the messages themselves stay as they are.
"""

from typing import Any

import msgspec

Schema = dict[str, Any]


def plain_schema(kind: type) -> Schema:
    schema = msgspec.json.schema(kind)
    return _plain(schema, schema.get("$defs", {}))


def _plain(schema: Schema, definitions: dict[str, Schema]) -> Schema:
    if "$ref" in schema:
        return _plain(definitions[schema["$ref"].rpartition("/")[2]], definitions)
    if "anyOf" in schema:  # an optional field is given as its other type
        return _plain(next(kind for kind in schema["anyOf"] if kind != {"type": "null"}), definitions)
    if schema["type"] == "array":
        items = schema["prefixItems"][0] if "prefixItems" in schema else schema["items"]
        return {"type": "array", "items": _plain(items, definitions)}
    if schema["type"] != "object":
        return schema
    fields = {name: _plain(field, definitions) for name, field in schema.get("properties", {}).items()}
    return {
        **{key: schema[key] for key in ("title", "type", "required") if key in schema},
        "properties": {name: field for name, field in fields.items() if not _is_array_of_arrays(field)},
    }


def _is_array_of_arrays(schema: Schema) -> bool:
    return bool(schema["type"] == "array" and schema["items"]["type"] == "array")
