import math
import re
from pathlib import Path

import cv2
import numpy as np
import pytest
from closed_loop import direction
from paths import ROOT
from scenes import GREEN, RED, ground, on, with_discs

import rtattn
from rtattn import RtattnError
from rtattn.core.geometry.kinematics import mounting
from rtattn.core.geometry.lens import Lens
from rtattn.core.geometry.lens_files import camera_info, lens_for, read_lens
from rtattn.core.geometry.viewpoint import Optics, Viewpoint
from rtattn.core.records import Pose
from rtattn.core.settings.schema import CameraSettings

LENSES = [
    Lens(640, 480, 440, 437, 305, 244, "plumb_bob", (-0.3, 0.09, 0.002, -0.003, 0.0)),
    Lens(
        640, 480, 500, 505, 322, 236, "rational_polynomial", (0.5, -0.1, 0.001, 0.002, 0.01, 0.8, 0.02, 0.01)
    ),
    Lens(640, 480, 290, 290, 318, 241, "equidistant", (0.03, -0.01, 0.002, -0.0005)),
]
EXAMPLE = ROOT / "calibration" / "camera.yaml"


def lattice(lens):
    return np.stack(
        np.meshgrid(np.linspace(0, lens.width - 1, 9), np.linspace(0, lens.height - 1, 7)), -1
    ).reshape(-1, 2)


def opencv_pixels(lens, rays):
    points = np.c_[-rays[:, 1], -rays[:, 2], rays[:, 0]][None]
    nothing = np.zeros(3)
    project = cv2.fisheye.projectPoints if lens.model == "equidistant" else cv2.projectPoints
    matrix = np.array([[lens.fx, 0, lens.cx], [0, lens.fy, lens.cy], [0, 0, 1]], float)
    return project(points, nothing, nothing, matrix, np.array(lens.distortion))[0].reshape(-1, 2)


@pytest.mark.parametrize("lens", LENSES, ids=lambda lens: lens.model)
def test_rays_are_what_opencv_projects_back_and_a_file_keeps_them(lens):
    rays = lens.rays(lattice(lens))
    assert opencv_pixels(lens, rays) == pytest.approx(lattice(lens), abs=0.02)
    assert lens.pixels(rays) == pytest.approx(lattice(lens), abs=0.02)
    assert np.isnan(lens.pixels(np.array([-1, 0.01, 0]))).all()
    Path("c.yaml").write_text(camera_info(lens))
    assert read_lens(Path("c.yaml")) == lens


def test_real_files_of_ros_and_opencv_load(data):
    paths = [*(data / "calibration/camera_info").iterdir(), *(data / "calibration").glob("*/*.yml")]
    assert len(paths) == 7
    for path in paths:
        lens = read_lens(path)
        assert lens.fx == pytest.approx(
            float(re.search(r"camera_matrix.*?\[\s*([^,]+)", path.read_text(), re.S)[1])
        )
        assert opencv_pixels(lens, lens.rays(lattice(lens))) == pytest.approx(lattice(lens), abs=0.05)


def test_what_this_opencv_writes_loads():
    storage = cv2.FileStorage("c.yml", cv2.FILE_STORAGE_WRITE)
    storage.write("image_width", 640)
    storage.write("image_height", 480)
    storage.write("camera_matrix", np.array([[500.0, 0, 322], [0, 505, 236], [0, 0, 1]]))
    storage.write("distortion_coefficients", np.array([[*LENSES[1].distortion, *[0] * 6]]))
    storage.release()
    assert read_lens(Path("c.yml")) == LENSES[1]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(encoding):
    Path("c.yaml").write_text(EXAMPLE.read_text(), encoding, newline="\r\n")
    assert read_lens(Path("c.yaml")) == read_lens(EXAMPLE)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("image_width: 640", "", "image_width is missing"),
        ("image_width: 640", "image_width: 0", "whole numbers"),
        ("plumb_bob", "plumbbob", "did you mean 'plumb_bob'"),
        ("plumb_bob", "rational_polynomial", "8 distortion coefficients, not 5"),
        ("440.0", ".nan", "finite numbers"),
        ("440.0", "3.6", "fx and fy"),
        ("305.0", "30500", "fits no picture"),
        ("-0.3", "-1000000000", "fits no picture"),
        ("camera_matrix:", "camera_matrix: [", "not valid YAML at line"),
    ],
)
def test_a_broken_file_is_named_with_its_mend(old, new, message):
    Path("c.yaml").write_text(camera_info(LENSES[0]).replace(old, new))
    with pytest.raises(RtattnError, match=f"c.yaml.*{message}"):
        read_lens(Path("c.yaml"))


def test_a_calibration_scales_to_its_own_shape_only():
    Path("c.yaml").write_text(camera_info(LENSES[0]))
    camera = CameraSettings(calibration="c.yaml")
    assert lens_for(camera, 1280, 960).rays(np.array([200.5, 100.5])) == pytest.approx(
        LENSES[0].rays(np.array([100, 50]))
    )
    with pytest.raises(RtattnError, match="is for 640x480, and frames of 1280x720 have another shape"):
        lens_for(camera, 1280, 720)
    assert math.degrees(lens_for(CameraSettings(fov_deg=72), 1280, 720).field_of_view()[0]) == pytest.approx(
        72
    )


def test_centring_a_direction_brings_it_to_the_middle_under_any_mounting():
    optics = Optics(LENSES[0], mounting(CameraSettings(roll_deg=180, pitch_deg=-12, yaw_deg=20)))
    target = direction(170, -35)
    pose = Viewpoint(optics, Pose(-3, 0)).centring(target)
    assert Viewpoint(optics, pose).places(target) == pytest.approx((319.5, 239.5), abs=0.02)
    assert abs(pose.pan + 3) < math.pi


def test_with_a_pose_attention_aims_left_and_down_by_rep_103_and_remembers_beyond_the_view():
    attention = rtattn.Attention(settings={"camera.fov_deg": 60})
    focal = 320 / math.tan(math.radians(30))
    ball = with_discs(ground(), [((319.5 - 0.3 * focal, 239.5 + 0.2 * focal), RED)])
    views = [attention.update(ball, n / 30, pose=(0, 0)) for n in range(10)]
    assert views[-1].aim == pytest.approx((math.atan(0.3), math.atan(0.2 / math.hypot(1, 0.3))), abs=0.01)
    elsewhere = with_discs(ground(1), [((320, 240), GREEN)])
    away = [attention.update(elsewhere, 1 + n / 10, pose=(2.0, 0)) for n in range(40)]
    assert on(away[-1].objects[0], (320, 240))
    assert views[-1].focus.id not in {thing.id for view in away for thing in view.objects}
    back = [attention.update(ball, 5 + n / 30, pose=(0, 0)) for n in range(6)]
    assert back[-1].objects[0].id == views[-1].focus.id
    assert attention.update(ball, 6).aim is None
    for pose in ((1,), "12", (30, 2), (math.nan, 0), (0, 30), 3):
        with pytest.raises(RtattnError, match="in radians"):
            attention.update(ball, 7, pose=pose)
