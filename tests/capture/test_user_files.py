"""Videos and images as users have them."""

import struct
import zlib
from pathlib import Path

import cv2
import numpy as np
import pytest
from conftest import long
from runs import write_video
from scenes import RED, ground, with_discs

from rtattn import Attention, RtattnError
from rtattn.capture.stored_opening import open_file
from rtattn.core.images.files import decode_jpeg, read_image
from rtattn.core.settings import Settings

UNDECODABLE = {"hopper.avif", "iss634.webp"} if cv2.__version__.startswith("4.") else set()  # no codec there


@pytest.mark.parametrize(
    ("name", "count", "size", "gaps"),
    [
        ("cursed-vfr.mp4", 63, (3026, 1386), (0.004, 1.58)),
        ("rotate-buck-bunny.mp4", 45, (1080, 1920), (0.01, 0.1)),
        ("sar_2x1.mp4", 150, (1280, 360), (0.01, 0.1)),
        ("bikes.mp4", 250, (640, 272), (0.039, 0.041)),
        long("annex-b-avc.mkv", 745, (1920, 1080), (0.001, 1.02)),
    ],
)
def test_every_frame_comes_upright_in_shape_and_on_time(data, name, count, size, gaps):
    shapes, times = zip(
        *(
            (image.shape, t)
            for image, t in open_file(data / "videos" / name, Settings(), pytest.fail).frames()
        ),
        strict=True,
    )
    assert len(times) == count and set(shapes) == {(size[1], size[0], 3)}
    assert gaps[0] < np.diff(times).min() <= np.diff(times).max() < gaps[1]


@pytest.mark.parametrize("name", ["tree.avi", "bikes.mp4"])
def test_a_seek_lands_on_its_frame_whatever_the_header_says(data, name):
    video = open_file(data / "videos" / name, Settings(), pytest.fail)
    frames = [(t, int(image.sum())) for image, t in video.frames()]
    for start in (0.3, 3, 5, 9.5, 20, video.duration):
        image, t = next(video.frames(start))
        assert (t, int(image.sum())) == next((frame for frame in frames if frame[0] >= start), frames[-1])


def test_every_orientation_comes_upright_and_every_image_has_its_content(data):
    photos = [
        cv2.resize(read_image(path), (60, 40), interpolation=cv2.INTER_AREA)
        for path in sorted((data / "images/exif").glob("*.jpg"))
    ]
    assert len(photos) >= 8 and all(cv2.absdiff(photo, photos[0]).mean() < 6 for photo in photos[:8])
    paths = [path for folder in ("png", "mixed") for path in (data / "images" / folder).glob("*.*")]
    assert {path.parent.name for path in paths if path.name not in UNDECODABLE} == {"png", "mixed"}
    for path in paths:
        if path.name not in UNDECODABLE:
            image = read_image(path)
            assert image.dtype == np.uint8 and image.shape[2] == 3
            assert min(image.shape[:2]) < 8 or image.max() >= 30, path.name


def test_transparency_is_white_and_twelve_bits_fill_the_range():
    cv2.imencode(".png", np.array([[(0, 0, 200, 255), (9, 9, 9, 0)]], np.uint8))[1].tofile("é b.png")
    assert read_image(Path("é b.png")).tolist() == [[[0, 0, 200], [255, 255, 255]]]
    cv2.imwrite("deep.tif", np.array([[0, 2048, 4095]], np.uint16))
    assert read_image(Path("deep.tif"))[0, :, 0].tolist() == [0, 128, 255]


@pytest.mark.parametrize("name", sorted({"iss634.gif", "iss634.apng", "iss634.webp"} - UNDECODABLE))
def test_an_animation_is_a_video_alone_and_a_still_in_a_folder(data, name):
    path = data / "images/mixed" / name

    times = [t for _, t in open_file(path, Settings(), pytest.fail).frames()]
    assert len(times) >= 41 and times[-1] == pytest.approx(2.7, abs=0.1) and (np.diff(times) > 0).all()
    assert len(list(open_file(path.with_name("*" + name), Settings(), pytest.fail).frames())) == 1


def test_a_truncated_video_gives_what_it_has_and_a_warning():
    whole = write_video(
        "whole.avi", [with_discs(ground(), [((9 * n, 200), RED)])[::4, ::4] for n in range(60)]
    )
    Path("cut.avi").write_bytes(Path(whole).read_bytes()[: Path(whole).stat().st_size // 2])
    warnings = []
    assert 25 <= len(list(open_file(Path("cut.avi"), Settings(), warnings.append).frames())) <= 31
    assert len(warnings) == 1 and "cut.avi seems cut off" in warnings[0]


def test_a_video_goes_on_after_a_damaged_stretch(data):
    content = bytearray((data / "videos/cup.mp4").read_bytes())
    content[len(content) // 3 : len(content) // 3 + 16384] = bytes(16384)
    Path("damaged.mp4").write_bytes(content)
    warnings = []
    times = [t for _, t in open_file(Path("damaged.mp4"), Settings(), warnings.append).frames()]
    assert 180 < len(times) < 217 and times[-1] > 8 and (np.diff(times) > 0).all()
    assert len(warnings) == 1 and "damaged.mp4 is damaged after" in warnings[0]


def test_8k_is_taken_and_what_is_over_the_limit_is_refused_before_it_is_decoded():
    assert Attention().update(
        cv2.resize(with_discs(ground(), [((320, 240), RED)]), (7680, 4320), interpolation=cv2.INTER_NEAREST),
        0,
    ).focus.x == pytest.approx(3840, abs=300)
    header = b"IHDR" + struct.pack(">IIBBBBB", 30000, 30000, 8, 2, 0, 0, 0)
    Path("huge.png").write_bytes(
        b"\x89PNG\r\n\x1a\n\0\0\0\r" + header + struct.pack(">I", zlib.crc32(header))
    )
    jpeg = (
        cv2.imencode(".jpg", ground())[1]
        .tobytes()
        .replace(struct.pack(">HH", 480, 640), struct.pack(">HH", 30000, 30000), 1)
    )
    endless = np.broadcast_to(np.uint8(0), (30000, 30000, 3))
    for attempt in (
        lambda: read_image(Path("huge.png")),
        lambda: decode_jpeg(jpeg),
        lambda: Attention().update(endless, 0),
    ):
        with pytest.raises(RtattnError, match="30000x30000, which is over the limit of 134 million pixels"):
            attempt()
