"""From what the user typed to a source. What cannot give a first frame is refused here."""

import re
from collections.abc import Callable
from pathlib import Path

from rtattn.errors import RtattnError
from rtattn.settings import Settings
from rtattn.sources.demo import DemoScene
from rtattn.sources.images import ImageSequence
from rtattn.sources.listing import STILL_SUFFIXES, find_images, names_several
from rtattn.sources.live import open_camera, open_stream
from rtattn.sources.source import Source
from rtattn.sources.video import open_video

_DEMO_SECONDS = 10.0


def open_source(settings: Settings, warn: Callable[[str], None]) -> Source:
    name = str(settings.run.source)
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
