"""Setpoints through a model of ROS 2's trajectory controller, in simulated time."""

import math
from typing import NamedTuple

import numpy as np
import pytest
from head_emulators.trajectory_controller import ControlledJoint, Point

from rtattn.core.records import Aim, Pose
from rtattn.core.settings import load_settings
from rtattn.head.drive import Drive
from rtattn.head.drivers.ramp import Ramp

GOAL, PERIOD, LAG = math.radians(40), 0.02, 0.05


class Robot:
    def __init__(self, settings, rate, ahead):
        self.joint, self.now = ControlledJoint(0, LAG, ahead / rate), 0.0
        self._ramp = Ramp(settings)

    def read(self):
        return self.joint.angle, 0.0

    def move(self, pan, tilt):
        segment = self._ramp.toward(Pose(pan, tilt), Pose(*self.read()), self.now)
        self.joint.take([Point(0, segment.start.pan), Point(segment.seconds, segment.goal.pan)])


class SinglePoints(Robot):
    def move(self, pan, tilt):
        self.joint.take([Point(2 * PERIOD, pan)])


class Traces(NamedTuple):
    """Of pan, in each cycle of the controller."""

    angles: np.ndarray
    commands: np.ndarray


def turn(kind, rate, ahead=False, speed=150):
    """Two seconds of a turn toward GOAL."""
    settings = load_settings(overrides={"head.driver": "ros2", "pan.speed_deg": speed})
    robot = kind(settings, rate, ahead)
    drive, angles, commands = Drive(settings, robot, 0), [], []
    drive.wiring.unchecked.clear()
    for cycle in range(1, 2 * rate + 1):
        robot.now = cycle / rate
        if cycle % round(PERIOD * rate) == 0:
            drive.controller.take(Aim(Pose(GOAL, 0), Pose(0, 0), 1), robot.now)
            drive.tick(robot.now)
        robot.joint.update(robot.now)
        angles.append(robot.joint.angle)
        commands.append(robot.joint.command)
    return Traces(np.array(angles), np.array(commands))


def arrival(angles):
    """Seconds until the head stays within a degree of its goal."""
    return 2 * (np.flatnonzero(abs(angles - GOAL) > math.radians(1))[-1] + 1) / len(angles)


def test_the_model_crawls_on_single_points_that_are_due_later():
    assert arrival(turn(SinglePoints, 100).angles) > 1.5
    with pytest.raises(ValueError, match="does not go where it is sent"):
        turn(SinglePoints, 50)


@pytest.mark.parametrize("ahead", [False, True])
@pytest.mark.parametrize("rate", [50, 100, 500])
def test_the_head_arrives_promptly_and_without_overshoot(rate, ahead):
    angles = turn(Robot, rate, ahead).angles
    assert arrival(angles) < 0.7 and angles.max() < GOAL + math.radians(0.5)


@pytest.mark.parametrize("rate", [50, 500])
def test_the_command_keeps_the_speed_limit_in_every_cycle_and_uses_it(rate):
    speeds = np.degrees(np.diff(turn(Robot, rate, speed=30).commands)) * rate
    assert speeds.max() == pytest.approx(30, rel=1e-3) and speeds.min() > -1


def test_a_far_setpoint_is_approached_at_the_limit_and_after_a_pause_from_the_measured_pose():
    ramp = Ramp(load_settings(overrides={"tilt": {"speed_deg": 30, "scale": 2}}))
    far = Pose(0.1, math.radians(15))
    assert ramp.toward(far, Pose(0, 0), 10).seconds == pytest.approx(1)
    assert ramp.toward(far, Pose(0, 0), 10.1).start == pytest.approx((0.01, math.radians(1.5)))
    assert ramp.toward(far, Pose(-0.3, 0.2), 11).start == (-0.3, 0.2)
