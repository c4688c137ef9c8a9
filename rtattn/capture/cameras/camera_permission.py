"""macOS asks the user before a program may use a camera. OpenCV raises that dialog, but fails at once."""

import sys
import threading
from collections.abc import Callable

from rtattn.core.errors import RtattnError

_NOT_DETERMINED, _AUTHORIZED = 0, 3  # of AVAuthorizationStatus
_ANSWER_TIMEOUT = 50.0  # seconds; a node that waits for 60 counts as stuck


def await_permission(tell: Callable[[str], None]) -> None:
    if sys.platform != "darwin":
        return
    from AVFoundation import AVCaptureDevice, AVMediaTypeVideo

    status = AVCaptureDevice.authorizationStatusForMediaType_(AVMediaTypeVideo)
    allowed = status == _AUTHORIZED
    if status == _NOT_DETERMINED:
        answered = threading.Event()

        def on_answer(granted: bool) -> None:
            nonlocal allowed
            allowed = granted
            answered.set()

        tell("macOS is asking whether this terminal may use the camera: waiting for your answer.")
        AVCaptureDevice.requestAccessForMediaType_completionHandler_(AVMediaTypeVideo, on_answer)
        if not answered.wait(_ANSWER_TIMEOUT):
            raise RtattnError("macOS is still asking whether the camera may be used: answer, and start again")
    if not allowed:
        raise RtattnError(
            "macOS does not let this terminal use the camera: allow it under System Settings > Privacy & "
            "Security > Camera and open the terminal again, or name another source, such as demo"
        )
