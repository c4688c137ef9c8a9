"""Thermal and depth pictures, by every route that brings them."""

import math
from importlib.util import find_spec
from pathlib import Path

import cv2
import numpy as np
import pytest
from conftest import need

from rtattn import Attention
from rtattn.capture.files import video
from rtattn.capture.stored_opening import open_file
from rtattn.core.images.files import read_image
from rtattn.core.images.stretch import Stretcher
from rtattn.core.settings import Settings

ROOM, BODY = 29300, 29700  # hundredths of a kelvin; cut to 8 bits they are a grey level or two apart
WALL = np.s_[:30]


def thermal(index=0, room=ROOM, body=BODY):
    picture = np.random.default_rng(index).normal(room, 5, (120, 160))
    cv2.circle(picture, (30 + 4 * index, 65), 10, body, -1)
    return picture.astype(np.uint16)


def contrast(image, index=0):
    return int(image[65, 30 + 4 * index, 0]) - np.median(image[WALL])


def write_grey_video(name, codec, pixels, pictures):
    need(find_spec("av"), "PyAV")
    import av

    with av.open(name, "w") as container:
        stream = container.add_stream(codec, rate=10)
        stream.width, stream.height, stream.pix_fmt = 160, 120, pixels
        for picture in pictures:
            frame = av.VideoFrame(160, 120, pixels)  # PyAV 13's from_ndarray lacks 12 bits
            order = ">" if pixels.endswith("be") else "<"
            frame.planes[0].update(picture.astype(picture.dtype.newbyteorder(order)).tobytes())
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return Path(name)


@pytest.mark.parametrize(
    "picture",
    [thermal(), thermal() // 4, thermal().astype(">u2"), thermal() / 100 - 273.15, thermal() / 100 - 313.15],
    ids=["centikelvin", "14 bits", "big-endian", "Celsius", "frost"],
)
def test_a_narrow_range_fills_the_picture(picture):
    image = Stretcher().to_bgr(picture)
    assert image.shape == (120, 160, 3) and image.dtype == np.uint8 and contrast(image) > 230


def test_dead_pixels_neither_move_the_stretch_nor_show():
    faulty = thermal()
    faulty[10, 10], faulty[20, 90], faulty[100, 50], faulty[5, 140] = 0, 65535, 41000, 900
    faulty[:, 120] = 0
    assert cv2.absdiff(Stretcher().to_bgr(faulty), Stretcher().to_bgr(thermal())).max() < 25


def test_a_blank_wall_is_not_stretched_into_noise():
    assert Stretcher().to_bgr(thermal(body=ROOM)).std() < 8


def test_the_stretch_holds_still_and_follows_a_hot_newcomer_slowly():
    stretcher, bodies = Stretcher(), []
    for index in range(200):
        picture = thermal(index)
        picture[55:75, 20:40] = BODY - 100
        picture[90:110, 20:40] = BODY if index < 20 else BODY + 2000
        bodies.append(int(stretcher.to_bgr(picture, index / 30)[65, 21, 0]) if index > 5 else None)
    assert len(set(bodies[6:20])) == 1 and bodies[19] > 180 and bodies[-1] < 50
    assert np.abs(np.diff(bodies[6:])).max() < 15


def test_the_holes_of_a_depth_picture_are_not_things():
    depth = thermal(room=3000, body=1200)
    depth[np.random.default_rng(1).random(depth.shape) < 0.02] = 0
    depth[10:20, 100:130] = 0
    for picture in (depth, depth / 1000, np.where(depth, depth / 1000, np.nan)):
        image = Stretcher().to_bgr(picture)
        assert image[WALL].min() > 235 and np.median(image[60:70, 25:35]) < 10


def test_a_photo_of_sixteen_bits_is_only_scaled():
    photo = np.tile(np.arange(40, 200, dtype=np.uint8), (120, 1))
    for picture in (photo, np.dstack([photo, photo // 2, photo])):
        assert np.array_equal(Stretcher().to_bgr(picture * np.uint16(257)), Stretcher().to_bgr(picture))


def test_the_reported_frames_are_attended_from_a_folder_and_as_they_come(data):
    folder = data / "reported/thermal"
    as_read = [cv2.imread(str(path), cv2.IMREAD_UNCHANGED) for path in sorted(folder.glob("*.png"))]
    from_folder = [image for image, _ in open_file(folder, Settings(), pytest.fail).frames()]
    for frames in (as_read, from_folder):
        attention = Attention()
        assert len(frames) == 12
        for index, frame in enumerate(frames):
            focus = attention.update(frame, index / 10).focus
            assert math.dist((focus.x, focus.y), (30 + 4 * index, 65)) < 10
    first = Attention().scan(as_read[0]).path[0]
    assert math.dist((first.x, first.y), (30, 65)) < 10


def test_a_folder_is_stretched_as_one_sequence():
    for index, body in enumerate((BODY, (ROOM + BODY) // 2)):
        cv2.imwrite(f"{index}.tif", thermal(index, body=body))
    _, (second, _) = open_file(Path(), Settings(), pytest.fail).frames()
    assert 110 < contrast(second, 1) < 145 and contrast(read_image(Path("1.tif")), 1) > 180


@pytest.mark.parametrize(
    ("name", "codec", "pixels", "divisor"),
    [("a.mkv", "ffv1", "gray16le", 1), ("a.mov", "png", "gray16be", 1), ("a.mkv", "ffv1", "gray12le", 16)],
)
def test_a_video_keeps_its_depth(name, codec, pixels, divisor):
    path = write_grey_video(name, codec, pixels, [thermal(index) // divisor for index in range(12)])
    source = open_file(path, Settings(), pytest.fail)
    images, times = zip(*source.frames(), strict=True)
    assert times == pytest.approx(np.arange(12) / 10)
    assert min(contrast(image, index) for index, image in enumerate(images)) > 200
    image, t = next(source.frames(0.9))
    assert t == pytest.approx(0.9) and contrast(image, 9) > 200


def test_a_video_whose_depth_needs_pyav_says_so_without_it(monkeypatch):
    path, told = write_grey_video("a.mov", "png", "gray16be", [thermal()] * 3), []
    monkeypatch.setattr(video, "find_spec", lambda _: None)
    assert len(list(open_file(path, Settings(), told.append).frames())) == 3
    assert len(told) == 1 and "cut to 8 bits" in told[0] and "video extra" in told[0]
