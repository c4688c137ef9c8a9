"""A sensor_msgs/Image topic as a live source."""

import time
from typing import Any

import cv2
import numpy as np
from sensor_msgs.msg import Image

from rtattn.arrays import Array
from rtattn.errors import RtattnError, unknown
from rtattn.ros_node import DISCOVERY, RosNode

# Bytes a pixel, and the conversion. OpenCV names a Bayer pattern by its second row, and ROS by its first.
_ENCODINGS = {
    "bgr8": (3, None),
    "8UC3": (3, None),
    "rgb8": (3, cv2.COLOR_RGB2BGR),
    "bgra8": (4, cv2.COLOR_BGRA2BGR),
    "rgba8": (4, cv2.COLOR_RGBA2BGR),
    "mono8": (1, cv2.COLOR_GRAY2BGR),
    "8UC1": (1, cv2.COLOR_GRAY2BGR),
    "yuv422": (2, cv2.COLOR_YUV2BGR_UYVY),
    "uyvy": (2, cv2.COLOR_YUV2BGR_UYVY),
    "yuv422_yuy2": (2, cv2.COLOR_YUV2BGR_YUY2),
    "yuyv": (2, cv2.COLOR_YUV2BGR_YUY2),
    "bayer_rggb8": (1, cv2.COLOR_BayerBG2BGR),
    "bayer_bggr8": (1, cv2.COLOR_BayerRG2BGR),
    "bayer_gbrg8": (1, cv2.COLOR_BayerGR2BGR),
    "bayer_grbg8": (1, cv2.COLOR_BayerGB2BGR),
}


class ImageTopic:
    def __init__(self, topic: str) -> None:
        self._ros = RosNode("rtattn_camera")
        self._newest: Any = None
        self._ros.subscribe(Image, topic, self._take, depth=1)
        if self.read() is None:
            self.close()
            raise RtattnError(f"no image comes on {topic}: check `ros2 topic hz {topic}` and ROS_DOMAIN_ID")

    def read(self) -> Array | None:
        deadline = time.monotonic() + DISCOVERY
        while not self._ros.wait(0.1):
            if time.monotonic() > deadline:
                return None
        return _to_bgr(self._newest)

    def close(self) -> None:
        self._ros.close()

    def _take(self, message: Any) -> None:
        self._newest = message


def _to_bgr(message: Any) -> Array:
    if message.encoding not in _ENCODINGS:
        raise unknown("image encoding", message.encoding, _ENCODINGS)
    (size, conversion), height, width = _ENCODINGS[message.encoding], message.height, message.width
    data = np.frombuffer(message.data, np.uint8)
    if not 0 < width * size <= message.step or not 0 < height * message.step <= data.size:
        raise RtattnError(f"an image of {width}x{height} came with {data.size} bytes: mend its publisher")
    pixels = data[: height * message.step].reshape(height, -1)[:, : width * size].reshape(height, width, size)
    return pixels.copy() if conversion is None else cv2.cvtColor(pixels, conversion)
