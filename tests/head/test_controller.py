"""The controller and its guards, in virtual time."""

import math

import numpy as np
import pytest
from closed_loop import head_settings

from rtattn import RtattnError
from rtattn.core.records import Aim, Pose
from rtattn.head.controller import Controller
from rtattn.head.drive import Drive
from rtattn.head.drivers.servo import Servos
from rtattn.head.pose_history import PoseHistory

STILL, DT = Pose(0, 0), 0.02


def track(controller, seconds, aim_at, start=0.0):
    path = []
    for now in np.arange(start, start + seconds, DT):
        if aim := aim_at(now):
            controller.take(aim, now)
        controller.advance(now, DT)
        path.append(controller.setpoint)
    return np.array(path)


@pytest.mark.parametrize("seed", range(4))
def test_no_input_breaks_a_limit(seed):
    rng = np.random.default_rng(seed)
    settings = head_settings({"tilt.min_deg": -5, "tilt.speed_deg": 40})
    controller = Controller(settings, STILL)
    now = 0.0
    velocity = np.zeros(2)
    wild = [math.nan, math.inf, -math.inf, 1e300, -900.0, 900.0, 2.0, -2.0, 0.3, 0.0]
    extremes = []
    for _ in range(3000):
        if rng.random() < 0.08:
            values = rng.choice(wild, 4, p=[0.02] * 4 + [0.92 / 6] * 6).tolist()
            aim = Aim(Pose(*values[:2]), Pose(*values[2:]), rng.choice([None, 1, 2]))
            controller.take(aim, now + rng.choice([0, 0, 0, -0.1, 1e6, -1e6, math.nan]))
        dt = rng.choice([0.02, 0.001, 0.055, 3.0, 0.0, -1.0], p=[0.5, 0.1, 0.29, 0.01, 0.05, 0.05])
        before = np.array(controller.setpoint)
        now += max(dt, 0)
        controller.advance(now, dt)
        degrees = np.degrees(controller.setpoint)
        assert (degrees >= np.array([-80, -5]) - 1e-6).all() and (degrees <= np.array([80, 30]) + 1e-6).all()
        extremes.append(abs(degrees[0]))
        if dt > 0:
            dt = min(dt, 0.06)
            last, velocity = velocity, (degrees - np.degrees(before)) / dt
            assert (np.abs(velocity) <= np.array([150, 40]) + 1e-6).all()
            assert (np.abs(velocity - last) <= 900 * dt + 1e-6).all()
    assert max(extremes) > 79


def test_a_saccade_is_straight_and_does_not_overshoot():
    path = track(Controller(head_settings(), STILL), 1, lambda t: Aim(Pose(0.6, 0.3), STILL, 1))
    assert path[-1] == pytest.approx((0.6, 0.3), abs=1e-4)
    assert (np.diff(path, axis=0) >= -1e-9).all()
    assert np.abs(path[:, 1] - path[:, 0] / 2).max() < 0.04


def test_jitter_within_the_dead_band_moves_nothing():
    rng = np.random.default_rng(0)
    path = track(
        Controller(head_settings(), STILL),
        2,
        lambda t: Aim(Pose(*rng.uniform(-0.005, 0.005, 2)), Pose(*rng.uniform(-0.02, 0.02, 2)), 1),
    )
    assert not path.any()


def test_it_holds_still_when_the_aims_go_stale_and_goes_on_when_they_return():
    controller = Controller(head_settings(), STILL)
    path = track(controller, 3, lambda t: t < 1 and Aim(Pose(0.3 * t, 0), Pose(0.3, 0), 1))
    assert (path[80:] == path[-1]).all()
    assert 0.3 < path[-1, 0] < 0.5
    assert track(controller, 1, lambda t: Aim(STILL, STILL, 1), start=3)[-1] == pytest.approx(
        (0, 0), abs=1e-4
    )


def test_a_head_that_starts_outside_its_limits_stays_there_until_it_is_sent_in():
    controller = Controller(head_settings(), Pose(2.0, 0))
    assert (track(controller, 0.5, lambda t: None) == (2.0, 0)).all()
    pans = track(controller, 1, lambda t: Aim(Pose(3.0, 0), STILL, 1))[:, 0]
    assert pans.max() <= 2 and pans[-1] == pytest.approx(math.radians(80), abs=1e-3)


def test_sign_scale_and_zero_map_the_drivers_angles():
    clock = [0.0]
    head = Servos((0.5, 0.1), 0.01, 10, lambda: clock[0])
    drive = Drive(head_settings({"pan.sign": -1, "pan.scale": 2, "pan.zero_deg": math.degrees(0.4)}), head, 0)
    assert drive.pose == pytest.approx((-0.2, 0.1))
    for clock[0] in np.arange(0, 1, DT):
        drive.controller.take(Aim(Pose(0.2, 0), STILL, 1), clock[0])
        drive.tick(clock[0])
    assert head.read() == pytest.approx((0.3, 0), abs=1e-3)


class Blocked:
    at = sent = (0.0, 0.0)

    def read(self):
        return self.at

    def move(self, *angles):
        self.sent = angles


@pytest.mark.parametrize(
    ("reading", "message"), [((0.0, 0.0), "pan is at 0 degrees and does not go"), ((math.nan, 0), "reports")]
)
def test_a_blocked_joint_or_a_senseless_reading_stops_the_head(reading, message):
    head = Blocked()
    drive, head.at = Drive(head_settings(), head, 0), reading
    with pytest.raises(RtattnError, match=message):
        for now in np.arange(0, 3, DT):
            drive.controller.take(Aim(Pose(0.6, 0), STILL, 1), now)
            drive.tick(now)
    assert head.sent == (0, 0)


def test_a_joint_that_runs_away_stops_the_run():
    head = Blocked()
    drive = Drive(head_settings(), head, 0)
    with pytest.raises(RtattnError, match=r"pan is at 2. degrees and does not go"):
        for now in np.arange(0, 3, DT):
            head.at = (0.25 * now, 0)
            drive.tick(now)


@pytest.mark.parametrize("how", ["stop", "stale"])
def test_a_slow_head_does_not_go_on_by_itself(how):
    ticks = iter(np.arange(0, 10, DT))
    clock = [0.0]

    def pause():
        clock[0] = next(ticks)
        return clock[0]

    head = Servos((0, 0), 0.01, math.radians(15), lambda: clock[0])
    drive = Drive(head_settings({"gaze.stale": 0.05, "camera.delay": 0}), head, 0)
    drive.wiring.unchecked.clear()
    while pause() < 0.5:
        drive.controller.take(Aim(Pose(1.2, 0), STILL, 1), clock[0])
        drive.tick(clock[0])
        assert drive.controller.setpoint.pan - drive.pose.pan < math.radians(15)
    stopped_at = drive.pose.pan
    if how == "stop":
        drive.stop(pause)
    while pause() < 4:
        how == "stale" and drive.tick(clock[0])
    assert abs(head.read()[0] - stopped_at) < math.radians(3)


def test_an_unproven_joint_keeps_to_what_is_safe_for_either_sign():
    clock = [0.0]
    head = Servos((0, 0), 0.01, 10, lambda: clock[0])
    drive = Drive(head_settings({"pan.min_deg": -10, "pan.sign": -1}), head, 0)
    for clock[0] in np.arange(0, 6, DT):
        drive.controller.take(Aim(Pose(1.2, 0), STILL, None), clock[0])
        drive.tick(clock[0])
    assert math.degrees(head.read()[0]) == pytest.approx(-10, abs=0.01)


def test_a_head_far_outside_its_limits_is_refused_for_its_zero():
    with pytest.raises(RtattnError, match=r"set pan\.zero_deg = 172"):
        Drive(head_settings(), Servos((3.0, 0), 0.01, 10), 0)


def test_a_past_pose_is_interpolated():
    history = PoseHistory()
    history.add(1.0, Pose(0, 1))
    history.add(2.0, Pose(1, 3))
    assert [history.at(t) for t in (0, 1.25, 5)] == [(0, 1), (0.25, 1.5), (1, 3)]
