import time
from pathlib import Path

import cv2
import numpy as np
import pytest
from runs import read_stats, rtattn, write_video
from scenes import RED, ground, with_discs
from servers import serving

from rtattn import RtattnError
from rtattn.settings import load_settings
from rtattn.sources.opening import open_source


def opened(source, warn=pytest.fail, **run):
    return open_source(load_settings(overrides={"run": {"source": str(source), **run}}), warn)


def grey(level):
    return np.full((48, 64, 3), level, np.uint8)


def test_a_video_gives_every_frame_at_its_own_time():
    frames = list(opened(write_video("a clip é.avi", [grey(20 * n) for n in range(10)], fps=4)).frames())
    assert [round(image.mean() / 20) for image, _ in frames] == list(range(10))
    assert [t for _, t in frames] == pytest.approx(np.arange(10) / 4)


@pytest.mark.parametrize(
    ("name", "count", "gaps"),
    [("tree.avi", 68, (0.33, 0.74)), ("box.mp4", 455, (0, 0.07)), ("vtest.avi", 795, (0.099, 0.101))],
)
def test_real_timestamps_are_kept_and_in_order(data, name, count, gaps):
    """The times of box.mp4 are shuffled, and OpenCV 4.10 repeats one of them."""
    times = [t for _, t in opened(data / "videos" / name).frames()]
    assert len(times) == count
    assert gaps[0] < np.diff(times).min() <= np.diff(times).max() < gaps[1]


@pytest.mark.parametrize("source", ["shots [1]", "shots*/frame*"])
def test_images_come_in_natural_order_past_stray_and_broken_files(source):
    Path("shots [1]").mkdir()
    for number in (1, 2, 10):
        cv2.imwrite(f"shots [1]/frame{number}.png", grey(number))
    Path("shots [1]/frame.txt").write_text("notes")
    Path("shots [1]/frame3.png").write_text("broken")
    warnings = []
    frames = list(opened(source, warnings.append, image_fps=2).frames())
    assert [(image[0, 0, 0], t) for image, t in frames] == [(1, 0), (2, 0.5), (10, 1.5)]
    assert len(warnings) == 1
    assert "frame3.png" in warnings[0]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("gone.mp4", None, "does not exist"),
        ("empty.mp4", b"", "is empty"),
        ("junk.mp4", b"junk" * 999, "cannot decode"),
        ("notes.txt", b"some notes\n" * 999, "cannot decode"),
        ("junk.png", b"junk", "cannot decode"),
        (".", None, "no images"),
        ("/dev/video-none", None, "cannot open camera"),
    ],
)
def test_a_bad_source_is_one_line_and_costs_no_file(name, content, cause):
    if content is not None:
        Path(name).write_bytes(content)
    Path("events.jsonl").write_text("earlier")
    result = rtattn("run", name, "--events", "events.jsonl")
    assert result.returncode == 1
    (line,) = result.stderr.splitlines()
    assert cause in line
    assert name in line
    assert Path("events.jsonl").read_text() == "earlier"


def test_an_mjpeg_stream_runs_live():
    jpeg = cv2.imencode(".jpg", with_discs(ground(), [((200, 200), RED)]))[1].tobytes()

    def stream(request):
        request.send_response(200)
        request.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
        request.end_headers()
        last = time.monotonic() + 120
        while time.monotonic() < last:
            head = f"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: {len(jpeg)}\r\n\r\n"
            request.wfile.write(head.encode() + jpeg + b"\r\n")
            time.sleep(0.03)
            if Path("e").exists():  # the run has started
                last = min(last, time.monotonic() + 1)

    with serving(stream) as host:
        result = rtattn("run", f"http://{host}/video", "--events", "e", "--stats", "s")
    assert result.returncode == 0
    assert "has ended" in result.stderr
    assert len(result.stdout.splitlines()) == 1
    assert read_stats("s")["frames_analysed"] > 5


def test_a_refused_stream_is_named_without_its_password():
    with serving(lambda request: request.send_error(404)) as host, pytest.raises(RtattnError) as refusal:
        opened(f"http://me:secret@{host}/video?token=secret")
    assert f"http://{host}/video" in str(refusal.value)
    assert "secret" not in str(refusal.value)


def test_a_camera_is_asked_for_its_mode_and_its_loss_is_an_error(monkeypatch):
    asked, images = {}, [grey(1), grey(2)]

    class Camera:
        def __init__(self, number):
            asked["number"] = number

        set = staticmethod(asked.__setitem__)
        grab = release = staticmethod(lambda: True)
        read = staticmethod(lambda: (True, images.pop(0)) if images else (False, None))

    monkeypatch.setattr(cv2, "VideoCapture", Camera)
    source = opened(2)
    frames = source.frames()
    assert source.live
    assert asked == {
        "number": 2,
        cv2.CAP_PROP_FRAME_WIDTH: 640,
        cv2.CAP_PROP_FRAME_HEIGHT: 480,
        cv2.CAP_PROP_FPS: 30,
    }
    assert next(frames)[1] <= next(frames)[1]
    with pytest.raises(RtattnError, match="camera 2 stopped"):
        next(frames)
