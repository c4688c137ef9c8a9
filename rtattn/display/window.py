"""The desktop window and its keys."""

import math
import time

import cv2

from rtattn.arrays import Array

TITLE = "rtattn"
KEY_HELP = "space pause    n step    s saliency    g segments    q quit"
_ACTIONS = {
    ord(" "): "pause",
    ord("n"): "step",
    ord("s"): "saliency",
    ord("g"): "segments",
    ord("q"): "quit",
    27: "quit",
}
_LAYOUT_PATIENCE, _REOPENINGS = 0.7, 3  # seconds; times


class Window:
    def __init__(self) -> None:
        self._reopenings = _REOPENINGS
        self._open()

    def _open(self) -> None:
        cv2.namedWindow(TITLE, cv2.WINDOW_NORMAL | cv2.WINDOW_KEEPRATIO | cv2.WINDOW_GUI_NORMAL)
        self._shape: tuple[int, ...] = ()
        self._was_visible = False
        self._first_width = cv2.getWindowImageRect(TITLE)[2]
        self._check_at = math.inf

    def show(self, picture: Array) -> None:
        if self._closed():
            return  # imshow would open it again
        if time.monotonic() > self._check_at:
            self._reopen_if_stuck()
        cv2.imshow(TITLE, picture)
        if not self._shape:
            self._check_at = time.monotonic() + _LAYOUT_PATIENCE
        if picture.shape != self._shape:
            self._shape = picture.shape
            cv2.resizeWindow(TITLE, picture.shape[1], picture.shape[0])

    def _reopen_if_stuck(self) -> None:
        """Under X11 a Qt window now and then comes up blank for good, and never takes its size."""
        self._check_at = math.inf
        if self._reopenings and cv2.getWindowImageRect(TITLE)[2] == self._first_width:
            self._reopenings -= 1
            cv2.destroyWindow(TITLE)
            cv2.waitKey(1)
            self._open()

    def action(self) -> str | None:
        """Let the window paint itself, and return what the user asked for, if anything."""
        key = cv2.waitKey(1)
        return "quit" if self._closed() else _ACTIONS.get(key)

    def _closed(self) -> bool:
        try:
            visible = cv2.getWindowProperty(TITLE, cv2.WND_PROP_VISIBLE) >= 1
        except cv2.error:
            visible = False
        self._was_visible |= visible
        return self._was_visible and not visible
