"""Opening a ROS bag, which needs the bags extra."""

from pathlib import Path
from typing import TYPE_CHECKING

from rtattn.capture.source import Warn
from rtattn.core.errors import missing_extra
from rtattn.core.settings import Settings

if TYPE_CHECKING:
    from rtattn.capture.bags.frames import BagFrames


def open_bag(path: Path, settings: Settings, warn: Warn) -> "BagFrames":
    try:
        from rtattn.capture.bags.frames import BagFrames
    except ImportError as error:
        raise missing_extra(f"the ROS bag {path}", "bags", error) from None
    return BagFrames(path, settings, warn)
