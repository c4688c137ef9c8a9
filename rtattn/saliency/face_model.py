"""Where the face detector's model file is, and how it gets there.

The model is YuNet (Wu, Peng and Yu, "YuNet: a tiny millisecond-level face detector"; MIT licence).
"""

import hashlib
import os
import tempfile
from pathlib import Path

import platformdirs

from rtattn.errors import RtattnError
from rtattn.settings import Settings

VARIABLE = "RTATTN_FACE_MODEL"
FILE_NAME = "face_detection_yunet_2023mar.onnx"
URL = f"https://github.com/opencv/opencv_zoo/raw/main/models/face_detection_yunet/{FILE_NAME}"
SHA256 = "8f2383e4dd3cfbb4553ea8718107fc0423210dc964f9f4280604804ed2552fa4"
_LARGEST_DOWNLOAD = 4 << 20  # bytes; the model has 230 kB


def installed_path() -> Path:
    return platformdirs.user_data_path("rtattn", appauthor=False) / FILE_NAME


def find_model(settings: Settings) -> Path | None:
    """The variable beats the setting, which beats the installed copy. An empty name turns faces off."""
    named = os.environ.get(VARIABLE, settings.faces.model)
    if named == "" or "face" not in settings.weights:
        return None
    if named is None:
        return installed_path() if installed_path().is_file() else None
    path = Path(named).expanduser()
    if not path.is_file():
        origin = VARIABLE if VARIABLE in os.environ else "faces.model"
        raise RtattnError(
            f"{origin} names {named}, which is no file: correct it, or leave it empty for no faces"
        )
    return path


def missing_model_hint(settings: Settings) -> str | None:
    """A line for the user, if faces are off only because the model was never installed."""
    unnamed = os.environ.get(VARIABLE, settings.faces.model) is None
    if unnamed and "face" in settings.weights and not installed_path().is_file():
        return "Faces are off: `rtattn faces install` downloads the detector (230 kB)."
    return None


def install(url: str = URL) -> bool:
    """Download and check the model. False if a sound copy was there already."""
    import http.client
    import urllib.request

    target = installed_path()
    if target.is_file() and hashlib.sha256(target.read_bytes()).hexdigest() == SHA256:
        return False
    try:
        with urllib.request.urlopen(url, timeout=30) as response:
            data = response.read(_LARGEST_DOWNLOAD)
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise RtattnError(
            f"cannot download {url} ({getattr(error, 'reason', error)}): "
            f"try again, or fetch it elsewhere and set {VARIABLE} to the file"
        ) from None
    if hashlib.sha256(data).hexdigest() != SHA256:
        raise RtattnError(f"{url} gave a file with the wrong SHA-256, so nothing was installed: try again")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=target.parent, delete=False) as partial:
            partial.write(data)
        os.replace(partial.name, target)
    except OSError as error:
        raise RtattnError(
            f"cannot write {target} ({error.strerror}): free some space or allow writing"
        ) from None
    return True
