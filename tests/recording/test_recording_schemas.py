"""Our recordings' schemas, held to the rules of Lichtblick's mcap-support/src/parseJsonSchema.ts."""

import json
from dataclasses import replace
from pathlib import Path

from mcap.reader import make_reader
from paths import FIXTURES

from rtattn.core.records import Bearings, Pose
from rtattn.core.settings import load_settings
from rtattn.recording.mcap import layout
from rtattn.recording.mcap.reader import Recording
from rtattn.recording.mcap.writer import RecordingWriter
from rtattn.recording.moments import Moment

OLD = FIXTURES / "version-1.mcap"


def refused(schema, path):
    """The places in an object's schema at which the parser would throw."""
    if schema.get("type") != "object" or "properties" not in schema:
        yield path
        return
    for name, field in schema["properties"].items():
        element = field.get("items", {}) if field.get("type") == "array" else field
        if element.get("type") == "object":
            yield from refused(element, f"{path}.{name}")
        elif element.get("type") not in ("boolean", "string", "number", "integer") or "oneOf" in field:
            yield f"{path}.{name}"


def schemas_in(path):
    with open(path, "rb") as file:
        summary = make_reader(file).get_summary()
    return {channel.topic: summary.schemas[channel.schema_id] for channel in summary.channels.values()}


def refusals(path):
    ours = {topic: schema for topic, schema in schemas_in(path).items() if schema.encoding != "protobuf"}
    return {place for topic, schema in ours.items() for place in refused(json.loads(schema.data), topic)}


def record():
    bearings = Bearings(Pose(0.1, 0), None, {7: Pose(0.2, 0.1)}, (Pose(-1, -0.5), Pose(1, 0.5)), (1.0, 0.8))
    scene = next(Recording(OLD, print).frames())[0].scene()
    scene = replace(scene, ignored=[(1.0, 2.0, 3.0, 4.0)], bearings=bearings)
    writer = RecordingWriter(Path("new.mcap"), load_settings())
    writer.add(Moment(0, 0, scene, None))
    writer.close()
    return scene


def test_the_rules_find_what_the_first_release_wrote_wrong():
    focus = {f"/rtattn/focus.{field}" for field in ("ignored", "head.limits", "head.known")}
    assert refusals(OLD) == focus | {"/rtattn/command"}


def test_lichtblick_takes_every_schema_and_can_plot_the_fields():
    record()
    schemas = schemas_in("new.mcap")
    assert set(schemas) == set(layout.TOPICS) and not refusals("new.mcap")
    fields = json.loads(schemas["/rtattn/focus"].data)["properties"]
    assert fields["head"]["properties"]["pose"] == {"type": "array", "items": {"type": "number"}}
    assert {"id", "box", "saliency", "kind"} <= set(fields["objects"]["items"]["properties"])


def test_the_messages_keep_the_fields_that_the_schema_leaves_out():
    scene = record()
    with open("new.mcap", "rb") as file:
        focus = json.loads(next(make_reader(file).iter_messages("/rtattn/focus"))[2].data)
    assert focus["ignored"] == [[1, 2, 3, 4]]
    assert (focus["head"]["limits"], focus["head"]["known"]) == ([[-1, -0.5], [1, 0.5]], {"7": [0.2, 0.1]})
    again = next(Recording(Path("new.mcap"), print).frames())[0].scene()
    assert (again.ignored, again.bearings) == (scene.ignored, scene.bearings)
