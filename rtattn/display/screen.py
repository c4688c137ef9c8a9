"""Is there a screen? OpenCV aborts the process if it tries a window without one, so ask beforehand."""

import ctypes
import os
import sys
from importlib import metadata


def screen_problem() -> str | None:
    """Why no window can be opened, or None if one can."""
    if _installed("opencv-python-headless") or _installed("opencv-contrib-python-headless"):
        return "this OpenCV is a headless build"
    if sys.platform in ("win32", "darwin"):
        return None
    display = os.environ.get("DISPLAY")
    if not display:
        return "DISPLAY is not set"
    try:
        xcb = ctypes.CDLL("libxcb.so.1")
    except OSError:
        return "libxcb is missing"
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    # The connection stays open: a bare X server resets when its last client leaves, and refuses the window.
    return f"display {display} does not answer" if xcb.xcb_connection_has_error(connection) else None


def _installed(package: str) -> bool:
    return any(True for _ in metadata.distributions(name=package))
