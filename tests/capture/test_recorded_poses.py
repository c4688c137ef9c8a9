"""The head's poses and its camera, from a ROS bag or from one of our own recordings."""

import math
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from bag_writing import Bag, picture
from runs import read_events, rtattn, running

from rtattn import connect
from rtattn.capture.files.recorded_camera import recorded_camera
from rtattn.capture.generated.room import Room, Toy
from rtattn.capture.generated.toys import SQUARE, STAR
from rtattn.capture.source import posed_frames_of
from rtattn.capture.stored_opening import open_file
from rtattn.core.errors import RtattnError
from rtattn.core.geometry.lens import Lens
from rtattn.core.geometry.lens_files import camera_info, lens_for
from rtattn.core.images.resolution import shrink
from rtattn.core.records import Pose
from rtattn.core.settings import load_settings
from rtattn.pipeline.single_process.chain import Chain
from rtattn.recording.mcap.reader import Recording
from rtattn.recording.mcap.writer import RecordingWriter
from rtattn.recording.moments import Moment

CAMERA = {"camera.width": 320, "camera.height": 240, "camera.fov_deg": 50}
FOCAL = 160 / math.tan(math.radians(25))
PLACES = [(-10, -5), (45, 6)]  # of two toys, in degrees; they are never in view together
FPS, FRAMES = 15, 75


def head(pan, tilt):
    return {"wheel": 9.0, "head_tilt_joint": tilt, "head_pan_joint": pan}


def poses(path, settings=None, start=0.0, warn=pytest.fail):
    source = open_file(Path(path), load_settings(overrides=settings), warn)
    return [frame.pose for frame in posed_frames_of(source, start)]


def turning(bag, times, late=0.0, **stamp):
    """Pan is the time and tilt is minus half of it; each state is logged `late`."""
    for t in times:
        bag.joints(t + late, head(t, -t / 2), **{"stamp": t} | stamp)
    return bag


def camera_of(source, settings=None):
    """The lens for frames of 320x240, the settings and the remarks."""
    given = settings or {}
    with recorded_camera(load_settings(overrides={"run.source": source, **given}), given) as (
        chosen,
        remarks,
    ):
        return lens_for(chosen.camera, 320, 240), chosen, remarks


def sweep(t):
    """From the first toy to the second and back, with a rest at each."""
    return Pose(math.radians(np.interp(t, (1, 2, 3, 4), (-5, 40, 40, -5))), 0.0)


@pytest.fixture(scope="module")
def film():
    toys = [
        Toy(shape, 0.07, lambda _, place=place: Pose(*map(math.radians, place)))
        for shape, place in zip((STAR, SQUARE), PLACES, strict=True)
    ]
    room = Room(load_settings(overrides=CAMERA), toys)
    return [(room.photograph(sweep, number / FPS), number / FPS) for number in range(FRAMES)]


def bag_of(film, name):
    bag = Bag().camera_info(320, 240, FOCAL)
    for image, t in film:
        bag.image(t + 0.04, image, stamp=t)
    for t in np.arange(-0.1, FRAMES / FPS + 0.1, 0.02):
        bag.joints(t, head(*sweep(t)))
    return bag.write(name)


def record(film, name, settings, posed_from=0):
    settings = load_settings(overrides=settings)
    writer = RecordingWriter(Path(name), settings)
    with closing(Chain(settings)) as chain:
        for number, (image, t) in enumerate(film):
            scene = chain.update(shrink(image, t, sweep(t) if number >= posed_from else None), image)
            writer.add(Moment(number, t, scene, image))
    writer.close()
    return name


def assert_there_and_back(events):
    """Each toy is placed in the room, and the first is known again after it was out of view."""
    assert np.degrees([event["aim"] for event in events]) == pytest.approx(
        np.array([*PLACES, PLACES[0]]), abs=2
    )
    assert events[0]["id"] == events[2]["id"] != events[1]["id"]


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3", "ROS 1"])
def test_a_pose_lies_between_the_joint_states_around_the_image_s_stamp(storage):
    bag = turning(Bag(storage == "ROS 1"), np.arange(-0.13, 3, 0.2), late=0.3)
    for t in (0, 1, 2.5):
        bag.image(t + 0.05, picture(0), stamp=t)
    path = bag.write("a.bag" if storage == "ROS 1" else "bag", storage)
    assert np.array(poses(path)) == pytest.approx(np.array([(0, 0), (1, -0.5), (2.5, -1.25)]), abs=1e-6)
    assert poses(path, start=2) == [pytest.approx((2.5, -1.25))]


@pytest.mark.parametrize("stamp", [None, -900.0])
def test_without_stamps_from_one_clock_the_exposure_is_the_arrival_less_the_camera_s_delay(stamp):
    turning(Bag(), np.arange(0, 2, 0.1)).image(1, picture(0), stamp=stamp).write("bag")
    assert poses("bag", {"camera.delay": 0.25}) == [pytest.approx((0.75, -0.375))]


def test_joints_are_named_signed_scaled_and_zeroed_as_for_the_live_head():
    bag = Bag().images([0])
    bag.joints(0, {"neck": math.radians(100)}, "/robot/joints").joints(0.01, {"nod": 0.2}, "/robot/joints")
    named = {"ros2.joint_states": "/robot/joints", "pan.joint": "neck", "tilt.joint": "nod"}
    geared = {"pan.zero_deg": 90, "pan.sign": -1, "tilt.scale": 2}
    assert poses(bag.write("bag"), named | geared) == [pytest.approx((math.radians(-10), 0.4))]


def test_a_joint_that_wraps_round_is_followed_the_short_way():
    Bag().joints(-0.1, head(3.1, 0)).images([0]).joints(0.1, head(-3.1, 0)).write("bag")
    assert poses("bag") == [pytest.approx((math.pi, 0))]


def test_frames_far_from_any_joint_state_have_no_pose_and_that_is_said_once():
    turning(Bag(), [0, 0.1, 3, 3.1]).images([0, 10, 20, 30]).write("bag")
    warnings = []
    assert [pose is not None for pose in poses("bag", warn=warnings.append)] == [True, False, False, True]
    assert warnings == ["bag has stretches without joint states, whose frames have no pose."]


def test_other_joints_get_a_hint_and_joints_that_were_asked_for_in_vain_are_refused():
    assert poses(Bag().images([0]).write("still")) == [None]
    Bag().images([0]).joints(0, {"neck": 0, "nod": 0}).write("bag")
    warnings = []
    assert poses("bag", warn=warnings.append) == [None]
    assert len(warnings) == 1 and "set pan.joint and tilt.joint to two of neck, nod" in warnings[0]
    with pytest.raises(RtattnError, match=r"no state of nick on /joint_states: .* two of neck, nod"):
        poses("bag", {"pan.joint": "neck", "tilt.joint": "nick"})
    with pytest.raises(RtattnError, match=r"set ros2\.joint_states to one of /joint_states"):
        poses("bag", {"ros2.joint_states": "/head"})


@pytest.mark.parametrize("ros1", [False, True])
def test_a_bag_s_lens_is_its_camera_info_unless_the_user_names_one(ros1):
    def written(name, topic="/camera/image_raw", **info):
        bag = turning(Bag(ros1), [0]).image(0, np.zeros((240, 320, 3), np.uint8), topic)
        return str(bag.camera_info(**{"width": 320, "height": 240, "focal": 400} | info).write(f"{name}.bag"))

    barrel = {"distortion": (-0.1, 0, 0, 0, 0), "rectified_focal": 380}
    lens, _, remarks = camera_of(raw := written("raw", "/camera/image_raw/compressed", **barrel))
    assert (lens.fx, lens.distortion[0], remarks) == (400, -0.1, [])
    assert camera_of(raw, {"camera.fov_deg": 90})[0].fx == pytest.approx(160)
    lens, _, _ = camera_of(written("rectified", "/camera/image_rect_color", **barrel))
    assert lens.fx == 380 and not any(lens.distortion)
    for name, info in (("uncalibrated", {"focal": 0}), ("wide", {"width": 640})):
        _, settings, (remark,) = camera_of(written(name, **info))
        assert settings.camera.calibration is None and "set camera.fov_deg or camera.calibration" in remark


def test_a_recording_gives_its_poses_and_its_camera_but_never_drives_a_head(film):
    then = CAMERA | {"camera.pitch_deg": 3, "pan.max_deg": 80, "head.driver": "simulated"}
    name = record(film[20:23], "run.mcap", then)
    assert poses(name) == [pytest.approx(sweep(t)) for _, t in film[20:23]]
    lens, settings, remarks = camera_of(name)
    assert lens.fx == pytest.approx(FOCAL) and not remarks
    assert (settings.camera.pitch_deg, settings.pan.max_deg, settings.head.driver) == (3, 80, None)
    _, settings, remarks = camera_of(name, {"camera.pitch_deg": 0, "head.driver": "simulated"})
    assert (settings.camera.pitch_deg, settings.head.driver) == (0, None)
    assert remarks == ["The source is a recording, so no head is driven."]

    name = record(film[:1], "still.mcap", CAMERA, posed_from=1)
    assert poses(name) == [None] and camera_of(name)[1].camera == load_settings().camera


def test_a_recording_of_poses_without_limits_can_be_read(film):
    ((stored, _),) = Recording(Path(record(film[:1], "run.mcap", CAMERA)), pytest.fail).frames()
    assert np.degrees(stored.scene().bearings.limits).tolist() == [[-180, -90], [180, 90]]


def test_the_camera_is_taken_though_the_first_frames_have_no_pose(film):
    name = record(film[:4], "run.mcap", CAMERA, posed_from=2)
    assert poses(name) == [None, None, sweep(0), sweep(0)]
    assert camera_of(name)[0].fx == pytest.approx(FOCAL)


def test_a_recording_carries_its_calibration_and_an_older_one_makes_do_without(film, monkeypatch):
    (file := Path("camera.yaml")).write_text(camera_info(Lens(320, 240, 400, 410, 150, 125)))
    new = record(film[:1], "new.mcap", {"camera.calibration": str(file)})
    monkeypatch.setattr("rtattn.recording.mcap.writer.camera_info", lambda _: "")
    old = record(film[:1], "old.mcap", {"camera.calibration": str(file)})
    assert camera_of(old)[0].fy == 410
    file.unlink()
    assert camera_of(new)[0].fy == 410
    lens, _, (remark,) = camera_of(old)
    assert lens.fy == pytest.approx(400, abs=1) and "only its field of view is used" in remark


@pytest.mark.long
def test_run_and_batch_place_things_in_the_room_from_a_bag_and_from_its_recording(film):
    Path("archive").mkdir()
    bag_of(film, "archive/bag")
    for source, more in (("archive/bag", ["--record", "archive/run.mcap"]), ("archive/run.mcap", [])):
        done = rtattn("run", source, "--headless", "--events", "events.jsonl", *more)
        assert done.returncode == 0, done.stderr
        assert_there_and_back(read_events("events.jsonl"))
    done = rtattn("batch", "archive", "--out", "out", "--jobs", 1)
    assert done.returncode == 0, done.stderr
    for name in ("bag", "run.mcap"):
        assert_there_and_back(read_events(f"out/{name}.events.jsonl"))


@pytest.mark.long
def test_a_run_restores_a_heads_frames_and_still_places_things_in_the_room(film):
    """Each picture has bars and comes twice, and the light fails while the head rests at the second toy."""
    bag = Bag().camera_info(400, 240, FOCAL)
    for number in range(2 * FRAMES):
        image, t = film[number // 2]
        barred = np.pad(image * np.uint8(not 2.5 < t < 2.8), ((0, 0), (40, 40), (0, 0)))
        bag.image(number / (2 * FPS), barred)
    for t in np.arange(-0.1, FRAMES / FPS + 0.1, 0.02):
        bag.joints(t, head(*sweep(t)))
    done = rtattn("run", bag.write("bag"), "--headless", "--events", "events.jsonl", "--record", "run.mcap")
    assert done.returncode == 0, done.stderr
    assert_there_and_back(read_events("events.jsonl"))
    scenes = [stored.scene() for stored, _ in Recording(Path("run.mcap"), pytest.fail).frames()]
    assert len(scenes) == 2 * FRAMES
    assert scenes[10].saliency.any() and not any(scene.saliency[:, 0].any() for scene in scenes)
    pans = [scene.bearings.pose.pan for scene in scenes[40:60]]  # a repeat keeps the pose of its picture
    assert pans[::2] == pans[1::2] and len(set(pans)) == 10
    lit, dark = scenes[75], scenes[76:84]
    assert lit.objects and all(scene.aim.pose == lit.aim.pose and not scene.objects for scene in dark)


@pytest.mark.long
def test_a_program_that_joins_a_bag_s_run_gets_the_poses_and_cannot_turn_the_head(film):
    with running(bag_of(film, "bag"), "--headless", "--set", "run.pace=realtime"), connect() as run:
        focus = next(run.focus())
        assert focus.pose == pytest.approx(sweep(focus.t), abs=0.01)
        with pytest.raises(RtattnError, match="these frames and their poses were recorded"):
            run.turn_to((0.1, 0.0))
