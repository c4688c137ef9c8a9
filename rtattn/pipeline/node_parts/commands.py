"""Carrying out commands at the selection node, so that they also outlive its restart."""

import time
from typing import Any

import msgspec

from rtattn.core.errors import RtattnError
from rtattn.core.records import Scene
from rtattn.pipeline.supervision.checkpoint import Checkpoint
from rtattn.pipeline.topology import DETECTOR
from rtattn.pipeline.transport import messages as m
from rtattn.pipeline.transport.links import Links
from rtattn.recognition.template import make_template
from rtattn.saliency.own_channels import checked_map
from rtattn.selection.control import Control
from rtattn.selection.stage import SelectionStage

_MAP_LIFETIME = 1.0  # seconds: the channel of a program that has gone falls silent


class CommandState(msgspec.Struct):
    """What commands have changed. Ids do not outlive the node, so neither does following."""

    controls: m.Controls
    finds: list[m.Find]


class CommandHandler:
    def __init__(self, links: Links) -> None:
        self._links = links
        self._checkpoint = Checkpoint(links.plan, CommandState)
        self.control = Control(links.plan.settings)
        self.control.has_detector = DETECTOR in links.plan.nodes
        self._map_times: dict[str, float] = {}
        if earlier := self._checkpoint.load():
            self.control.weights, self.control.ignored = earlier.controls.weights, earlier.controls.ignored
            self.control.tune(earlier.controls.dwell, earlier.controls.inhibition)
            self.control.stop_finding(None)
            self.control.sought = earlier.controls.sought
            for find in earlier.finds:
                self.control.find(make_template(find.image, find.name))

    def controls(self) -> m.Controls:
        control = self.control
        return m.Controls(
            control.weights,
            control.selection.dwell,
            control.selection.inhibition,
            control.followed,
            list(control.search_targets),
            control.ignored,
            control.sought,
            control.has_detector,
            None if control.kinds is None else list(control.kinds),
        )

    def expire_maps(self) -> None:
        for name, received in self._map_times.items():
            if time.monotonic() - received > _MAP_LIFETIME:
                self.control.own_maps.pop(name, None)

    def execute(self, command: Any, stage: SelectionStage, scene: Scene | None) -> None:
        """`scene` is the stage's last."""
        control = self.control
        match command:
            case m.ChannelMap(name, values):
                control.set_map(name, checked_map(name, values))
                self._map_times[name] = time.monotonic()
                return  # data for a frame, and no change worth keeping
            case m.SetWeights(weights):
                control.set_weights(weights)
            case m.Tune(dwell, inhibition):
                control.tune(dwell, inhibition)
            case m.Follow(object_id):
                stage.follow(object_id)
            case m.Release():
                control.followed = None
            case m.TurnTo(target):
                control.turn_to(target, scene)
            case m.Find(name, image):
                control.find(make_template(image, name))
            case m.LookFor(kind):
                if DETECTOR in self._links.plan.nodes and not control.has_detector:
                    raise RtattnError(
                        f"cannot look for {kind!r}, as the detector was lost: start the run again"
                    )
                control.look_for(kind)
            case m.StopFinding(name):
                control.stop_finding(name)
            case m.Ignore(box):
                control.ignore(box)
            case m.ClearIgnored():
                control.ignored.clear()
            case m.AddChannel(name, weight):
                control.add_channel(name, weight)
            case m.RemoveChannel(name):
                control.remove_channel(name)
        finds = [m.Find(name, target.template.image) for name, target in control.search_targets.items()]
        self._checkpoint.save(CommandState(self.controls(), finds))
        self._links.publish("scenes", self.controls())  # a paused run sends no scene that would show it
        self._links.publish("journal", m.Obeyed(_as_record(command)))


def _as_record(command: Any) -> dict[str, Any]:
    fields = msgspec.structs.asdict(command)
    if isinstance(command, m.Find):
        from rtattn.core.images.files import encode_image

        fields = {"name": command.name, "png": encode_image(command.image, ".png")}
    return {"command": type(command).__name__.lower(), **fields}
