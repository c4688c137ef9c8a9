"""A head's frames get the same care as any other, and a resting head costs no more than a fixed camera."""

import math
import re

import numpy as np
import pytest
from scenes import BLUE, RED, YELLOW, ground, noisy, on, thing_at, with_discs

from rtattn import Attention
from rtattn.capture.restoration.restorer import Restorer
from rtattn.compute.device import Cpu
from rtattn.core.geometry.lens_files import lens_for
from rtattn.core.geometry.viewpoint import MountedCamera, Viewpoint
from rtattn.core.images.resolution import halved, shrink
from rtattn.core.records import Pose
from rtattn.core.settings import load_settings
from rtattn.pipeline.transport import messages as m
from rtattn.pipeline.transport.wire import decode, encode
from rtattn.saliency.stage import SaliencyStage
from rtattn.segmentation.stage import SegmentationStage

SETTINGS = load_settings()
FOCAL = 320 / math.tan(math.radians(30))  # input pixels
GRID_PIXEL = 4 / FOCAL  # radians
TICK = math.tau / 4096  # of a Dynamixel's or a Feetech's encoder
AHEAD = Pose(0.0, 0.0)
WALL = ground(depth=12)
ROOM = with_discs(WALL, [((200, 150), RED), ((470, 330), BLUE)])


def rolling(t):
    """For a second."""
    return with_discs(WALL, [((160 + 90 * min(t, 1), 300), RED)])


def jittering(t):
    return Pose(*(TICK * np.random.default_rng(round(30 * t)).integers(-1, 2, 2)).tolist())


def barred(image, left=80, right=80, top=0):
    image = image.copy()
    image[:, :left] = image[:, 640 - right :] = image[:top] = 0
    return image


def restored(draw, pose, count, settings=SETTINGS):
    restorer = Restorer(settings.camera)
    for index in range(count):
        image = draw(t := index / 30)
        yield restorer.update(shrink(image, t, pose(t)), image)


def roles(draw, pose, count, settings=SETTINGS):
    frames = restored(lambda t: noisy(draw(t), round(30 * t)), pose, count, settings)
    return "".join(info.role[0] for info, _ in frames)


def views(draw, pose, count):
    attention = Attention()
    return [attention.update(draw(index / 30), index / 30, pose(index / 30)) for index in range(count)]


@pytest.mark.parametrize("bars", [(80, 80, 0), (0, 0, 48)])
def test_bars_are_cropped_and_each_pixel_keeps_its_direction(bars):
    pose = Pose(0.3, -0.2)
    ((info, picture),) = restored(lambda t: barred(ROOM, *bars), lambda t: pose, 1)
    assert info.inset and picture.pose == pose
    x, y, width, height, _ = info.inset
    whole, shape = lens_for(SETTINGS.camera, 640, 480), halved(picture.image).shape
    corners = np.array([(0, 0), (1, 0), (1, 1)])
    for frame in (info, picture):  # as selection sees it, and as the other stages do
        lens = MountedCamera(SETTINGS.camera).at(frame, pose, shape).optics.lens
        expected = whole.rays((x, y) + corners * (width, height) - 0.5)
        assert lens.rays(corners * shape[1::-1] - 0.5) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("jpeg", [False, True])
def test_the_lens_of_a_cropped_picture_crosses_the_transport(jpeg):
    ((info, picture),) = restored(lambda t: barred(ROOM, 0, 0, 48), lambda t: AHEAD, 1)
    sent = m.Captured(m.Stamp(0, 0.0, info), picture, False)
    got = decode(encode(sent, jpeg), [m.Captured])
    lenses = {
        MountedCamera(SETTINGS.camera).at(frame, AHEAD, (108, 160)).optics.lens
        for frame in (info, got.stamp.info, got.frame)
    }
    assert [lens.cy for lens in lenses] == pytest.approx([(240 - 48) / 4 - 0.5])


def test_a_head_aims_at_a_thing_between_bars_where_it_is():
    view = views(lambda t: barred(with_discs(WALL, [((470, 240), RED)])), lambda t: AHEAD, 10)[-1]
    assert on(view.focus, (470, 240)) and not view.saliency[:, : view.saliency.shape[1] // 9].any()
    assert view.aim == pytest.approx((-math.atan(150.5 / FOCAL), 0), abs=0.02)


def test_a_black_wall_that_a_head_comes_to_rest_beside_is_no_bar():
    """Cropping it would start a new scene, and the room would be forgotten."""
    frames = restored(lambda t: barred(ROOM) if t > 0.2 else ROOM, lambda t: Pose(min(t, 0.2), 0.0), 120)
    assert {info.inset for info, _ in frames} == {None}


def test_repeated_frames_are_passed_over_and_still_give_an_aim():
    def draw(t):
        return rolling(round(30 * t) // 3 / 10)

    assert [info.repeat for info, _ in restored(draw, lambda t: AHEAD, 24)][12:] == [False, True, True] * 4
    assert all(view.aim for view in views(draw, lambda t: AHEAD, 24)[6:])


def test_in_the_dark_a_head_keeps_its_aim_and_things_get_their_ids_back():
    def draw(t):
        return noisy(ROOM * np.uint8(not 0.5 <= t < 3.5), round(30 * t))

    assert [info.dark for info, _ in restored(draw, lambda t: AHEAD, 20)] == [False] * 15 + [True] * 5
    seen = views(draw, lambda t: AHEAD, 115)
    assert seen[14].aim and all(view.aim == seen[14].aim and not view.objects for view in seen[15:105])
    assert thing_at(seen[-1], (200, 150)).id == thing_at(seen[14], (200, 150)).id


def test_a_dark_corner_that_a_head_turns_to_is_not_the_light_going_out():
    """Or the head would wait there for the light to come back."""

    def draw(t):
        return barred(ROOM, min(round(FOCAL * 2 * t), 640), 0)

    frames = list(restored(draw, lambda t: Pose(2 * t, 0.0), 25))
    assert not frames[-1][1].image.any() and not any(info.dark for info, _ in frames)


@pytest.mark.parametrize(("pose", "fov_deg"), [(lambda t: AHEAD, 60), (jittering, 60), (jittering, 40)])
def test_a_resting_head_gets_the_roles_of_a_fixed_camera(pose, fov_deg):
    fixed, settings = roles(rolling, lambda t: None, 80), load_settings(overrides={"camera.fov_deg": fov_deg})
    assert set(fixed) == set("kbs") and roles(rolling, pose, 80, settings) == fixed


def test_a_turning_head_gets_key_frames_until_it_has_settled():
    found = roles(lambda t: WALL, lambda t: Pose(float(np.clip(t, 0.3, 0.6)), 0.0), 30)
    assert re.fullmatch("(kbb){3}kk{11}(bbk){3}", found)


def test_a_slow_drift_adds_up_to_a_turn():
    drifting = restored(lambda t: WALL, lambda t: Pose(GRID_PIXEL * t, 0.0), 120)
    keys = [info.pose.pan for info, _ in drifting if info.role == "key"]
    assert np.diff([*keys, 4 * GRID_PIXEL]).max() < 0.85 * GRID_PIXEL


def test_through_a_long_lens_the_same_jitter_is_a_turn():
    zoomed = load_settings(overrides={"camera.fov_deg": 5})
    assert set(roles(lambda t: WALL, lambda t: Pose(TICK * (round(30 * t) % 2), 0.0), 12, zoomed)) == {"k"}


def test_a_saccade_from_rest_is_blind_from_its_first_frame_and_ends_on_a_key_frame():
    stage = SaliencyStage(SETTINGS, Cpu())
    frames = restored(rolling, lambda t: Pose(float(np.clip(t, 11 / 30, 14 / 30)), 0.0), 20)
    blind = [(stage.update(picture).saccade, picture.role) for _, picture in frames]
    assert blind[11:17] == [(False, "between"), *[(True, "key")] * 4, (False, "key")]


def test_no_turn_is_computed_for_a_resting_head(monkeypatch):
    monkeypatch.setattr(Viewpoint, "origins", lambda *_: pytest.fail("a turn was computed"))
    saliency, segmentation = SaliencyStage(SETTINGS, Cpu()), SegmentationStage(SETTINGS, Cpu())
    for _, picture in restored(rolling, jittering, 12):
        features, _ = saliency.update(picture), segmentation.update(picture)
    assert features.channels["motion"].max() > 0.5


def test_a_resting_head_has_its_aim_on_every_frame_and_sees_an_onset_at_once():
    def draw(t):
        return noisy(with_discs(rolling(t), [((480, 100), YELLOW)] * (t > 2.65), 14), round(30 * t))

    seen = views(draw, jittering, 81)
    assert all(view.aim for view in seen[6:])
    assert not thing_at(seen[-2], (480, 100)) and thing_at(seen[-1], (480, 100))


def test_a_resting_head_remembers_what_is_out_of_view_on_frames_of_every_role():
    def draw(t):
        return noisy(ROOM if t < 0.5 else rolling(t - 0.5), round(30 * t))

    def pose(t):
        return AHEAD if t < 0.5 else Pose(1.5, 0.0)

    attention, remembered = Attention(), []
    for t in np.arange(100) / 30:
        attention.update(draw(t), t, pose(t))
        remembered.append({thing.id for thing in attention.remembered()})
    assert set(roles(draw, pose, 100)[20:]) == set("kbs")
    assert len(remembered[20]) >= 2 and all(ids == remembered[20] for ids in remembered[20:])
