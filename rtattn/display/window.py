"""The desktop window and its keys."""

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


class Window:
    def __init__(self) -> None:
        cv2.namedWindow(TITLE, cv2.WINDOW_NORMAL | cv2.WINDOW_KEEPRATIO | cv2.WINDOW_GUI_NORMAL)
        # Without this query, about one Qt window in five came up blank for good on a busy X11 machine.
        cv2.getWindowImageRect(TITLE)
        self._shape: tuple[int, ...] = ()
        self._was_visible = False

    def show(self, picture: Array) -> None:
        if self._closed():
            return  # imshow would open it again
        cv2.imshow(TITLE, picture)
        if picture.shape != self._shape:
            self._shape = picture.shape
            cv2.resizeWindow(TITLE, picture.shape[1], picture.shape[0])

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
