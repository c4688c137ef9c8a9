"""Pairs each frame's features with its segments, publishes the focus, and takes commands."""

import time
from collections import deque
from typing import Any

from rtattn.compute.device import Device
from rtattn.devices import choose_device
from rtattn.own_channels import checked_map
from rtattn.pipeline import messages as m
from rtattn.pipeline.links import Links
from rtattn.pipeline.rehearsal import rehearsal_products
from rtattn.recognition.template import make_template
from rtattn.recording.events import Shift
from rtattn.recording.stats import Tally
from rtattn.selection.control import Control
from rtattn.selection.stage import SelectionStage
from rtattn.settings import Settings

_MAP_LIFETIME = 1.0  # seconds: the channel of a program that has gone falls silent


def run(links: Links, settings: Settings) -> None:
    device = choose_device(settings)[0]
    node = _Selection(links, settings, device)
    spare = SelectionStage(settings, node.control, device)
    for products in rehearsal_products("intensity"):
        spare.update(*products)
    links.serve_commands(node.obey)
    links.ready()
    features: deque[m.Analysed | m.End] = deque()
    segments: deque[m.Segmented] = deque()
    for message in links.until_quit():
        if isinstance(message, m.Segmented):
            segments.append(message)
        elif isinstance(message, m.Analysed | m.End):
            features.append(message)
        while features and (segments or isinstance(features[0], m.End)):
            first = features.popleft()
            if isinstance(first, m.End):
                node.finish(first)
            else:
                node.select(first, segments.popleft())


class _Selection:
    def __init__(self, links: Links, settings: Settings, device: Device) -> None:
        self._links, self._tally, self._analysed = links, Tally(), 0
        self.control = Control(settings)
        self._stage = SelectionStage(settings, self.control, device)
        self._map_times: dict[str, float] = {}

    def select(self, analysed: m.Analysed, segmented: m.Segmented) -> None:
        links, stamp = self._links, analysed.stamp
        if segmented.stamp.index != stamp.index:
            raise RuntimeError(f"frame {stamp.index} met the segments of frame {segmented.stamp.index}")
        for name, received in self._map_times.items():
            if time.monotonic() - received > _MAP_LIFETIME:
                self.control.own_maps.pop(name, None)
        scene = self._stage.update(stamp.info, analysed.features, segmented.segments)
        item = None if scene.focus is None else scene.items[scene.focus]
        aim = scene.bearings.aim if scene.bearings else None
        if "gaze" in links.plan.nodes:
            links.publish("aims", m.Aimed(stamp.captured, aim))
        links.publish(
            "focus", m.Focus(stamp.index, stamp.info.t, item, stamp.info.pose, aim.pose if aim else None)
        )
        if item is not None and scene.shifted:
            shift = Shift.onto(item, stamp.index, stamp.info.t, aim.pose if aim else None)
            links.publish("focus", shift)
            links.report(shift)
        latency = self._tally.add(stamp.captured, scene.width, scene.height, scene.shifted)
        self._analysed += 1
        if "display" in links.plan.nodes:
            links.publish(
                "scenes",
                m.Selected(stamp.index, scene, segmented.segments.legion.labels, self._analysed, latency),
            )

    def finish(self, end: m.End) -> None:
        self._links.publish("focus", end)
        self._links.report(self._tally.stats(end.frames_in))

    def obey(self, command: Any) -> None:
        control = self.control
        match command:
            case m.SetWeights(weights):
                control.set_weights(weights)
            case m.Follow(object_id):
                self._stage.follow(object_id)
            case m.Find(name, image):
                control.find(make_template(image, name))
            case m.StopFinding(name):
                control.stop_finding(name)
            case m.Release():
                control.followed = None
            case m.Ignore(box):
                control.ignore(box)
            case m.ClearIgnored():
                control.ignored.clear()
            case m.AddChannel(name, weight):
                control.add_channel(name, weight)
            case m.ChannelMap(name, values):
                control.set_map(name, checked_map(name, values))
                self._map_times[name] = time.monotonic()
            case m.RemoveChannel(name):
                control.remove_channel(name)
