"""Bags as the rosbags library writes them."""

from pathlib import Path

import cv2
import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

EPOCH = 1_700_000_000  # seconds


def nanoseconds(t):
    return EPOCH * 10**9 + round(t * 1e9)


def picture(number):
    """Noise, which does not compress, under a strip whose colour tells the number."""
    image = np.random.default_rng(number).integers(0, 256, (48, 64, 3), np.uint8)
    image[:16] = (4 * number % 256, 0, 200)
    return image


class Bag:
    """Each message has the time at which it is logged, and a `stamp` if that is another; None is zero."""

    def __init__(self, ros1=False):
        self._ros1, self._messages = ros1, []
        self._store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)

    def image(self, t, image, topic="/camera/image_raw", encoding="bgr8", **stamp):
        data = np.frombuffer(image.tobytes(), np.uint8)
        if topic.endswith("/compressed"):
            fields = {"format": "bgr8; png compressed bgr8", "data": cv2.imencode(".png", image)[1].ravel()}
            return self._add(topic, "CompressedImage", t, fields, **stamp)
        size = {"height": image.shape[0], "width": image.shape[1], "step": image[0].nbytes}
        fields = {**size, "encoding": encoding, "is_bigendian": 0, "data": data}
        return self._add(topic, "Image", t, fields, **stamp)

    def images(self, numbers, topic="/camera/image_raw"):
        for number in numbers:
            self.image(number / 10, picture(number), topic)
        return self

    def joints(self, t, angles, topic="/joint_states", **stamp):
        position, none = np.array(list(angles.values()), float), np.zeros(0)
        fields = {"name": list(angles), "position": position, "velocity": none, "effort": none}
        return self._add(topic, "JointState", t, fields, **stamp)

    def camera_info(self, width, height, focal, distortion=(0,) * 5, rectified_focal=0):
        x, y = (width - 1) / 2, (height - 1) / 2
        matrices = {
            "d": distortion,
            "k": [focal, 0, x, 0, focal, y, 0, 0, 1],
            "r": np.eye(3).ravel(),
            "p": [rectified_focal, 0, x, 0, 0, rectified_focal, y, 0, 0, 0, 1, 0],
        }
        fields = {key.upper() if self._ros1 else key: np.array(m, float) for key, m in matrices.items()}
        fields |= {"width": width, "height": height, "binning_x": 0, "binning_y": 0}
        fields["roi"] = self._store.types["sensor_msgs/msg/RegionOfInterest"](0, 0, 0, 0, False)
        return self._add("/camera/camera_info", "CameraInfo", 0, fields | {"distortion_model": "plumb_bob"})

    def write(self, name, storage="MCAP", compression=None):
        """`compression` is FILE, MESSAGE or STORAGE in ROS 2, and BZ2 or LZ4 in ROS 1."""
        if self._ros1:
            writer, serialise = rosbag1.Writer(name), self._store.serialize_ros1
            if compression:
                writer.set_compression(writer.CompressionFormat[compression])
        else:
            writer = rosbag2.Writer(name, version=8, storage_plugin=rosbag2.StoragePlugin[storage])
            serialise = self._store.serialize_cdr
            if compression:
                writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
        with writer:
            links = {}
            for logged, topic, kind, message in sorted(self._messages, key=lambda entry: entry[0]):
                if topic not in links:
                    links[topic] = writer.add_connection(topic, kind, typestore=self._store)
                writer.write(links[topic], logged, serialise(message, kind))
        return Path(name)

    def _add(self, topic, kind, t, fields, **given):
        types, kind, stamp = self._store.types, f"sensor_msgs/msg/{kind}", given.get("stamp", t)
        time = types["builtin_interfaces/msg/Time"](
            *divmod(0 if stamp is None else nanoseconds(stamp), 10**9)
        )
        header = types["std_msgs/msg/Header"](*[0] * self._ros1, time, "camera")
        self._messages.append((nanoseconds(t), topic, kind, types[kind](header=header, **fields)))
        return self
