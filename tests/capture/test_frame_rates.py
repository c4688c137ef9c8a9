"""Videos with no container, and the rate that the user sets."""

from fractions import Fraction
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from conftest import need

from rtattn.capture.files.raw_rate import stated_rate
from rtattn.capture.stored_opening import open_file
from rtattn.core.settings import load_settings

COUNT = 20


def encode(name, container, codec, rate=10, options="", pixels="yuv420p", size=(100, 76)):
    """Frame n has the grey level 10 n."""
    need(find_spec("av"), "PyAV")
    import av

    private = {"libx264": {"x264-params": options}, "libx265": {"x265-params": f"log-level=0:{options}"}}
    with av.open(name, "w", format=container) as file:
        stream = file.add_stream(codec, rate=rate, options=private.get(codec))
        (stream.width, stream.height), stream.pix_fmt = size, pixels
        for index in range(COUNT):
            picture = np.full((*size[::-1], 3), 10 * index, np.uint8)
            file.mux(stream.encode(av.VideoFrame.from_ndarray(picture, "bgr24")))
        file.mux(stream.encode())
    return Path(name)


def opened(path, warn=pytest.fail, fps=None):
    return open_file(path, load_settings(overrides={"run.video_fps": fps}), warn)


def times(source):
    return [t for _, t in source.frames()]


def test_the_reported_stream_has_its_frame_30_at_3_seconds(data):
    assert times(opened(data / "reported/raw.h264")) == pytest.approx(np.arange(40) / 10)


@pytest.mark.parametrize(
    ("container", "rate", "options", "pixels"),
    [
        ("h264", 10, "", "yuv420p"),
        ("h264", Fraction(30000, 1001), "cabac=0:8x8dct=0:bframes=0:weightp=0", "yuv420p"),
        ("h264", 50, "interlaced=1:sar=7/5:overscan=show:colorprim=bt709:chromaloc=1", "yuv420p"),
        ("h264", Fraction(1, 2), "cqm=jvt", "yuv444p"),
        ("hevc", 10, "", "yuv420p"),
        ("hevc", 60, "temporal-layers=3:scaling-list=default:sar=7\\:5:colorprim=bt709", "yuv444p"),
        ("hevc", Fraction(24000, 1001), "display-window=2,2,2,2:opt-ref-list-length-pps=1", "yuv420p10le"),
    ],
)
def test_a_bare_stream_is_timed_at_the_rate_that_it_states(container, rate, options, pixels):
    codec = "libx264" if container == "h264" else "libx265"
    path = encode("stream.raw", container, codec, rate, options, pixels)
    assert times(opened(path)) == pytest.approx(np.arange(COUNT) / float(rate))


@pytest.mark.parametrize(
    ("container", "codec", "options", "pixels"),
    [("hevc", "libx265", "vui-timing-info=0", "yuv420p"), ("mjpeg", "mjpeg", "", "yuvj420p")],
)
def test_a_stream_that_states_no_rate_says_so_until_the_user_sets_one(container, codec, options, pixels):
    path, told = encode(f"a.{container}", container, codec, 10, options, pixels), []
    assert times(opened(path, told.append)) == pytest.approx(np.arange(COUNT) / 25)
    assert len(told) == 1 and "states no frame rate" in told[0] and "run.video_fps" in told[0]
    assert times(opened(path, fps=8)) == pytest.approx(np.arange(COUNT) / 8)


@pytest.mark.parametrize("container", ["h264", "mp4"])
def test_the_users_rate_beats_the_files_also_after_a_seek(container):
    source = opened(encode(f"a.{container}", container, "libx264"), fps=4)
    assert times(source) == pytest.approx(np.arange(COUNT) / 4)
    assert source.duration == (COUNT / 4 if container == "mp4" else None)
    image, t = next(source.frames(3))
    assert t == 3 and image.mean() == pytest.approx(120, abs=4)


def test_a_cut_parameter_set_gives_no_wrong_rate():
    head = encode("a.h264", "h264", "libx264").read_bytes()[:60]
    assert {stated_rate(head[:length], h265=False) for length in range(60)} == {None, 10}
