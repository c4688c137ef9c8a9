"""A robot on ROS 2, run as a script: a trajectory controller, joint states and a camera that sees a red ball.

It prints a JSON line for each focus that it hears of. A line on standard input stops its joint states.
"""

import json
import math
import select
import sys
import time

import cv2
import numpy as np
import rclpy
from geometry_msgs.msg import PointStamped
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Image, JointState
from trajectory_controller import ControlledJoint, Point
from trajectory_msgs.msg import JointTrajectory

BALL = (20, -8)  # degrees of pan and tilt
NAMES = ["wheel", "neck_tilt", "neck_pan"]
FOCAL, PADDING = 160 / math.tan(math.radians(30)), 8

rclpy.init()
node = rclpy.create_node("robot")
angles = dict.fromkeys(NAMES, 0.0)
joints = {name: ControlledJoint(time.monotonic(), lag=0.03) for name in NAMES}
states = node.create_publisher(JointState, "/joint_states", 10)
images = node.create_publisher(Image, "/eye/image_raw", qos_profile_sensor_data)
specks = np.random.default_rng(0).uniform(-0.9, 0.9, (900, 2))


def plan(trajectory):
    for index, name in enumerate(trajectory.joint_names):
        joints[name].take(
            [
                Point(point.time_from_start.sec + point.time_from_start.nanosec / 1e9, point.positions[index])
                for point in trajectory.points
            ]
        )


def control():
    for name, joint in joints.items():
        joint.update(time.monotonic())
        angles[name] = joint.angle
    if not select.select([sys.stdin], [], [], 0)[0]:
        states.publish(JointState(name=NAMES, position=[angles[name] for name in NAMES]))


def seen_at(places):
    pan, tilt = np.transpose(places) - np.array([[angles["neck_pan"]], [0]])
    x = np.cos(tilt) * np.cos(pan)
    y = np.cos(tilt) * np.sin(pan)
    z = -np.sin(tilt)
    own = angles["neck_tilt"]
    ahead, up = x * math.cos(own) - z * math.sin(own), x * math.sin(own) + z * math.cos(own)
    return (16 * (np.c_[-y, -up] * FOCAL / ahead[:, None] + (159.5, 119.5))).astype(int).tolist()


def photograph():
    image = np.full((240, 320 + PADDING, 3), 130, np.uint8)
    for centre in seen_at(specks):
        cv2.circle(image, centre, 40, (122, 122, 122), cv2.FILLED, cv2.LINE_AA, 4)
    cv2.circle(image, seen_at([np.radians(BALL)])[0], 16 * 14, (230, 30, 30), cv2.FILLED, cv2.LINE_AA, 4)
    images.publish(Image(height=240, width=320, step=image.strides[0], encoding="rgb8", data=image.tobytes()))


def hear(focus):
    point, pose = [focus.point.x, focus.point.y, focus.point.z], [angles["neck_pan"], angles["neck_tilt"]]
    print(json.dumps({"frame": focus.header.frame_id, "point": point, "pose": pose}), flush=True)


node.create_subscription(JointTrajectory, "/head_controller/joint_trajectory", plan, 1)
node.create_subscription(PointStamped, "/rtattn/focus", hear, 10)
node.create_timer(0.02, control)
node.create_timer(1 / 20, photograph)
rclpy.spin(node)
