"""The fields of vision_msgs 4.1, for which there is no wheel. They refuse other names and other types.

An array travels as JSON in a std_msgs/String, since a new type would need compiled type support.
"""

import json

from std_msgs.msg import Header, String


class _Message:
    def __init__(self):
        for name, kind in type(self).__annotations__.items():
            setattr(self, name, kind())

    def __setattr__(self, name, value):
        assert type(value) is type(self).__annotations__[name], name
        super().__setattr__(name, value)


class Point2D(_Message):
    x: float
    y: float


class Pose2D(_Message):
    position: Point2D
    theta: float


class BoundingBox2D(_Message):
    center: Pose2D
    size_x: float
    size_y: float


class ObjectHypothesis(_Message):
    class_id: str
    score: float


class ObjectHypothesisWithPose(_Message):
    hypothesis: ObjectHypothesis


class Detection2D(_Message):
    header: Header
    results: list
    bbox: BoundingBox2D
    id: str


class Detection2DArray(String):
    __slots__ = ("detections", "header")

    def __init__(self):
        self.header, self.detections = Header(), []

    @property
    def data(self):
        return json.dumps({"header": self.header, "detections": self.detections}, default=_fields)


def _fields(message):
    if isinstance(message, Header):
        return {"frame_id": message.frame_id, "ns": message.stamp.sec * 10**9 + message.stamp.nanosec}
    return vars(message)
