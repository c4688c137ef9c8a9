"""The whole loop in virtual time: camera, attention, controller and head. Angles here are degrees."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from rtattn.capture.generated import toys
from rtattn.capture.generated.room import Room, Toy
from rtattn.core.images.resolution import shrink
from rtattn.core.records import Pose, Scene
from rtattn.core.settings import load_settings
from rtattn.head.drive import Drive
from rtattn.head.drivers.servo import Servos
from rtattn.head.pose_history import PoseHistory
from rtattn.pipeline.single_process.chain import Chain

DELAY = 0.1  # seconds, of the camera
FPS = 30
TICKS_A_FRAME = 2  # of the control loop
ANALYSIS_TIME = 1 / 60  # seconds from a frame's arrival to its aim
SHAPES = (toys.BALL, toys.STAR, toys.SQUARE, toys.TRIANGLE, toys.Shape((60, 190, 40), 6))
HEAD = {
    "head": {"driver": "simulated", "rate": FPS * TICKS_A_FRAME},
    "camera": {"width": 320, "height": 240, "fov_deg": 60, "delay": DELAY},
    "pan": {"min_deg": -80, "max_deg": 80},
    "tilt": {"min_deg": -30, "max_deg": 30},
}


def head_settings(changes=None):
    flat = {f"{section}.{key}": value for section, keys in HEAD.items() for key, value in keys.items()}
    return load_settings(overrides=flat | (changes or {}))


def direction(pan, tilt):
    pan, tilt = math.radians(pan), math.radians(tilt)
    return np.array([math.cos(tilt) * math.cos(pan), math.cos(tilt) * math.sin(pan), -math.sin(tilt)])


def angle_between(a, b):
    return math.degrees(math.acos(min(np.dot(a, b) / np.linalg.norm(a) / np.linalg.norm(b), 1)))


class RoomWorld:
    """The package's own simulator. Each path gives a target's (pan, tilt) at a time, or None."""

    def __init__(self, settings, paths, radius=2.5):
        def toy(shape, path):
            return Toy(shape, math.radians(radius), lambda t: path(t) and Pose(*np.radians(path(t))))

        self.now, self._paths, self._truth = 0.0, paths, PoseHistory()
        self._room = Room(settings, list(map(toy, itertools.cycle(SHAPES), paths)))
        self.head = Servos((0, 0), settings.simulation.lag, math.radians(300), lambda: self.now)
        self.advance(0.0)

    def advance(self, now):
        self.now = now
        self._truth.add(now, Pose(*self.head.read()))

    def frame(self):
        return self._room.photograph(self._truth.at, self.now - DELAY)

    def errors(self):
        """The angle from the middle of the picture to each target."""
        optical_axis = direction(*np.degrees(self.head.read()))
        places = (path(self.now) for path in self._paths)
        return [angle_between(optical_axis, direction(*place)) if place else math.inf for place in places]


@dataclass
class Moment:
    t: float
    angles: np.ndarray  # the true pan and tilt
    errors: list
    image: np.ndarray
    scene: Scene


class Loop:
    def __init__(self, settings, world):
        self.world, self.chain, self.moments = world, Chain(settings), []
        self.drive = Drive(settings, world.head, 0.0)
        self._settings = settings
        self._poses = PoseHistory()
        self._poses.add(0.0, self.drive.pose)
        self._ticks = itertools.count(1)

    def run(self, seconds, until=lambda: False):
        for _ in range(round(seconds * FPS)):
            now, image = self.world.now, self.world.frame()
            exposed = now - self._settings.camera.delay
            frame = shrink(image, now, self._poses.at(exposed))
            scene = self.chain.update(frame, image)
            self.moments.append(
                Moment(now, np.degrees(self.world.head.read()), self.world.errors(), image, scene)
            )
            self.drive.wiring.see(frame)
            for _ in range(TICKS_A_FRAME):
                self.drive.tick(self.pause())
                self._poses.add(self.world.now, self.drive.pose)
                if self.world.now - now >= ANALYSIS_TIME - 1e-9:
                    self.drive.controller.take(scene.bearings.aim, exposed)
            if until():
                break
        return self.moments

    def pause(self):
        self.world.advance(next(self._ticks) / (FPS * TICKS_A_FRAME))
        return self.world.now

    def visits(self, within=2.0, seconds=0.25):
        """The targets in the order that the head rested on them."""
        nearest = [int(np.argmin(m.errors)) if min(m.errors) < within else None for m in self.moments]
        stays = [(key, len(list(run))) for key, run in itertools.groupby(nearest)]
        return [key for key, frames in stays if key is not None and frames >= seconds * FPS]

    def progress(self, within=2.0):
        """Each time, with how many of the targets have been centred so far."""
        centred = np.maximum.accumulate([np.less(m.errors, within) for m in self.moments])
        return zip((m.t for m in self.moments), centred.sum(axis=1), strict=True)
