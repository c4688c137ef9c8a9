"""Telling subscribers and the supervisor what was attended in a frame."""

from rtattn.pipeline.links import Links
from rtattn.pipeline.messages import Focus, Stamp
from rtattn.recording.events import shift_of
from rtattn.records import Scene


def announce(links: Links, stamp: Stamp, scene: Scene) -> None:
    links.publish(
        "focus",
        Focus(
            stamp.index, stamp.info.t, scene.attended, stamp.info.pose, scene.aim.pose if scene.aim else None
        ),
    )
    if shift := shift_of(scene, stamp.index, stamp.info.t):
        links.publish("focus", shift)
        links.report(shift)
