"""A camera on ROS 2 that sees a red ball, run as a script.

Each line on standard input, such as "raw RELIABLE", starts its publisher anew. It prints how its images are
being read, and each text that it hears on /rtattn/things. Its clock is a simulator's, which starts at 100 s.
"""

import itertools
import select
import sys

import cv2
import numpy as np
import rclpy
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.time import Time
from sensor_msgs.msg import CameraInfo, CompressedImage, Image
from std_msgs.msg import String

TOPIC = "/eye/image"
colours = cv2.circle(np.full((240, 320, 3), 130, np.uint8), (160, 120), 20, (30, 30, 230), cv2.FILLED)
millimetres = cv2.circle(np.full((240, 320), 2000, np.uint16), (160, 120), 20, 1970, cv2.FILLED)

rclpy.init()
node = rclpy.create_node("camera")
node.create_publisher(CameraInfo, "/eye/camera_info", 1)
publisher, form, reliability, frames = None, "", "", itertools.count()


def picture(frame):
    if form == "compressed":  # one in three is damaged
        data = cv2.imencode(".jpg", colours)[1].tobytes() if frame % 3 else b"\xff\xd8"
        return CompressedImage(format="rgb8; jpeg compressed bgr8", data=data)
    encoding, pixels = ("16UC1", millimetres) if form == "depth" else ("bgr8", colours)
    return Image(height=240, width=320, step=pixels.strides[0], encoding=encoding, data=pixels.tobytes())


def photograph():
    global publisher, form, reliability
    if select.select([sys.stdin], [], [], 0)[0]:
        form, reliability = sys.stdin.readline().split()
        if publisher:
            node.destroy_publisher(publisher)
        quality = QoSProfile(depth=5, reliability=ReliabilityPolicy[reliability])
        publisher = node.create_publisher(type(picture(0)), TOPIC, quality)
    if publisher:
        message = picture(frame := next(frames))
        message.header.frame_id = "eye_optical"
        message.header.stamp = Time(seconds=100, nanoseconds=50_000_000 * frame).to_msg()
        publisher.publish(message)
        for reader in node.get_subscriptions_info_by_topic(TOPIC):
            print(reliability, "is read", reader.qos_profile.reliability.name, flush=True)


node.create_subscription(String, "/rtattn/things", lambda things: print(things.data, flush=True), 10)
node.create_timer(1 / 20, photograph)
rclpy.spin(node)
