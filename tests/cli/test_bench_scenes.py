"""The generated scenes of `rtattn bench` are what their rows say. Nothing here is timed."""

import numpy as np

from rtattn import Attention
from rtattn.capture.generated.crowd import COUNT, crowd_frames
from rtattn.capture.restoration.restorer import Restorer
from rtattn.cli.support import scene_times
from rtattn.core.images.resolution import shrink
from rtattn.core.settings import load_settings
from rtattn.pipeline.single_process.chain import Chain


def test_the_busy_scene_has_many_things_that_move_and_is_the_same_each_time():
    attention, frames = Attention(), list(crowd_frames(1))
    views = [attention.update(image, t) for image, t in frames]
    assert len(views[-1].objects) >= COUNT / 2
    assert (frames[-1][0] != frames[-2][0]).any(axis=2).mean() > 0.02
    assert np.array_equal(list(crowd_frames(1))[-1][0], frames[-1][0])


def test_the_resting_head_jitters_and_has_frames_of_every_role():
    restorer, frames = Restorer(), scene_times.resting_frames(load_settings())
    infos = [restorer.update(shrink(each.image, each.t, each.pose), each.image)[0] for each in frames]
    roles = [info.role for info in infos]
    assert len({info.pose for info in infos}) == 9
    assert min(map(roles.count, ("key", "between", "still"))) > len(roles) / 6


def test_the_head_is_compared_with_its_own_frames_whatever_the_users_camera(monkeypatch):
    seen = []
    monkeypatch.setattr(scene_times, "_BUSY_TIME", 0.5)
    monkeypatch.setattr(scene_times, "_RESTING_TIME", 0.5)
    monkeypatch.setattr(Chain, "update", lambda _, frame, image: seen.append((frame.pose, image)))
    own = {"camera.width": 320, "camera.calibration": "gone.yaml", "simulation.panorama": "gone.png"}
    scene_times.time_scenes(load_settings(overrides=own))
    poses, images = zip(*seen, strict=True)
    assert [pose is not None for pose in poses] == [False] * 15 + [True] * 15 + [False] * 15
    assert {image.shape for image in images} == {(480, 640, 3)}
    assert np.array_equal(images[15:30], images[30:])
