"""Cameras and streams that fail, and imagezmq senders."""

import itertools
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
import zmq
from conftest import need
from paths import SUPPORT
from runs import eventually, free_port
from servers import serving

from rtattn import RtattnError
from rtattn.capture import live
from rtattn.capture.opening import open_source
from rtattn.capture.streams import network_video as stream
from rtattn.core.redaction import without_secrets
from rtattn.core.settings import load_settings


def opened(source, warn, **run):
    return open_source(load_settings(overrides={"run": {"source": str(source), **run}}), warn)


def grey(level, height=48):
    return np.full((height, 64, 3), level, np.uint8)


@pytest.fixture
def camera(monkeypatch):
    """Each opening takes the next of `lives`: a list of images, where "hang" never returns."""
    lives, asked = [], {}

    class Camera:
        def __init__(self, *device):
            self._images, asked["device"] = lives.pop(0) if lives else [], device

        def read(self):
            time.sleep(0.02)
            if self._images and isinstance(self._images[0], str):
                threading.Event().wait()
            return (True, self._images.pop(0)) if self._images else (False, None)

        set = staticmethod(asked.__setitem__)
        get = staticmethod(lambda _: 15.0)
        release = staticmethod(lambda: None)

    monkeypatch.setattr(cv2, "VideoCapture", Camera)
    monkeypatch.setattr(live, "_STALL", 1.0)
    monkeypatch.setattr(live, "_FIRST_WAIT", 0.01)
    return lives, asked


def test_a_camera_that_is_unplugged_stalls_or_changes_its_mode_is_named_and_comes_back(camera):
    (lives, asked), told = camera, []
    lives += [[grey(1)] * 9, [], [], [*[grey(2)] * 9, "hang"], [grey(3, height=36)] * 9]
    frames = []
    with pytest.raises(
        RtattnError, match=r"gave up after 0\.3 s, since cannot open camera 77: it is not plugged in"
    ):
        frames.extend(opened(77, told.append, reconnect=0.3).frames())
    assert asked == {
        "device": ("/dev/video77", cv2.CAP_V4L2),
        cv2.CAP_PROP_FOURCC: cv2.VideoWriter.fourcc(*"MJPG"),
        cv2.CAP_PROP_FRAME_WIDTH: 640,
        cv2.CAP_PROP_FRAME_HEIGHT: 480,
        cv2.CAP_PROP_FPS: 30,
    }
    assert [level for level, _ in itertools.groupby(image[0, 0, 0] for image, _ in frames)] == [1, 2, 3]
    assert (np.diff([t for _, t in frames]) > 0).all()
    assert told[0] == "Camera 77 gives 64x48 at 15 fps, and not the 640x480 at 30 fps asked for."
    for text in (
        "stopped giving frames; trying",
        "Still trying",
        "is back after",
        "gave no frame for 1 s",
        "now gives 64x36",
    ):
        assert any(text in line for line in told), text


def test_an_mjpeg_stream_that_drops_is_joined_again_at_its_present_and_its_password_is_never_shown():
    visits, told, seen = itertools.count(), [], set()

    def part(level):
        jpeg = cv2.imencode(".jpg", grey(level))[1].tobytes()
        return b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%s\r\n" % (len(jpeg), jpeg)

    def send(request):
        if (visit := next(visits)) == 1:
            request.send_error(503)
            return
        request.send_response(200)
        request.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
        request.end_headers()
        request.wfile.write(part(0) * 12)  # at once, as a backlog comes
        while visit not in seen:
            time.sleep(0.03)
            request.wfile.write(part(100 + 20 * visit))

    with serving(send) as host:
        for image, _ in opened(f"http://me:secret@{host}/video?token=secret", told.append).frames():
            level = round(image.mean())
            assert level in (100, 140)
            seen.add((level - 100) // 20)
            if level == 140:
                break
    assert seen == {0, 2}
    assert any("is back" in line for line in told) and f"http://{host}/video" in told[0]
    assert "secret" not in "".join(told)


def test_a_pause_of_the_machine_does_not_end_the_catching_up(monkeypatch):
    clock, waits = [0.0], iter([0, 0, 0.05, 0, 0.02, 0.02, 0, 0, *[0.033] * 9])

    class Capture:
        get = staticmethod(lambda _: 64)

        def grab(self):
            clock[0] += next(waits)
            return True

    monkeypatch.setattr(stream, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    stream.NetworkStream("rtsp://camera", Capture())
    assert list(waits) == [0.033] * 6


@contextmanager
def rtsp_server(port, pattern):
    need(Path("/usr/bin/python3").exists(), "Debian's Python")
    with subprocess.Popen(
        ["/usr/bin/python3", SUPPORT / "rtsp_server.py", str(port), pattern],
        stdout=subprocess.PIPE,
    ) as server:
        try:
            need(
                server.stdout.readline(),
                "python3-gi, gir1.2-gst-rtsp-server-1.0 and gstreamer1.0-plugins-good",
            )
            yield
        finally:
            server.kill()


@pytest.mark.long
def test_an_rtsp_server_that_goes_and_returns_is_joined_again():
    port, told = free_port(), []
    with rtsp_server(port, "red"):
        frames = opened(f"rtsp://me:secret@127.0.0.1:{port}/video", told.append).frames()
        assert next(frames)[0][60, 80].argmax() == 2
    with rtsp_server(port, "blue"):
        assert eventually(lambda: next(frames)[0][60, 80].argmax() == 0)
    assert "is back" in told[-1] and "secret" not in "".join(told)


@pytest.mark.parametrize(
    "url",
    [
        "rtsp://me:secret@h/a",
        "rtsp://me:se/cr?et@x@h/a",
        "rtsp://me:a secret@h/a",
        "http://h/a?pwd=secret",
        "rtsp://h/user=me&password=secret&channel=1",
    ],
)
def test_no_form_of_password_survives(url):
    shown = without_secrets(f"cannot open {url} today")
    assert "://h/" in shown and "et" not in shown and shown.endswith(" today")


@pytest.mark.parametrize(
    "typo", [" rtsp://me:secret@h/a", "rtsp:/me:secret@h/a", "me:secret@h/a", "h/a?pwd=secret"]
)
def test_nor_does_that_of_a_mistyped_or_misplaced_url(typo):
    for attempt in (lambda: opened(typo, print), lambda: load_settings(config=typo)):
        with pytest.raises(RtattnError, match="h/a") as error:
            attempt()
        assert "secret" not in str(error.value)


@pytest.mark.parametrize("hub", [True, False])
def test_an_unchanged_imagezmq_sender_is_understood_raw_and_as_jpeg(hub):
    need(find_spec("imagezmq"), "imagezmq")
    import imagezmq

    port, told, done = free_port(), [], threading.Event()
    frames = opened(f"imagezmq{'' if hub else '-sub'}://127.0.0.1:{port}", told.append).frames()

    def send():
        sender = imagezmq.ImageSender(f"tcp://127.0.0.1:{port}", REQ_REP=hub)
        sender.zmq_socket.setsockopt(zmq.RCVTIMEO, 5000)
        steps = [
            lambda: sender.send_image(time.time(), grey(50)[..., :1]),
            lambda: sender.send_image("pi", grey(100)[..., 0]),
            lambda: sender.send_image("pi", grey(1).astype(complex)),
            lambda: sender.send_jpg("pi", cv2.imencode(".jpg", grey(150))[1]),
        ]
        for step in itertools.cycle(steps):
            if done.wait(0.01):
                break
            with suppress(zmq.Again):  # the last is never answered
                step()
        sender.zmq_socket.close(0)

    threading.Thread(target=send, daemon=True).start()
    seen = set()
    for image, _ in itertools.islice(frames, 2000):
        seen.add((image.shape, round(image.mean())))
        if len(seen) == 3 and told:
            done.set()
            break
    assert seen == {((48, 64, 3), level) for level in (50, 100, 150)}
    assert "of uint8" in told[0]
    with pytest.raises(RtattnError, match=r"network\.unencrypted"):
        opened("imagezmq://*:5555", print)
