"""From what the user typed to a source. What cannot give a first frame is refused here."""

import re
from collections.abc import Callable
from pathlib import Path

import cv2

from rtattn.errors import RtattnError, missing_extra
from rtattn.records import Pose
from rtattn.redaction import without_secrets
from rtattn.settings import Settings
from rtattn.sources.camera import Camera
from rtattn.sources.demo import DemoScene
from rtattn.sources.images import ImageSequence
from rtattn.sources.listing import find_images, is_still, names_several
from rtattn.sources.live import Live
from rtattn.sources.source import Source
from rtattn.sources.stream import Stream, open_url
from rtattn.sources.video import VideoFile, open_video

Warn = Callable[[str], None]
_DEMO_SECONDS = 10.0


def open_source(
    settings: Settings,
    warn: Warn,
    angles_at: Callable[[float], Pose] = lambda _: Pose(0, 0),
    patient: bool = False,
) -> Source:
    """`angles_at` tells a virtual camera where its head was at a reading of time.perf_counter().

    If `patient`, a camera or a stream that is not there yet is waited for.
    """
    name = str(settings.run.source)
    if name == "room" and (settings.head.driver is not None or not Path(name).exists()):
        from rtattn.sources.room import RoomCamera

        return RoomCamera(settings, angles_at)
    source = _open_live(name, settings, warn, patient) or _open_stored(name, settings, warn)
    if settings.head.driver is not None and not source.live:
        raise RtattnError(
            "a head needs the live camera that it carries, and this source is not one: "
            "name that camera, or room for a virtual one, or leave head.driver out"
        )
    return source


def open_file(path: Path, fps: float, warn: Warn) -> Source:
    """A recording, a video, an image, or a folder or glob of images."""
    if path.suffix.lower() == ".mcap":
        from rtattn.sources.recorded import RecordedFrames

        return RecordedFrames(path, warn)
    if path.is_file() and not is_still(path):
        return open_video(path, warn)
    return ImageSequence(find_images(path), fps, warn)


def _open_stored(name: str, settings: Settings, warn: Warn) -> Source:
    if name == "demo":
        return DemoScene(
            _DEMO_SECONDS
            if settings.run.headless and not settings.run.web and not settings.hosts.capture
            else None
        )
    path = Path(name).expanduser()
    if not name or not (path.exists() or names_several(path)):
        raise RtattnError(f"{name!r} does not exist: name a video, images, a camera number, a URL or demo")
    return open_file(path, settings.run.image_fps, warn)


def _open_live(name: str, settings: Settings, warn: Warn, patient: bool) -> Source | None:
    give_up = settings.run.reconnect
    if name.isdecimal() or name.startswith(("/dev/video", "/dev/v4l/")):
        return Live(f"Camera {name}", lambda: Camera(name, settings.camera, warn), warn, give_up, patient)
    if name.startswith("ros2:"):
        try:
            from rtattn.sources.ros2 import ImageTopic
        except ImportError as error:
            raise missing_extra("a ROS 2 source", "ros2", error) from None
        topic = "/" + name.removeprefix("ros2:").lstrip("/")
        return Live(f"The topic {topic}", lambda: ImageTopic(topic), warn, give_up, patient)
    if name.startswith(("imagezmq://", "imagezmq-sub://")):
        from rtattn.sources.imagezmq import ImageZmq

        return ImageZmq(name, settings.network, warn, give_up)
    if not re.match(r"[A-Za-z][\w+.-]+://", name):
        return None
    unused, shown = [open_url(name)], without_secrets(name)

    def capture() -> cv2.VideoCapture:
        return unused.pop() if unused else open_url(name)

    if name.lower().startswith("http") and unused[0].get(cv2.CAP_PROP_FRAME_COUNT) > 1:
        try:
            return VideoFile(capture, shown, warn)
        except RtattnError:
            raise RtattnError(f"cannot play {shown} from its server: download the file first") from None
    return Live(f"The stream from {shown}", lambda: Stream(name, capture()), warn, give_up, patient)
