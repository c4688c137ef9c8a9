"""From what the user typed to a source. What cannot give a first frame is refused here."""

import re
from collections.abc import Callable
from pathlib import Path

from rtattn.errors import RtattnError, missing_extra
from rtattn.records import Pose
from rtattn.settings import Settings
from rtattn.sources.demo import DemoScene
from rtattn.sources.images import ImageSequence
from rtattn.sources.listing import STILL_SUFFIXES, find_images, names_several
from rtattn.sources.live import open_camera, open_stream
from rtattn.sources.source import Source
from rtattn.sources.video import open_video

_DEMO_SECONDS = 10.0


def open_source(
    settings: Settings, warn: Callable[[str], None], angles_at: Callable[[float], Pose] = lambda _: Pose(0, 0)
) -> Source:
    """`angles_at` tells a virtual camera where its head was at a reading of time.perf_counter()."""
    source = _open(str(settings.run.source), settings, warn, angles_at)
    if settings.head.driver is not None and not source.live:
        raise RtattnError(
            "a head needs the live camera that it carries, and this source is not one: "
            "name that camera, or room for a virtual one, or leave head.driver out"
        )
    return source


def _open(
    name: str, settings: Settings, warn: Callable[[str], None], angles_at: Callable[[float], Pose]
) -> Source:
    if name == "room" and (settings.head.driver is not None or not Path(name).exists()):
        from rtattn.sources.room import RoomCamera

        return RoomCamera(settings, angles_at)
    if name.startswith("ros2:"):
        try:
            from rtattn.sources.ros2 import ImageTopic
        except ImportError as error:
            raise missing_extra("a ROS 2 source", "ros2", error) from None
        return ImageTopic("/" + name.removeprefix("ros2:").lstrip("/"))
    if name == "demo":
        return DemoScene(_DEMO_SECONDS if settings.run.headless else None)
    if name.isdecimal() or name.startswith(("/dev/video", "/dev/v4l/")):
        return open_camera(name, settings.camera)
    if re.match(r"[A-Za-z][\w+.-]+://", name):
        return open_stream(name, warn)
    path = Path(name).expanduser()
    if path.is_file() and path.suffix.lower() not in STILL_SUFFIXES:
        return open_video(path)
    if not name or not (path.exists() or names_several(path)):
        raise RtattnError(f"{name!r} does not exist: name a video, images, a camera number, a URL or demo")
    return ImageSequence(find_images(path), settings.run.image_fps, warn)
