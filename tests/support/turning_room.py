"""A head in a room whose things come and go, steered through `Attention` alone. Angles are degrees."""

import json
import math
from dataclasses import dataclass

import cv2
import numpy as np
from closed_loop import angle_between, direction

import rtattn
from rtattn.capture.generated import toys
from rtattn.capture.generated.room import Room
from rtattn.core.geometry.kinematics import mounting, orientation
from rtattn.core.geometry.lens_files import lens_for
from rtattn.core.geometry.viewpoint import Optics, Viewpoint
from rtattn.core.records import Pose
from rtattn.core.settings import load_settings

FPS, SPEED = 15, 200  # degrees a second
TOYS = {"cup": toys.BALL, "book": toys.SQUARE, "person": toys.TRIANGLE}


@dataclass
class Prop:
    picture: np.ndarray  # BGRA
    height: float
    place: tuple | None  # pan and tilt


def toy(kind, place):
    picture = np.zeros((64, 64, 3), np.uint8)
    TOYS[kind].paint(picture, 0.3, lambda points: 32 + 30 * points)
    return Prop(np.dstack([picture, (picture.max(axis=2) > 120) * np.uint8(255)]), 8, place)


def detect_toys(image):
    for kind, shape in TOYS.items():
        alike = cv2.inRange(image, np.subtract(shape.colour, 30), np.add(shape.colour, 30))
        for x, y, width, height, area in cv2.connectedComponentsWithStats(alike)[2][1:].tolist():
            if area > 100:
                yield x - 3, y - 3, width + 6, height + 6, 0.9, kind


def toy_detector(image):
    return list(detect_toys(image))


def cut_out(data, annotation):
    """A thing from a COCO photo, by its outline's id."""
    coco = json.loads((data / "coco/instances.json").read_text())
    outline = next(each for each in coco["annotations"] if each["id"] == annotation)
    name = next(each["file_name"] for each in coco["images"] if each["id"] == outline["image_id"])
    photo = cv2.imread(str(data / "coco/images" / name))
    mask = np.zeros(photo.shape[:2], np.uint8)
    cv2.fillPoly(mask, [np.int32(points).reshape(-1, 2) for points in outline["segmentation"]], 255)
    x, y, width, height = cv2.boundingRect(mask)
    return np.dstack([photo, mask])[y : y + height, x : x + width]


class TurningRoom:
    def __init__(self, props, reach=(60, 0), detector=toy_detector, changes=None):
        settings = {"camera.width": 320, "camera.height": 240, "camera.fov_deg": 60, "camera.delay": 0}
        for joint, limit in zip(("pan", "tilt"), reach, strict=True):
            settings |= {f"{joint}.min_deg": -limit, f"{joint}.max_deg": limit}
        settings |= changes or {}
        self.attention = rtattn.Attention(settings=settings, detector=detector)
        loaded = load_settings(overrides=settings)
        camera = loaded.camera
        self._room = Room(loaded, ())
        self._optics = Optics(lens_for(camera, camera.width, camera.height), mounting(camera))
        self.props, self.angles, self.path, self.views = props, np.zeros(2), [], []
        self.exposure = 1.0
        self.run(1 / FPS)

    @property
    def t(self):
        return len(self.views) / FPS

    def run(self, seconds, until=lambda: False):
        """Whether `until` came true."""
        for _ in range(round(seconds * FPS)):
            pose = Pose(*np.radians(self.angles).tolist())
            self.image = self._photograph(pose)
            self.views.append(view := self.attention.update(self.image, self.t, pose))
            self.path.append(self.angles)
            if until():
                return True
            if view.aim:
                way = np.degrees(view.aim) - self.angles
                self.angles = self.angles + way * min(SPEED / FPS / max(np.linalg.norm(way), 1e-9), 1)
        return False

    def visit(self, place, seconds=1.0):
        self.attention.turn_to(np.radians(place))
        assert self.run(3, lambda: math.dist(self.angles, place) < 1)
        self.run(seconds)

    def rests_on(self, name):
        """The head points at the prop, and the focus is on it."""
        prop, focus = self.props[name], self.views[-1].focus
        if focus is None or prop.place is None:
            return False
        viewpoint = Viewpoint(self._optics, Pose(*np.radians(self.angles)))
        looked_at = viewpoint.directions(np.array([focus.x, focus.y]))
        return angle_between(looked_at, direction(*prop.place)) < prop.height / 2 and angle_between(
            looked_at, direction(*self.angles)
        ) < max(3, prop.height / 4)

    def remembered(self, kind):
        return [thing for thing in self.attention.remembered() if thing.kind == kind]

    def _photograph(self, pose):
        image, viewpoint = self._room.photograph(lambda _: pose, self.t), Viewpoint(self._optics, pose)
        for prop in self.props.values():
            if prop.place is None or angle_between(direction(*prop.place), direction(*self.angles)) > 55:
                continue
            height, width = prop.picture.shape[:2]
            corners = np.float32([(0, 0), (width, 0), (width, height), (0, height)])
            upright = (corners - (width / 2, height / 2)) * math.radians(prop.height) / height
            places = viewpoint.places(np.c_[np.ones(4), -upright] @ orientation(*np.radians(prop.place)).T)
            warp = cv2.getPerspectiveTransform(corners, np.float32(places))
            layer = cv2.warpPerspective(prop.picture, warp, image.shape[1::-1])
            cover = layer[..., 3] / np.float32(255)
            image = cv2.blendLinear(np.ascontiguousarray(layer[..., :3]), image, cover, 1 - cover)
        return cv2.convertScaleAbs(image, alpha=self.exposure)
